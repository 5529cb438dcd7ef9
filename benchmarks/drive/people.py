"""Whose EEG drives: the pieces of their recordings, and the targets that go with them."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.ports import Command
from benchmarks.datasets import DEFAULT_FOLDER, SETS, Run
from benchmarks.drive.phases import phased
from benchmarks.drive.planting import Planter
from benchmarks.drive.splicing import Piece, Splicer, without_drift_and_mains
from benchmarks.no_flicker import REST_SETS

KINDS = ("recorded", "planted")
RESPONSE_UV = 2.0
MAINS_HZ = 50.0
_PLANTED_PIECE_S = 20
PLANTED_PEOPLE = ("HS3", "HS6", "HS9", "HS12", "HS18", "HS21", "HS24", "HS27")


@dataclass(frozen=True)
class Person:
    name: str
    rate_hz: float
    targets: dict[Command, float]
    pieces: tuple[Piece, ...]
    planted_uv: Floats | None = None  # (channels,); None where the gazes are recorded ones

    @property
    def n_channels(self) -> int:
        return len(self.pieces[0].eeg)

    def rng(self, seed: int, purpose: str) -> np.random.Generator:
        """Their chance does not depend on who else drives."""
        return np.random.default_rng([seed, zlib.crc32(f"{self.name} {purpose}".encode())])

    def cortex(self, seed: int) -> Splicer | Planter:
        splicer = Splicer(self.pieces, self.rate_hz, self.rng(seed, "pieces"))
        if self.planted_uv is None:
            return splicer
        return Planter(splicer, self.planted_uv, self.rate_hz, self.rng(seed, "response"))

    def check_targets(self, targets_hz: Sequence[float]) -> None:
        recorded_hz = sorted({piece.frequency_hz for piece in self.pieces} - {0})
        for target_hz in targets_hz if self.planted_uv is None else ():
            if target_hz not in recorded_hz:
                raise InputError(
                    f"{self.name} has no recorded gaze at {target_hz:g} Hz.",
                    f"Choose from {', '.join(map('{:g}'.format, recorded_hz))}, or --kind planted.",
                )


Span = tuple[float, float, float]  # a start and an end in seconds, and the frequency or 0


def _exoskeleton_spans(run: Run) -> Iterator[Span]:
    """These subjects take over a second to move their eyes."""
    for trial in run.trials:
        yield trial.start_s + 1.5, trial.end_s, trial.frequency_hz or 0.0


def _epoc_spans(run: Run) -> Iterator[Span]:
    """The rest is the dark between two flickers, unless a file ends there."""
    for trial in run.trials:
        yield trial.start_s + 0.5, trial.end_s, trial.frequency_hz or 0.0
    for trial, following in pairwise(run.trials):
        if following.start_s - trial.end_s < 7:
            yield trial.end_s + 0.5, trial.end_s + 5, 0.0


@dataclass(frozen=True)
class RecordedSet:
    labelled: str  # its name in `SETS`
    targets: dict[Command, float]
    spans: Callable[[Run], Iterator[Span]]

    def runs(self, data: Path) -> dict[str, list[Run]]:
        """Each person's, by name."""
        labelled = SETS[self.labelled]
        runs: dict[str, list[Run]] = {}
        for run in labelled.runs(data):
            number = int("".join(filter(str.isdigit, run.subject)))
            runs.setdefault(f"{labelled.folder}-{number}", []).append(run)
        return runs

    def person(self, name: str, runs: Sequence[Run]) -> Person:
        rate_hz = runs[0].recording.rate_hz
        cuts: dict[float, list[Floats]] = {}
        for run in runs:
            rows = [run.recording.channels.index(str(c)) for c in SETS[self.labelled].channels]
            eeg = without_drift_and_mains(run.recording.eeg[rows], rate_hz, MAINS_HZ)
            for start_s, end_s, frequency_hz in self.spans(run):
                start, end = round(start_s * rate_hz), round(end_s * rate_hz)
                if end <= eeg.shape[1]:
                    cuts.setdefault(frequency_hz, []).append(eeg[:, start:end])
        pieces = [Piece(eeg) for eeg in cuts.pop(0.0)]
        for frequency_hz, gazes in cuts.items():
            pieces += phased(gazes, frequency_hz, rate_hz)
        return Person(name, rate_hz, self.targets, tuple(pieces))


RECORDED_SETS = {
    # With only three frequencies there is no light for `stop`, so its people stop by looking away.
    "exoskeleton": RecordedSet(
        "exoskeleton-4", {"left": 13, "right": 17, "forward": 21}, _exoskeleton_spans
    ),
    # Its fifth frequency, 10 Hz, is the one that alpha hides most.
    "epoc": RecordedSet(
        "epoc", {"left": 7.5, "right": 8.57, "forward": 12, "stop": 6.67}, _epoc_spans
    ),
}
_PLANTED_TARGETS: dict[Command, float] = {"left": 13, "right": 17, "forward": 21, "stop": 15}


def planted_person(code: str, data: Path, response_uv: float = RESPONSE_UV) -> Person:
    """From one eyes-open file of `mumtaz`, such as HS24's."""
    rest_set = replace(REST_SETS["mumtaz"], pattern=f"*{code}EO.edf")
    _, recording = next(rest_set.recordings(data))
    rate_hz = recording.rate_hz
    eeg_uv = recording.eeg[:, : -round(rate_hz)] * recording.unit_v * 1e6  # the end may be padding
    eeg_uv = without_drift_and_mains(eeg_uv, rate_hz, MAINS_HZ)
    parts = np.array_split(eeg_uv, round(recording.duration_s / _PLANTED_PIECE_S), axis=1)
    gains = np.array([1 if "O1" in name or "O2" in name else 0.5 for name in recording.channels])
    pieces = tuple(map(Piece, parts))
    return Person(f"mumtaz-{code}", rate_hz, _PLANTED_TARGETS, pieces, response_uv * gains)


def load_people(
    names: Sequence[str] = (),
    kinds: Sequence[str] = KINDS,
    data: Path = DEFAULT_FOLDER,
    response_uv: float = RESPONSE_UV,
) -> list[Person]:
    """A name is a person, as `epoc-4` or `mumtaz-HS24`, or a set. With none, all of the `kinds`."""
    people = []
    for name in names or (*RECORDED_SETS, "mumtaz"):
        folder, _, code = name.partition("-")
        if folder == "mumtaz":
            codes = ([code] if code else PLANTED_PEOPLE) if "planted" in kinds else ()
            people += [planted_person(code, data, response_uv) for code in codes]
        elif folder not in RECORDED_SETS:
            raise InputError(
                f"There is no set '{folder}'.", f"Choose from {', '.join(RECORDED_SETS)}, mumtaz."
            )
        elif "recorded" in kinds:
            runs = RECORDED_SETS[folder].runs(data)
            if code and name not in runs:
                raise InputError(f"There is no '{name}'.", f"Choose from {', '.join(runs)}.")
            people += [RECORDED_SETS[folder].person(n, runs[n]) for n in ([name] if code else runs)]
    if not people:
        raise InputError("None of those people is of that kind.", "Leave out --kind.")
    return people
