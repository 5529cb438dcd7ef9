"""The public labelled sets, and which of their windows are scored."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.base import DecoderSettings
from bcid.errors import InputError
from bcid.pipeline.pipeline import Decision
from bcid.recording.labelled import FileOptions, load_labelled
from bcid.recording.labels import Labelling, parse_codes
from bcid.recording.model import Recording, Trial
from bcid.study.scoring import decode
from benchmarks.free_running import LockedTrial, joined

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


def _centred(eeg: Floats) -> Floats:
    """Less each channel's median, so that files join without a step."""
    centred: Floats = eeg - np.median(eeg, axis=1, keepdims=True)
    return centred


_EPOC_HZ = {33025: 12.0, 33026: 10.0, 33027: 8.57, 33028: 7.5, 33029: 6.67}
_EPOC_CHANNELS = ("P7", "O1", "O2", "P8")
_EPOC_ROWS = [5, 6, 7, 8]  # of those channels, in a file with all 14
_EPOC_FLICKER_STARTS = 32779
_EPOC_RATE_HZ = 128


def _epoc(folder: Path) -> list[Run]:
    """A subject's files, joined. A `Trial` is 5 s of flicker, and 5 s without any follow it."""
    runs = []
    for subject, paths in groupby(sorted(folder.rglob("U0*i.mat")), lambda path: path.name[:4]):
        parts, trials, n_samples = [], [], 0
        for path in paths:
            stored, frequency_hz = loadmat(path), None
            for code, sample in stored["events"][:, 1:3].tolist():
                frequency_hz = _EPOC_HZ.get(code, frequency_hz)
                if code == _EPOC_FLICKER_STARTS:
                    start_s = (n_samples + sample) / _EPOC_RATE_HZ
                    trials.append(Trial(start_s, start_s + 5, frequency_hz))
            eeg = stored["eeg"]
            parts.append(_centred(eeg if len(eeg) == len(_EPOC_ROWS) else eeg[_EPOC_ROWS]))
            n_samples += eeg.shape[1]
        recording = Recording(np.hstack(parts), _EPOC_RATE_HZ, _EPOC_CHANNELS)
        runs.append(Run(subject, recording, tuple(trials)))
    return runs


_NAKANISHI_HZ = tuple(9.25 + 0.5 * row + 2 * column for row in range(4) for column in range(3))
_NAKANISHI_CHANNELS = ("PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")


def _nakanishi(folder: Path) -> list[Run]:
    """The 4-s epochs back to back, in shuffled rounds of all targets. The first has no `Trial`s."""
    runs, n_targets = [], len(_NAKANISHI_HZ)
    for path in sorted(folder.rglob("S*testEEG.mat")):
        stored, rng = loadmat(path, simplify_cells=True), np.random.default_rng(0)
        rounds = np.argsort(stored["y"], kind="stable").reshape(n_targets, -1).T
        locked = [
            # Each three targets start a quarter of a cycle after the three before.
            LockedTrial(stored["X"][:1024, :, epochs[n]].T, _NAKANISHI_HZ[n], 4, n // 3 / 4)
            for epochs in rounds
            for n in rng.permutation(n_targets).tolist()
        ]
        eeg, trials = joined(locked, 256)
        subject = path.name.removesuffix("testEEG.mat")
        runs.append(Run(subject, Recording(eeg, 256, _NAKANISHI_CHANNELS), trials[n_targets:]))
    return runs


_OPENVEP_CHANNELS = ("O1", "O2", "T5", "Pz", "T6")


def _openvep(folder: Path) -> list[Run]:
    """Each sitting's files, joined. It counts as a subject. A dark pause follows each trial."""
    sittings: dict[str, list[LockedTrial]] = defaultdict(list)
    for path in sorted(folder.glob("*-run-*.npz"), key=lambda p: (len(p.name), p)):
        with np.load(path) as stored:
            parts = np.split(_centred(stored["eeg"]), stored["onsets"], axis=1)[1:]
            sittings[path.name.partition("-run-")[0]] += [
                LockedTrial(eeg, float(hz), 1.2, float(phase))
                for eeg, hz, phase in zip(parts, stored["hz"], stored["phases"], strict=True)
            ]
    runs = []
    for sitting, locked in sittings.items():
        eeg, trials = joined(locked, 250)
        runs.append(Run(sitting, Recording(eeg, 250, _OPENVEP_CHANNELS), trials))
    return runs


_READERS: dict[str, Callable[[Path], list[Run]]] = {
    "exoskeleton": _exoskeleton,
    "gtec": _gtec,
    "kolodziej": _kolodziej,
    "epoc": _epoc,
    "nakanishi": _nakanishi,
    "openvep": _openvep,
}


@dataclass(frozen=True)
class LabelledSet:
    folder: str
    channels: tuple[str | int, ...]
    frequencies_hz: tuple[float, ...]
    window_ends_s: tuple[float, ...]  # after a trial's start
    mains_hz: float = 50.0
    subjects: str = ""  # how their names begin, where a folder holds several sets
    onsets_s: tuple[float, ...] | None = None  # at which the decoder is told that phases are 0

    def runs(self, data: Path = DEFAULT_FOLDER) -> list[Run]:
        found = _READERS[self.folder](data / self.folder)
        runs = [run for run in found if run.subject.startswith(self.subjects)]
        if not runs:
            raise InputError(
                f"There are no recordings in {data / self.folder}.",
                "Clone the set into that folder, or give --data. See docs/measurements/index.md.",
            )
        return runs

    def decode(
        self,
        run: Run,
        settings: DecoderSettings,
        state: NamedArrays | None = None,
        dark_s: float = 0.0,
    ) -> list[Decision]:
        """Every decision of a run. Its labels are not passed on."""
        set_up = (self.frequencies_hz, settings, self.channels)
        return decode(run.recording, *set_up, None, self.mains_hz, state, dark_s, self.onsets_s)


_OCCIPITAL = ("O1", "O2", "Oz", "POz")
SETS = {
    "exoskeleton-4": LabelledSet("exoskeleton", _OCCIPITAL, (13, 17, 21), (4,)),
    "exoskeleton-8": LabelledSet("exoskeleton", tuple(range(1, 9)), (13, 17, 21), (4,)),
    "exoskeleton-decoy": LabelledSet("exoskeleton", _OCCIPITAL, (10, 13, 17, 21), (4,)),
    "exoskeleton-octave": LabelledSet("exoskeleton", _OCCIPITAL, (6.5, 13, 17, 21), (4,)),
    "gtec": LabelledSet("gtec", tuple(range(2, 10)), (9, 10, 12, 15), (3, 5, 7)),
    "kolodziej": LabelledSet(
        "kolodziej", ("O1", "O2", "Oz", "P3", "P4", "Pz"), (5, 6, 7, 8), tuple(range(2, 31, 2))
    ),
    "epoc": LabelledSet("epoc", _EPOC_CHANNELS, tuple(sorted(_EPOC_HZ.values())), (4,)),
    "nakanishi": LabelledSet(
        "nakanishi", _NAKANISHI_CHANNELS, tuple(sorted(_NAKANISHI_HZ)), (1.25,), 60
    ),
    "openvep-4": LabelledSet("openvep", _OPENVEP_CHANNELS, (8, 10, 12, 15), (1.25,), 60, "four"),
    "openvep-8": LabelledSet(
        "openvep", _OPENVEP_CHANNELS, tuple(range(8, 16)), (1.25,), 60, "eight"
    ),
}
