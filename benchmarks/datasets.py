"""The public labelled sets, and which of their windows are scored."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat

from bcid.errors import InputError
from bcid.recording.model import Recording, Trial

DEFAULT_FOLDER = Path(os.environ.get("BCID_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Run:
    subject: str
    recording: Recording
    trials: tuple[Trial, ...]


def _read_raw(path: Path) -> Recording:
    raw = mne.io.read_raw(path, verbose="error")
    return Recording(raw.get_data(), raw.info["sfreq"], tuple(raw.ch_names))


def _exoskeleton(folder: Path) -> Iterator[Run]:
    frequency_hz = {1: None, 2: 13.0, 3: 21.0, 4: 17.0}
    for path in sorted(folder.rglob("*_raw.fif")):
        recording = _read_raw(path)
        events = mne.read_events(path.with_name(path.name.replace("_raw", "-eve")))
        starts = [(sample / recording.rate_hz, code) for sample, _, code in events]
        trials = tuple(Trial(start_s, start_s + 5, frequency_hz[code]) for start_s, code in starts)
        yield Run(path.parent.name, recording, trials)


def _gtec(folder: Path) -> Iterator[Run]:
    for path in sorted(folder.rglob("subject_*_fvep_led_training_*.EDF")):
        recording = _read_raw(path)
        trigger = recording.eeg[9]
        edges_s = (np.flatnonzero(np.diff(trigger > trigger.max() / 2)) + 1) / recording.rate_hz
        # The source's description implies the reverse order, which scores below chance.
        trials = map(Trial, edges_s[::2], edges_s[1::2], cycle([15.0, 12.0, 10.0, 9.0]))
        yield Run(path.name[: len("subject_1")], recording, tuple(trials))


_KOLODZIEJ_LABELS = "O2 AF3 AF4 P4 P3 F4 Fz F3 FCz Pz C4 C3 CPz Cz Oz O1"


def _kolodziej(folder: Path) -> Iterator[Run]:
    for first in sorted(folder.rglob("S*_5Hz.mat")):
        subject = first.name.split("_")[0]
        parts = [loadmat(first.with_name(f"{subject}_{hz}Hz.mat"))["X"].T for hz in (5, 6, 7, 8)]
        trials = tuple(Trial(30.0 * index, 30.0 * index + 30, 5.0 + index) for index in range(4))
        yield Run(
            subject, Recording(np.hstack(parts), 256, tuple(_KOLODZIEJ_LABELS.split())), trials
        )


_READERS: dict[str, Callable[[Path], Iterator[Run]]] = {
    "exoskeleton": _exoskeleton,
    "gtec": _gtec,
    "kolodziej": _kolodziej,
}


@dataclass(frozen=True)
class LabelledSet:
    folder: str
    channels: tuple[str | int, ...]
    frequencies_hz: tuple[float, ...]
    window_ends_s: tuple[float, ...]  # after a trial's start

    def runs(self, data: Path = DEFAULT_FOLDER) -> list[Run]:
        runs = list(_READERS[self.folder](data / self.folder))
        if not runs:
            raise InputError(
                f"There are no recordings in {data / self.folder}.",
                "Clone the set into that folder, as docs/accuracy.md describes, or give --data.",
            )
        return runs


_OCCIPITAL = ("O1", "O2", "Oz", "POz")
SETS = {
    "exoskeleton-4": LabelledSet("exoskeleton", _OCCIPITAL, (13, 17, 21), (4,)),
    "exoskeleton-8": LabelledSet("exoskeleton", tuple(range(1, 9)), (13, 17, 21), (4,)),
    "exoskeleton-decoy": LabelledSet("exoskeleton", _OCCIPITAL, (10, 13, 17, 21), (4,)),
    "gtec": LabelledSet("gtec", tuple(range(2, 10)), (9, 10, 12, 15), (3, 5, 7)),
    "kolodziej": LabelledSet(
        "kolodziej", ("O1", "O2", "Oz", "P3", "P4", "Pz"), (5, 6, 7, 8), tuple(range(2, 31, 2))
    ),
}
