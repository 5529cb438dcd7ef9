"""Turns a recording's events into trials."""

import bisect
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from itertools import pairwise
from statistics import median
from unicodedata import normalize

import numpy as np

from bcid.common.numbers import frequencies_in, read_hz
from bcid.errors import InputError
from bcid.pipeline.montage import find_channel
from bcid.recording.columns import Column, marker_annotations
from bcid.recording.model import COMMAND_PREFIX, Annotation, Recording, Trial

# The frequencies, or None for rest, that a code's events stand for, in turn. Usually just one.
Meaning = tuple[float | None, ...]

REST = "rest"
_SHORTEST_TRIAL_S = 0.5  # anything shorter is a pulse that marks a start
_MOST_CODES = 256


@dataclass(frozen=True)
class Labelling:
    codes: Mapping[str, Meaning] = field(default_factory=dict)  # else labels such as "13 Hz"
    trigger: str | int | None = None  # the signal that holds the codes
    start_s: float = 0.0  # of a trial, after its event
    end_s: float | None = None  # likewise; by default, where the event ends


def parse_meaning(text: str) -> Meaning:
    """'13', '8,57 Hz' or 'rest', or several that repeat in turn: '15/12/10/9'."""
    meaning: list[float | None] = []
    for part in text.lower().split("/"):
        if part.strip() == REST:
            meaning.append(None)
        elif (hz := read_hz(part)) > 0:
            meaning.append(hz)
        else:
            raise InputError(f"'{part}' is no frequency.", "Give a number of Hz, or `rest`.")
    return tuple(meaning)


def parse_codes(texts: Iterable[str]) -> dict[str, Meaning]:
    """From texts such as '1=30', or '1=30,2=20,3=rest'."""
    codes: dict[str, Meaning] = {}
    for text in texts:
        for pair in re.split(r",(?=[^,=]*=)", text):
            code, _, meaning = (part.strip() for part in pair.rpartition("="))
            if not code:
                raise InputError(
                    f"The label '{pair}' has no code.", "Write it like 1=13 or 4=rest."
                )
            if codes.setdefault(code, parse_meaning(meaning)) != parse_meaning(meaning):
                raise InputError(f"The code '{code}' has two meanings.", "Give it one.")
    return codes


def frequency_in(text: str, rate_hz: float) -> float | None:
    """The one frequency below Nyquist that a label or a file's name mentions."""
    found = {hz for hz in frequencies_in(text) if 0 < hz < rate_hz / 2}
    return found.pop() if len(found) == 1 else None


def _matches(code: str, label: str) -> bool:
    """'Stimulus/S  1' answers to itself, to 'S1' and to '1'. A code may have * for any text."""
    code, label = ("".join(normalize("NFC", text).casefold().split()) for text in (code, label))
    parts = [label, *label.split("/")]
    parts += [part.removesuffix(".0") for part in parts]  # as MATLAB's numbers are written
    if stimulus := re.fullmatch(r"stimulus/s(\d+)", label):
        parts.append(stimulus[1])
    return any(fnmatchcase(part, code.replace("[", "[[]")) for part in parts)


def _meaning(label: str, codes: Mapping[str, Meaning]) -> Meaning | None:
    if codes:
        fitting = [code for code in codes if code == label] or [
            c for c in codes if _matches(c, label)
        ]
        if len({codes[code] for code in fitting}) > 1:
            raise InputError(
                f"The event '{label}' fits the codes {' and '.join(fitting)}.",
                "Give each code in full.",
            )
        return codes[fitting[0]] if fitting else None
    if label.startswith(COMMAND_PREFIX):  # a target may be named "work/rest"
        return None
    # Only a bare frequency: 'end of 13 Hz' or 'low-pass 30 Hz' starts no trial.
    for part in (part.strip() for part in label.split("/")):
        if part.casefold() == REST:
            return (None,)
        if frequencies_in(part) and (hz := read_hz(part)) > 0:
            return (hz,)
    return None


def events_of(recording: Recording, labelling: Labelling) -> Sequence[Annotation]:
    """Its annotations, or the trigger signal's stretches of equal value.

    An analogue trigger is 1 where high, and 0 where low.
    """
    if (trigger := labelling.trigger) is None:
        return recording.annotations
    labels = [*recording.channels, *recording.others]
    signals = [*recording.eeg, *recording.others.values()]
    values = signals[find_channel(trigger, labels)]
    if 0 < np.nanmax(np.abs(values)) < 0.1 and recording.unit_v == 1:
        values = values * 1e6  # it was stored as microvolts
    if len(np.unique(values)) > _MOST_CODES or np.mean(np.diff(values) != 0) > 0.2:
        values = (values > (np.nanmin(values) + np.nanmax(values)) / 2).astype(float)
    return marker_annotations(Column("", np.round(values, 2)), recording.rate_hz, idle=None)


def find_trials(
    events: Sequence[Annotation], labelling: Labelling, duration_s: float
) -> tuple[list[Trial], list[str]]:
    """The trials in order, within the recording, and notes on what had to be assumed."""
    meanings = {label: _meaning(label, labelling.codes) for label in {e.label for e in events}}
    marked: list[tuple[Annotation, float | None]] = []
    turns: Counter[Meaning] = Counter()
    for event in sorted(events, key=lambda event: event.onset_s):
        meaning = meanings[event.label]
        if meaning is None:
            continue
        if marked and event.onset_s - marked[-1][0].onset_s < 0.1 and marked[-1][1] in meaning:
            # One trial, marked both in the file and in its events file.
            longest_s = max(event.duration_s, marked[-1][0].duration_s)
            marked[-1] = (replace(marked[-1][0], duration_s=longest_s), marked[-1][1])
            continue
        marked.append((event, meaning[turns[meaning] % len(meaning)]))
        turns[meaning] += 1
    notes: list[str] = []
    lengths_s = _lengths_s([event for event, _ in marked], events, labelling, duration_s, notes)
    trials = [
        Trial(
            max(event.onset_s + labelling.start_s, 0), min(event.onset_s + length_s, duration_s), hz
        )
        for (event, hz), length_s in zip(marked, lengths_s, strict=True)
    ]
    if outside := sum(event.onset_s >= duration_s for event, _ in marked):
        notes.append(f"{outside} labelled events lie after the end of the EEG.")
    trials = [trial for trial in trials if trial.end_s > trial.start_s]
    if overlaps_s := [b.start_s for a, b in pairwise(trials) if a.end_s > b.start_s + 0.25]:
        notes.append(f"Trials overlap, first at {overlaps_s[0]:.1f} s. Check --trial and --label.")
    return trials, notes


def _lengths_s(
    marks: Sequence[Annotation],
    events: Sequence[Annotation],
    labelling: Labelling,
    duration_s: float,
    notes: list[str],
) -> list[float]:
    if labelling.end_s is not None:
        return [labelling.end_s] * len(marks)
    lasting = {mark.label for mark in marks if mark.duration_s >= _SHORTEST_TRIAL_S}
    onsets_s = [*sorted(event.onset_s for event in events), math.inf]
    until_next_s = {
        mark: min(onsets_s[bisect.bisect(onsets_s, mark.onset_s + 1)], duration_s) - mark.onset_s
        for mark in marks
        if mark.label not in lasting
    }
    if not until_next_s:
        return [mark.duration_s for mark in marks]
    # The last trial of a block would otherwise take in the break after it.
    usual_s = {
        label: median(length_s for mark, length_s in until_next_s.items() if mark.label == label)
        for label in {mark.label for mark in until_next_s}
    }
    notes.append(
        "Its events have no duration, so a trial runs to the next event, about "
        f"{median(until_next_s.values()):.1f} s. If the flicker ends sooner, give --trial."
    )
    return [
        min(until_next_s[mark], usual_s[mark.label]) if mark in until_next_s else mark.duration_s
        for mark in marks
    ]
