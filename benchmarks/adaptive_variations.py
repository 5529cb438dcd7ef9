"""Other conditions for the `adaptive` decoder: rates, channels, starting states and sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from bcid.common.arrays import NamedArrays
from bcid.decoders.adaptive.head_start import head_start
from bcid.decoders.base import Setup
from bcid.decoders.registry import build_decoder, decoder_settings
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from bcid.recording.labelled import FileOptions, load_labelled
from bcid.recording.labels import Labelling, parse_codes
from bcid.recording.model import Trial
from bcid.study.feeding import feed_recording
from bcid.study.scoring import target_name
from benchmarks.datasets import SETS, LabelledSet, Run


@dataclass(frozen=True)
class Variation:
    label: str
    labelled: LabelledSet
    runs: Sequence[Run]
    states: Sequence[NamedArrays] = ()


def resampled(run: Run, rate_hz: int) -> Run:
    eeg = resample_poly(run.recording.eeg, rate_hz, round(run.recording.rate_hz), axis=1)
    return replace(run, recording=replace(run.recording, eeg=eeg, rate_hz=rate_hz))


def rest_last(run: Run) -> Run:
    """All that comes before the first gaze is moved to the end."""
    recording = run.recording
    cut_s = int(next(trial.start_s for trial in run.trials if trial.frequency_hz))
    end_s = int(min(run.trials[-1].end_s + 2, recording.duration_s))
    cut, end = round(cut_s * recording.rate_hz), round(end_s * recording.rate_hz)
    trials = []
    for trial in run.trials:
        shift_s = -cut_s if trial.start_s >= cut_s else end_s - cut_s
        trials.append(Trial(trial.start_s + shift_s, trial.end_s + shift_s, trial.frequency_hz))
    eeg = np.roll(recording.eeg[:, :end], -cut, axis=1)
    return Run(run.subject, replace(recording, eeg=eeg), tuple(trials))


def detuned(run: Run, ratio: float) -> Run:
    """The same samples, stated to be at a rate that puts every LED off by `ratio`."""
    trials = tuple(Trial(t.start_s / ratio, t.end_s / ratio, t.frequency_hz) for t in run.trials)
    return Run(run.subject, replace(run.recording, rate_hz=run.recording.rate_hz * ratio), trials)


def learned_from(labelled: LabelledSet, run: Run) -> NamedArrays:
    """The state that driving through `run` leaves."""
    montage = Montage.find(run.recording.channels, labelled.channels)
    setup = Setup(run.recording.rate_hz, labelled.frequencies_hz, montage.n_channels)
    decoder = build_decoder(setup, decoder_settings("adaptive"))
    names = [target_name(frequency_hz) for frequency_hz in labelled.frequencies_hz]
    list(feed_recording(Pipeline(decoder, montage, names), run.recording))
    return decoder.state()


def scanned_from(labelled: LabelledSet, run: Run) -> NamedArrays:
    """The head start from the first two gazes at each LED in `run`."""
    rows = list(Montage.find(run.recording.channels, labelled.channels).rows)
    rate_hz, eeg = run.recording.rate_hz, run.recording.eeg[rows]
    trials = [
        (hz, eeg[:, round((trial.start_s + 1) * rate_hz) : round((trial.end_s + 1) * rate_hz)])
        for hz in labelled.frequencies_hz
        for trial in [trial for trial in run.trials if trial.frequency_hz == hz][:2]
    ]
    setup = Setup(rate_hz, labelled.frequencies_hz, len(rows))
    return head_start(setup, decoder_settings("adaptive"), trials)


def muse(path: Path) -> Variation:
    options = FileOptions(labelling=Labelling(parse_codes(["1=30,2=20"]), end_s=3))
    found = load_labelled([path], options)[0][0]
    labelled = LabelledSet("muse", ("Right AUX",), (20, 30), (3,))
    run = Run(found.subject, found.recording, found.trials)
    return Variation("Another set: Muse, 2 targets, POz alone", labelled, [run])


def variations(data: Path) -> Iterator[Variation]:
    """Of exoskeleton-decoy, and then the Muse sample where it is present."""
    decoy = SETS["exoskeleton-decoy"]
    runs = decoy.runs(data)
    yield Variation("Rest last", decoy, [rest_last(run) for run in runs])
    for end_s in (3.5, 4.5):
        yield Variation(f"Scored at {end_s} s", replace(decoy, window_ends_s=(end_s,)), runs)
    for rate_hz in (125, 500):
        yield Variation(f"At {rate_hz} Hz", decoy, [resampled(run, rate_hz) for run in runs])
    yield Variation("LEDs 1% fast", decoy, [detuned(run, 1.01) for run in runs])
    for channels in (("Oz",), ("PO3", "PO4", "PO7", "PO8")):
        yield Variation(f"Channels {', '.join(channels)}", replace(decoy, channels=channels), runs)

    others = [next(o for o in runs if o.subject == run.subject and o is not run) for run in runs]
    scanned = [scanned_from(decoy, other) for other in others]
    yield Variation("Head start from 30 s of another run", decoy, runs, scanned)
    kept = [learned_from(decoy, other) for other in others]
    yield Variation("State kept from another run", decoy, runs, kept)
    moved = replace(decoy, channels=decoy.channels[::-1])
    yield Variation("The same state, with the electrodes swapped round", moved, runs, kept)

    if (path := data / "formats/muse/ssvep.csv").exists():
        yield muse(path)
