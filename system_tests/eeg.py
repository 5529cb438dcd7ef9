"""EEG for each place that the subject can look at. It is real where the public sets are at hand."""

import numpy as np

from bcid_drivers.simulated.subject import SimulatedSubject
from benchmarks.datasets import DEFAULT_FOLDER, SETS
from system_tests.guest.subject import TARGETS
from system_tests.person import RATE_HZ


def _pieces(runs, spans_s):
    """Whole seconds, so that the response and the mains keep their phase across a join."""
    pieces = [
        run.recording.eeg[1:9, round(start_s * RATE_HZ) :][:, : length_s * RATE_HZ]
        for run in runs
        for start_s, length_s in spans_s(run)
    ]
    return np.hstack([piece - piece.mean(axis=1, keepdims=True) for piece in pieces])


def _real():
    runs = [run for run in SETS["gtec"].runs() if run.subject == "subject_1"]
    gazes = {
        name: _pieces(
            runs,
            lambda run, hz=hz: [(t.start_s + 1, 6) for t in run.trials if t.frequency_hz == hz],
        )
        for name, hz in TARGETS.items()
    }
    return gazes | {"away": _pieces(runs, lambda run: [(t.start_s - 2, 2) for t in run.trials])}


def _simulated():
    subject = SimulatedSubject(seed=2, response=3)
    return {name: subject.eeg(60 * RATE_HZ, hz) for name, hz in (TARGETS | {"away": None}).items()}


def save(path):
    """An .npz of (8 channels, samples) for each gaze, and `kind`."""
    is_real = (DEFAULT_FOLDER / "gtec").is_dir()
    kind = "real EEG" if is_real else "SIMULATED EEG: set BCID_DATA for real"
    np.savez(path, kind=kind, **(_real() if is_real else _simulated()))
