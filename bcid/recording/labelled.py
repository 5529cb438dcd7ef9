"""Loads files and folders as recordings with their trials, for `evaluate` and `train`."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.ports import Layout
from bcid.recording.conditions import ConditionTable, conditions_in_name
from bcid.recording.folders import recordings_in, subject_in
from bcid.recording.labels import Labelling, events_of, find_trials, frequency_in
from bcid.recording.model import Recording, Trial
from bcid.recording.read import loaded, open_quietly, open_recording

if TYPE_CHECKING:
    from bcid.subject.model import Subject

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FileOptions:
    """How to read and label files. Our own recordings need none of it."""

    rate_hz: float | None = None
    stream: str | None = None
    events: Path | None = None
    labelling: Labelling = field(default_factory=Labelling)
    subject_pattern: re.Pattern[str] | None = None  # finds the subject's name in a file's path
    conditions: ConditionTable | None = None
    kept_apart: tuple[str, ...] = ()  # files that differ in these conditions are never joined


@dataclass(frozen=True)
class Survey:
    """What a plan needs to know of a recording's EEG, before any of it is decoded."""

    signals: tuple[str | int, ...]  # the positions of the channels that are no clock or trigger
    mains_hz: float


@dataclass(frozen=True)
class OnDisk:
    """The files that hold a recording's EEG."""

    parts: tuple[tuple[Path, int], ...]  # each with its count of samples
    options: FileOptions
    survey: Survey

    def eeg(self, layout: Layout) -> Floats:
        pieces = []
        for path, n_samples in self.parts:
            recording = loaded(path, open_quietly(path, self.options.rate_hz, self.options.stream))
            pieces.append(recording.eeg[:, :n_samples])  # a running daemon's file grows
            if recording.layout != layout or pieces[-1].shape[1] < n_samples:
                raise InputError(f"{path} has changed since it was first read.", "Try again.")
        return pieces[0] if len(pieces) == 1 else np.hstack(pieces)


@dataclass(frozen=True)
class Labelled:
    """One continuous recording, and where the subject looked in it."""

    name: str
    subject: str
    recording: Recording
    trials: tuple[Trial, ...]
    ran_with: "Subject | None" = None  # the subject file inside one of our own recordings
    labelled_by_name: bool = False
    on_disk: OnDisk | None = None  # if so, `recording.eeg` has its length but no rows

    def loaded(self) -> "Labelled":
        """With its EEG in memory."""
        if self.on_disk is None:
            return self
        recording = replace(self.recording, eeg=self.on_disk.eeg(self.recording.layout))
        return replace(self, recording=recording, on_disk=None)

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        """Those that the trials have, rising."""
        return tuple(sorted({t.frequency_hz for t in self.trials if t.frequency_hz is not None}))


def label_file(path: Path, options: FileOptions) -> Labelled:
    """Raises `InputError`, with the events that the file does have, if it has no trials."""
    opened = open_recording(path, options.rate_hz, options.stream, options.events)
    recording, ran_with = loaded(path, opened), opened.subject
    labelling = options.labelling
    try:
        events = events_of(recording, labelling)
        trials, notes = find_trials(events, labelling, recording.duration_s)
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.remedy) from None
    by_name = not trials and not labelling.codes and ran_with is None
    if by_name:
        trials = _trial_in_name(path, recording, labelling)
    if not trials:
        raise _no_trials(path, Counter(event.label for event in events), ran_with is not None)
    for note in notes:
        log.warning("%s: %s", path.name, note)
    subject = _subject(path, options.subject_pattern, ran_with)
    conditions = ({} if ran_with else conditions_in_name(path)) | recording.conditions
    conditions |= options.conditions.of(path) if options.conditions else {}
    recording = replace(
        recording, notes=(*recording.notes, *notes), others={}, conditions=conditions
    )
    return Labelled(path.name, subject, recording, tuple(trials), ran_with, by_name)


def _left_on_disk(run: Labelled, path: Path, options: FileOptions, survey: Survey) -> Labelled:
    n_samples = run.recording.eeg.shape[1]
    outline = replace(run.recording, eeg=np.empty((0, n_samples)), annotations=())
    on_disk = OnDisk(((path.absolute(), n_samples),), options, survey)
    return replace(run, recording=outline, on_disk=on_disk)


def load_labelled(
    paths: Iterable[Path], options: FileOptions, survey: Callable[[Recording], Survey] | None = None
) -> tuple[list[Labelled], list[str]]:
    """The recordings, and why any others were left out.

    A file that was named must be usable. One found in a folder is left out with a warning.
    With `survey`, only what that finds is kept of each one's EEG, until `Labelled.loaded`.
    """
    runs: dict[Path, Labelled] = {}
    table = options.conditions and options.conditions.path.resolve()
    faults: list[InputError] = []
    for path in map(Path, paths):
        for file in recordings_in(path) if path.is_dir() else [path]:
            try:
                if file.resolve() not in runs and file.resolve() != table:
                    run = label_file(file, options)
                    if survey:
                        run = _left_on_disk(run, file, options, survey(run.recording))
                    runs[file.resolve()] = run
            except InputError as error:
                if file == path:
                    raise
                faults.append(error)
    if not runs:
        raise faults[0] if faults else InputError("No recording was given.")
    if options.events and len(runs) > 1:
        raise InputError("--events fits only one recording.", "Put each one's events beside it.")
    left_out = [f"Left out {fault}" for fault in faults]
    for text in left_out:
        log.warning("%s", text)
    return _with_parts_joined(list(runs.values()), options.kept_apart), left_out


def _trial_in_name(path: Path, recording: Recording, labelling: Labelling) -> list[Trial]:
    """A file named like S1_13Hz.mat, or S1_rest.mat, is one trial."""
    frequency_hz = frequency_in(path.stem, recording.rate_hz)
    if frequency_hz is None and not re.search(r"(?<![a-z])rest(?![a-z])", path.stem, re.I):
        return []
    end_s = min(labelling.end_s or recording.duration_s, recording.duration_s)
    return [Trial(labelling.start_s, end_s, frequency_hz)] if labelling.start_s < end_s else []


def _no_trials(path: Path, counts: Counter[str], is_own: bool) -> InputError:
    if is_own:
        return InputError(
            f"{path}: It has no cues, so nobody knows where the subject looked.",
            "Record with `bcid run CONFIG --mode test`.",
        )
    if not counts:
        return InputError(
            f"{path}: It has no events to take labels from.",
            "Name a trigger signal with --trigger, or an events file with --events.",
        )
    listing = ", ".join(f"{label[:40]} (×{count})" for label, count in counts.most_common(16))
    return InputError(
        f"{path}: None of its events is a labelled trial. It has: {listing}.",
        "Say what they mean, as in --label 1=13 --label 2=17 --label 3=rest.",
    )


def _subject(path: Path, pattern: re.Pattern[str] | None, ran_with: "Subject | None") -> str:
    if pattern:
        match = pattern.search(path.as_posix())
        if not match:
            raise InputError(f"{path}: --subject-pattern finds no subject in that path.")
        return match[match.lastindex or 0]
    return ran_with.subject if ran_with else subject_in(path) or path.absolute().parent.name


def _with_parts_joined(runs: Sequence[Labelled], kept_apart: Sequence[str]) -> list[Labelled]:
    """A subject's files of one trial each become one recording, as decoders learn over a run."""
    parts = defaultdict(list)
    for run in runs:
        if run.labelled_by_name:
            values = tuple(map(run.recording.conditions.get, kept_apart))
            parts[run.subject, run.recording.layout, run.recording.simulated, values].append(run)
    return [run for run in runs if not run.labelled_by_name] + [_joined(p) for p in parts.values()]


def _joined(parts: Sequence[Labelled]) -> Labelled:
    trials: list[Trial] = []
    gaps: list[tuple[int, int]] = []
    offset = 0
    for part in parts:
        offset_s = offset / part.recording.rate_hz
        trials += [
            Trial(t.start_s + offset_s, t.end_s + offset_s, t.frequency_hz) for t in part.trials
        ]
        gaps += [(offset, 0)] * bool(offset) + [(offset + at, n) for at, n in part.recording.gaps]
        offset += part.recording.eeg.shape[1]
    recording = replace(
        parts[0].recording,
        eeg=np.hstack([part.recording.eeg for part in parts]),
        annotations=(),
        gaps=tuple(gaps),
        conditions={
            name: value
            for name, value in parts[0].recording.conditions.items()
            if all(part.recording.conditions.get(name) == value for part in parts)
        },
        notes=tuple(dict.fromkeys(note for part in parts for note in part.recording.notes)),
    )
    name = " + ".join(part.name for part in parts)
    files = tuple(file for part in parts if part.on_disk for file in part.on_disk.parts)
    on_disk = parts[0].on_disk and replace(parts[0].on_disk, parts=files)
    return replace(parts[0], name=name, recording=recording, trials=tuple(trials), on_disk=on_disk)
