"""From the frame's reports to `Window.phases`, in the whole daemon and in its recordings."""

from dataclasses import replace

import numpy as np
import pytest

from bcid.decoders.psd import PsdDecoder
from bcid.live.modes.cued import CuedTest
from bcid.ports import LightPhases
from bcid.recording.export import left_behind
from bcid.recording.own.read import read_run
from bcid.recording.read import read_recording
from bcid.study.replay import replay_run
from bcid.study.scoring import decode
from bcid.subject.learned import kept_path, unpack
from benchmarks.arrivals import FILES, Pattern, real_pattern
from benchmarks.datasets import DEFAULT_FOLDER
from benchmarks.phase_clock import ClockedDaemon
from tests.live.lossy import lose_packets
from tests.lockstep import Lockstep, simulated_subject

JITTERY = Pattern(250, np.random.default_rng(0).exponential(0.004, 20_000))
PSD = {"name": "psd", "window_s": 1, "step_s": 0.25}


@pytest.fixture
def windows(monkeypatch):
    """Those that any `psd` decoder is given."""
    given, decide = [], PsdDecoder.decide
    monkeypatch.setattr(PsdDecoder, "decide", lambda self, w: given.append(w) or decide(self, w))
    return given


def knows_phase(daemon):
    return not np.isnan(daemon.errors_s[-1][0])


@pytest.mark.skipif(not (DEFAULT_FOLDER / "formats").is_dir(), reason="needs the sample files")
@pytest.mark.parametrize("name", FILES)
def test_the_phase_holds_with_real_arrivals_a_fast_clock_and_loss(name):
    daemon = ClockedDaemon(real_pattern(name))
    daemon.run(200)
    strays = daemon.strays()
    assert strays.worst_ms < 2 and strays.share_known == 1
    assert strays.settled_s < (120 if name == "xdf" else 20)


@pytest.mark.parametrize("stamps", ["arrival", "count", None])
def test_a_pause_a_new_decoder_and_a_reconnection_keep_the_constant(stamps):
    daemon = ClockedDaemon(JITTERY, stamps=stamps)
    rig = daemon.rig
    daemon.run(30)
    rig.pause()
    daemon.run(3)
    assert not knows_phase(daemon)
    rig.resume()
    daemon.run(2)
    assert knows_phase(daemon)
    rig.engine.switch_subject(rig.subject)
    daemon.run(3)
    assert knows_phase(daemon)
    rig.source.finish()
    daemon.now_s += 1.2345
    daemon.run(12)
    assert knows_phase(daemon) and daemon.strays().worst_ms < 2


@pytest.mark.parametrize(
    "spoil",
    [np.zeros_like, np.negative, lambda s: s * np.nan, lambda s: s + np.sin(1e4 * s), np.round],
)
def test_bad_stamps_do_no_harm(spoil):
    daemon = ClockedDaemon(JITTERY)
    source, read = daemon.rig.devices.source, daemon.source.read
    source.read = lambda *a: (c := read(*a)) and replace(c, stamps_s=spoil(c.stamps_s))
    daemon.run(50)
    assert knows_phase(daemon) and daemon.strays().worst_ms < 2


def test_the_phase_is_found_again_after_a_loss_that_nothing_counted():
    daemon = ClockedDaemon(JITTERY, loss=0)
    daemon.run(30)
    before_s = daemon.errors_s[-1]
    daemon.source.read(1, 3)
    daemon.run(8)
    assert daemon.errors_s[-1] == pytest.approx(before_s, abs=0.001)


@pytest.mark.parametrize("faults", [{"clock_error": 0.04}, {"counts_loss": False}])
def test_hopeless_timing_gives_no_phase(faults):
    daemon = ClockedDaemon(JITTERY, **faults)
    daemon.run(60)
    assert len(daemon.errors_s) > 200 and daemon.strays() is None


def recorded_run(folder):
    """With loss, a challenge, a pause and a reconnection, over several files."""
    recording = {"folder": str(folder), "keep_free_mb": 0, "file_mb": 0.1}
    daemon = Lockstep(simulated_subject(decoder=PSD, recording=recording))
    lose_packets(daemon, 0.02)
    daemon.run(14)
    now_s, still = daemon.clock(), (0.0,) * 4
    daemon.rig.frame.shift_reports += [
        LightPhases(now_s, still, still),
        LightPhases(now_s + 0.12, still, (0, 1.6, 0, 0)),
        LightPhases(now_s + 0.37, (0, 0.4, 0, 0), still),
    ]
    daemon.run(3)
    daemon.rig.pause()
    daemon.run(1)
    daemon.rig.resume()
    daemon.run(4)
    daemon.rig.source.finish()
    daemon.run(12)
    daemon.finish()
    return sorted(folder.iterdir())


def assert_same_tracks(found, expected, tolerance=0.0):
    for one, other in zip(found, expected, strict=True):
        for a, b in ((one.phases, other.phases), (one.shifts, other.shifts)):
            assert (a is None) == (b is None)
            assert a is None or np.abs(a - b).max() <= tolerance


def test_a_recording_gives_back_both_tracks(tmp_path, windows):
    paths = recorded_run(tmp_path / "r")
    live = windows[:]
    assert sum(w.phases is not None for w in live) > 60 and live[-1].phases is not None
    moved = [np.abs(w.shifts[1] - 0.2) < 0.199 for w in live if w.shifts is not None]
    assert max(map(np.sum, moved)) == pytest.approx(64, abs=2)
    assert live[-1].shifts[:, -1].tolist() == [0, 0.4, 0, 0]

    windows.clear()
    run = read_run(paths[3])
    list(replay_run(run, run.subject))
    assert_same_tracks(windows, live)
    events = [e for part in run.parts() for e in part.events if e["event"] == "phases"]
    assert sum("restated" not in event for event in events) < 20

    windows.clear()
    list(replay_run(run, simulated_subject(decoder=PSD, targets={"left": 17, "right": 13})))
    assert np.array_equal(windows[-1].phases, live[-1].phases[[1, 0]])
    list(replay_run(run, simulated_subject(decoder=PSD, targets={"left": 17, "right": 14})))
    assert windows[-1].phases is None
    assert any("phases" in note for note in left_behind(paths[-2]))


def test_a_later_file_has_the_tracks_by_itself(tmp_path, windows):
    paths = recorded_run(tmp_path / "r")
    live = [w for w in windows if w.phases is not None]
    for path in (*paths[:-2], paths[-1]):
        path.unlink()
    run, recording = read_run(paths[-2]), read_recording(paths[-2])
    for decode_alone in (
        lambda: list(replay_run(run, run.subject)),
        lambda: decode(recording, [13, 17, 21, 15], run.subject.decoder, run.subject.channels),
    ):
        windows.clear()
        decode_alone()
        # The windows fall elsewhere, so one sample is looked up by its value.
        alone, (at, *_) = (
            windows[-1],
            np.flatnonzero(windows[-1].eeg[0] == windows[-1].eeg[0].max()),
        )
        same = next(w for w in live if alone.eeg[0, at] in w.eeg[0])
        expected = same.phases[:, same.eeg[0] == alone.eeg[0, at]][:, 0]
        assert alone.phases[:, at] == pytest.approx(expected, abs=1e-9)
        assert alone.shifts[:, -1].tolist() == [0, 0.4, 0, 0]


def test_a_file_as_the_source_gets_shifts_but_no_phase(tmp_path, windows):
    recording = {"folder": str(tmp_path / "r"), "keep_free_mb": 0}
    first = Lockstep(simulated_subject(decoder=PSD, recording=recording))
    first.run(16)
    first.finish()
    assert windows[-1].phases is not None
    source = {"driver": "file", "path": str(next((tmp_path / "r").iterdir()))}
    daemon = Lockstep(simulated_subject(decoder=PSD, source=source))
    daemon.run(2)
    daemon.rig.frame.shift_reports.append(LightPhases(daemon.clock(), (0.0,) * 4, (0.0,) * 4))
    daemon.run(13)
    assert windows[-1].phases is None and windows[-1].shifts is not None


def test_the_phases_move_with_the_shifts_of_a_real_challenge():
    daemon = Lockstep(
        simulated_subject(decoder="adaptive", source={"driver": "simulated", "response": 5})
    )
    daemon.run(10)
    pipeline = daemon.rig.engine.intake.pipeline
    before = pipeline.shifts.state()[0][2]
    daemon.scene.chosen_gaze = "forward"
    daemon.until(lambda: pipeline.shifts.state()[0][2] > before + 0.39)
    daemon.run(0.3)
    phases, shifts = pipeline.phases.latest(256)[2], pipeline.shifts.latest(256)[2]
    assert np.ptp(shifts) > 0.39
    assert np.ptp(np.unwrap(phases - shifts - 21 * np.arange(256) / 256, period=1)) < 0.02


def test_a_cued_test_teaches_only_after_its_last_cue(monkeypatch):
    from bcid.decoders.adaptive import head_start

    subject, lessons, real = (
        simulated_subject(decoder="adaptive", test={"cues": 16}),
        [],
        head_start.head_start,
    )

    def noted(setup, settings, trials):
        lessons.append((daemon.mode.status()["done"], trials, real(setup, settings, trials)))
        return lessons[-1][2]

    monkeypatch.setattr(head_start, "head_start", noted)
    daemon = Lockstep(subject, CuedTest)
    daemon.until(lambda: daemon.ended, 60)
    daemon.finish()
    ((n_scored, trials, state),) = lessons
    assert n_scored == len(trials) == 16
    for frequency_hz, eeg, phases in trials[-4:]:
        assert eeg.shape == (4, len(phases))
        assert np.median(np.diff(phases)) * 256 == pytest.approx(frequency_hz, rel=0.001)
    kept, _ = unpack(kept_path(subject).read_bytes())
    assert all(np.array_equal(kept[name], values) for name, values in state.items())


@pytest.mark.parametrize(("n_cues", "is_taught"), [(12, True), (2, False)])
def test_driving_goes_on_from_what_a_long_enough_test_taught(tmp_path, n_cues, is_taught):
    recording = {"folder": str(tmp_path / "r"), "keep_free_mb": 0}
    subject = simulated_subject(decoder="adaptive", test={"cues": n_cues}, recording=recording)
    daemon = Lockstep(subject)
    daemon.run(3)
    daemon.rig.engine.start_mode(CuedTest(subject))
    daemon.until(lambda: daemon.rig.engine.last_mode, 60)
    daemon.run(8)
    assert daemon.status()["state"] == "driving"
    daemon.finish()
    runs = sorted(
        map(read_run, (tmp_path / "r").glob("*.xdf")), key=lambda r: r.named.header.start_s
    )
    assert bool(runs[-1].named.header.state) == is_taught
    replayed = [d.scores for run in runs for d in replay_run(run, run.subject)]
    assert replayed == [d.scores for d in daemon.decisions]
