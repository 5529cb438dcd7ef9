"""The public labelled sets, and which of their windows are scored."""

import csv
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from bcid.errors import InputError
from bcid.recording.labelled import FileOptions, load_labelled
from bcid.recording.labels import Labelling, parse_codes
from bcid.recording.model import Recording, Trial

DEFAULT_FOLDER = Path(os.environ.get("BCID_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Run:
    subject: str
    recording: Recording
    trials: tuple[Trial, ...]


def _runs(paths: Iterable[Path], options: FileOptions) -> list[Run]:
    files = sorted(paths)
    runs = load_labelled(files, options)[0] if files else []
    return [Run(run.subject, run.recording, run.trials) for run in runs]


def _exoskeleton(folder: Path) -> list[Run]:
    labelling = Labelling(parse_codes(["1=rest,2=13,3=21,4=17"]), end_s=5)
    return _runs(folder.rglob("*_raw.fif"), FileOptions(labelling=labelling))


def _gtec(folder: Path) -> list[Run]:
    # The source's description implies the reverse order, which scores below chance.
    labelling = Labelling(parse_codes(["1=15/12/10/9"]), trigger=10)
    return _runs(
        folder.rglob("subject_*_fvep_led_training_*.EDF"), FileOptions(labelling=labelling)
    )


_KOLODZIEJ_LABELS = "O2 AF3 AF4 P4 P3 F4 Fz F3 FCz Pz C4 C3 CPz Cz Oz O1"


def _kolodziej(folder: Path) -> list[Run]:
    # The reference figures treat a subject's four files as one run with no breaks.
    labels = tuple(_KOLODZIEJ_LABELS.split())
    return [
        replace(run, recording=replace(run.recording, channels=labels, gaps=()))
        for run in _runs(folder.rglob("S*_[5678]Hz.mat"), FileOptions(rate_hz=256))
    ]


_MTC_HZ = {"Forward": 7.0, "Backward": 8.0, "Left": 9.88, "Right": 13.0}  # Left is nominally 10
_MTC_CHANNELS = ("PZ", "PO7", "OZ", "PO8")


def _mtc(folder: Path) -> list[Run]:
    """A trial is 2 s of cue, 4 s of flicker and 1 s of pause. Only the flicker is the `Trial`."""
    paths = sorted(folder.glob("SSVEP/train/*/*/EEGdata.csv*"))
    if not paths:
        return []
    with (folder / "train.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["task"] == "SSVEP"]
    runs = []
    for path in paths:
        subject, number = path.parts[-3:-1]
        columns = np.genfromtxt(path, delimiter=",", names=True)
        trials = tuple(
            Trial(7 * int(row["trial"]) - 5, 7 * int(row["trial"]) - 1, _MTC_HZ[row["label"]])
            for row in rows
            if (row["subject_id"], row["trial_session"]) == (subject, number)
        )
        eeg = np.array([columns[name] for name in _MTC_CHANNELS])
        runs.append(Run(subject, Recording(eeg, 250, _MTC_CHANNELS), trials))
    return runs


_NAKANISHI_HZ = tuple(9.25 + 0.5 * row + 2 * column for row in range(4) for column in range(3))
_NAKANISHI_CHANNELS = ("PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")


def _nakanishi(folder: Path) -> list[Run]:
    """The files hold 4-s epochs sorted by target. They are shuffled, and joined with gaps."""
    runs = []
    for path in sorted(folder.rglob("S*testEEG.mat")):
        stored = loadmat(path, simplify_cells=True)
        order = np.random.default_rng(0).permutation(len(stored["y"]))
        eeg = np.hstack([stored["X"][:1024, :, epoch].T for epoch in order]).astype(float)
        trials = tuple(
            Trial(4 * n, 4 * n + 4, _NAKANISHI_HZ[stored["y"][epoch] - 1])
            for n, epoch in enumerate(order)
        )
        gaps = tuple((1024 * n, 0) for n in range(1, len(order)))
        runs.append(Run(path.name[:3], Recording(eeg, 256, _NAKANISHI_CHANNELS, gaps=gaps), trials))
    return runs


_READERS: dict[str, Callable[[Path], list[Run]]] = {
    "exoskeleton": _exoskeleton,
    "gtec": _gtec,
    "kolodziej": _kolodziej,
    "mtc": _mtc,
    "nakanishi": _nakanishi,
}


@dataclass(frozen=True)
class LabelledSet:
    folder: str
    channels: tuple[str | int, ...]
    frequencies_hz: tuple[float, ...]
    window_ends_s: tuple[float, ...]  # after a trial's start

    def runs(self, data: Path = DEFAULT_FOLDER) -> list[Run]:
        runs = _READERS[self.folder](data / self.folder)
        if not runs:
            raise InputError(
                f"There are no recordings in {data / self.folder}.",
                "Clone the set into that folder, or give --data. See docs/measurements/index.md.",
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
    "mtc": LabelledSet("mtc", _MTC_CHANNELS, tuple(_MTC_HZ.values()), (3.5,)),
    "nakanishi": LabelledSet("nakanishi", _NAKANISHI_CHANNELS, tuple(sorted(_NAKANISHI_HZ)), (3,)),
}
