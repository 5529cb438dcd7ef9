"""One random recording, with random loss, stamps and events, reads alike from every format."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.io import savemat

from bcid.pipeline.stamps import StampWatch
from bcid.ports import Layout
from bcid.recording.own.header import Header
from bcid.recording.own.write import RunWriter
from bcid.recording.read import read_recording
from tests.lockstep import simulated_subject
from tests.recording import writers
from tests.recording.writers import NAMES


@dataclass
class Truth:
    rate_hz: int
    eeg: np.ndarray
    gaps: tuple
    events: list  # (sample, code)
    rng: np.random.Generator

    @classmethod
    def random(cls, seed):
        """Its gaps lie between whole seconds, since EDF can hold no others."""
        rng = np.random.default_rng(seed)
        rate_hz, seconds = int(rng.choice([128, 200, 250, 256, 500])), int(rng.integers(12, 25))
        eeg = np.round(rng.normal(0, 30, (3, seconds * rate_hz)), 1)
        after = np.sort(rng.choice(np.arange(2, seconds - 1), rng.integers(0, 5), replace=False))
        gaps = tuple((int(s) * rate_hz, int(rng.integers(1, 13))) for s in after)
        samples = np.sort(rng.choice(np.arange(3, eeg.shape[1], 3), 8, replace=False))
        return cls(rate_hz, eeg, gaps, [(int(at), int(rng.integers(1, 9))) for at in samples], rng)

    @property
    def numbers(self):
        """Of each sample, among all that the amplifier took."""
        steps = np.ones(self.eeg.shape[1], int)
        for index, lost in self.gaps:
            steps[index] += lost
        return np.cumsum(steps) - 1

    @property
    def times_s(self):
        return self.numbers / self.rate_hz

    @property
    def marks(self):
        marks = np.zeros(self.eeg.shape[1])
        for sample, code in self.events:
            marks[sample] = code
        return marks

    def stamps_s(self):
        """Exact, by a clock that runs a little fast or slow."""
        return self.rng.uniform(0, 1e5) + self.times_s * self.rng.uniform(0.9995, 1.0005)

    def arrivals_s(self):
        """In bursts, each a little late."""
        bursts = self.numbers // (size := self.rng.integers(2, 60)) + 1
        return 1.7e9 + bursts * size / self.rate_hz + self.rng.uniform(0, 0.004, 10**4)[bursts]

    def labelled(self, gap_label):
        events = [(at, str(code)) for at, code in self.events]
        return sorted(events + [(at, gap_label) for at, _ in self.gaps])


def table(folder, t):
    return writers.write_table(
        folder / "a.csv", [t.stamps_s(), *t.eeg, t.marks], ["time", *NAMES, "marker"]
    )


def bare_table(folder, t):
    return writers.write_table(folder / "a.csv", [t.stamps_s(), *t.eeg, t.marks], None, "\t")


def muse(folder, t):
    columns = [np.round(1.7e9 + t.times_s, 3), *t.eeg, t.marks]
    return writers.write_table(
        folder / "a.csv", columns, ["timestamps", "TP9", "AF7", "AF8", "Marker0"]
    )


def openbci(folder, t):
    numbers = (t.numbers + t.rng.integers(256)) % 256
    return writers.write_openbci(
        folder / "a.txt", t.eeg, t.rate_hz, numbers, t.arrivals_s(), t.marks
    )


def brainflow(folder, t):
    rows = np.zeros((6 + 4, t.eeg.shape[1]))
    rows[0], rows[1:4], rows[-2], rows[-1] = t.numbers % 256, t.eeg, t.arrivals_s(), t.marks
    return writers.write_table(folder / "a.csv", rows, None, "\t")


def emotiv(folder, t):
    header = ["Timestamp", "EEG.Counter", *(f"EEG.{name}" for name in NAMES), "MarkerValueInt"]
    columns = [t.arrivals_s(), t.numbers % 128, *t.eeg, t.marks]
    title = f"title:a, sampling rate:eeg_{t.rate_hz};mot_32\n"
    return writers.write_table(folder / "a.csv", columns, header, preamble=title)


def openvibe(folder, t):
    times_s, codes = 5 + t.times_s, dict(t.events)
    lines = [f"Time:{t.rate_hz}Hz,Epoch,O1,O2,Oz,Event Id,Event Date,Event Duration"]
    for at, (time_s, values) in enumerate(zip(times_s, t.eeg.T, strict=True)):
        event = f"{codes[at]},{time_s:.10f},0" if at in codes else ",,"
        lines.append(f"{time_s:.10f},0,{','.join(map(str, values))},{event}")
    (folder / "a.csv").write_text("\n".join(lines))
    return folder / "a.csv"


def xdf(folder, t):
    stamps_s = t.stamps_s()
    events = [(stamps_s[at], str(code)) for at, code in t.events]
    offset_s = t.rng.uniform(-1e4, 1e4)
    return writers.write_xdf(folder / "a.xdf", t.eeg, t.rate_hz, stamps_s, events, NAMES, offset_s)


def edf(folder, t, name="a.edf"):
    signals = [(n, "uV", row.reshape(-1, t.rate_hz)) for n, row in zip(NAMES, t.eeg, strict=True)]
    events = [(t.times_s[at], code) for at, code in t.events]
    return writers.write_edf(folder / name, signals, events, t.times_s[:: t.rate_hz])


def bdf(folder, t):
    return edf(folder, t, "a.bdf")


def matlab(folder, t):
    variables = {"X": t.eeg.T, "fs": t.rate_hz, "time": t.stamps_s(), "trigger": t.marks}
    savemat(folder / "a.mat", {"run": variables}, do_compression=bool(t.rng.integers(2)))
    return folder / "a.mat"


def own(folder, t):
    subject = simulated_subject(recording={"folder": str(folder), "keep_free_mb": 0})
    writer = RunWriter(Header(subject, Layout(t.rate_hz, NAMES), {}))
    for at, lost in t.gaps:
        writer.add_event({"event": "gap", "sample": at, "lost": lost})
    for at, code in t.events:
        writer.add_event({"event": "trial", "sample": at, "samples": 0, "frequency_hz": code})
    for start in range(0, t.eeg.shape[1], 100):
        writer.add_eeg(start, t.eeg[:, start : start + 100])
        writer.flush()
    path = writer.path
    writer.close()
    return path


def fif(folder, t):
    return writers.write_fif(folder / "a_raw.fif", t.eeg, t.rate_hz, t.labelled("BAD boundary"))


def eeglab(folder, t):
    return writers.write_eeglab(folder / "a.set", t.eeg, t.rate_hz, t.labelled("boundary"))


def brainvision(folder, t):
    markers = [(at, "Stimulus" if code else "New Segment", code) for at, code in t.labelled("")]
    markers.insert(0, (0, "New Segment", ""))
    return writers.write_brainvision(folder / "a.vhdr", t.eeg, t.rate_hz, markers)


def gdf(folder, t):
    return writers.write_gdf(folder / "a.gdf", t.eeg, t.rate_hz, t.events)


COUNT_LOSSES = [
    table,
    bare_table,
    muse,
    openbci,
    brainflow,
    emotiv,
    openvibe,
    xdf,
    edf,
    bdf,
    matlab,
    own,
]
MARK_LOSSES = [fif, eeglab, brainvision]
FORMATS = [*COUNT_LOSSES, *MARK_LOSSES, gdf]


@pytest.mark.parametrize("write", FORMATS)
@pytest.mark.parametrize("seed", range(5))
def test_every_format_gives_the_same_eeg_gaps_and_events(write, seed, tmp_path):
    truth = Truth.random(seed)
    recording = read_recording(write(tmp_path, truth))
    assert recording.rate_hz == truth.rate_hz
    np.testing.assert_allclose(recording.eeg * recording.unit_v * 1e6, truth.eeg, atol=1e-3)
    marked = tuple((at, 0) for at, _ in truth.gaps) if write in MARK_LOSSES else ()
    assert recording.gaps == (truth.gaps if write in COUNT_LOSSES else marked)
    codes = ((e, "".join(filter(str.isdigit, e.label))) for e in recording.annotations)
    found = [(round(e.onset_s * truth.rate_hz), int(code)) for e, code in codes if code]
    assert found == truth.events


@pytest.mark.parametrize("seed", range(10))
def test_a_file_shows_the_gaps_that_its_stream_did(seed, tmp_path):
    truth = Truth.random(seed)
    places = np.sort(truth.rng.choice(np.arange(20, truth.eeg.shape[1]), 60, replace=False))
    truth.gaps = tuple((int(at), int(truth.rng.integers(1, 40))) for at in places)
    live = StampWatch(truth.rate_hz).gaps(truth.stamps_s())
    assert read_recording(xdf(tmp_path, truth)).gaps == live == truth.gaps
