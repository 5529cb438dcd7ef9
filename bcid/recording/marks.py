"""What FIF and EDF have no field for. An export holds it as annotations, which are read back."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bcid.errors import InputError
from bcid.recording.conditions import parse_conditions
from bcid.recording.model import Annotation, Recording, Spans

# In the file's header, with the version of these marks. Files of version 1 have neither.
SIGNATURE = "bcid-export-2"
GAP = "BAD boundary"  # MNE's name for a break in the signal
PADDING = "BAD_ACQ_SKIP"
MISSING = "BAD missing"

_JOINS = (GAP, "boundary", "New Segment/")
_LOST = re.compile(r"BAD lost (\d{1,12}\.\d+) s")  # in seconds, which survive resampling
_MISSING_IN, _ALL = f"{MISSING} in ", "all channels"
_DARK, _NO_DRIVING = "bcid dark", "bcid no driving"
_SIMULATED, _CONDITION = "bcid simulated", "bcid condition "
_MANY_JOINS = 10


def is_signature(text: str | None) -> bool:
    return re.search(r"\bbcid-export-\d+\b", text or "") is not None


def marks_of(recording: Recording) -> Iterator[Annotation]:
    rate_hz, n_samples = recording.rate_hz, recording.eeg.shape[1]
    losses: dict[int, int] = {}
    for at, lost in recording.gaps:
        # Of two gaps at one sample, one of unknown length leaves the sum unknown.
        losses[at] = losses.get(at, 0) + lost if lost and losses.get(at) != 0 else 0
    for at, lost in losses.items():
        if 0 < at < n_samples:
            yield Annotation(at / rate_hz, 0.0, GAP)
            if lost:
                yield Annotation(at / rate_hz, 0.0, f"BAD lost {lost / rate_hz:.6f} s")
    yield from _spanning(recording.dark, _DARK, rate_hz)
    yield from _spanning(recording.no_driving, _NO_DRIVING, rate_hz)
    facts = [f"{_CONDITION}{name}={value}" for name, value in recording.conditions.items()]
    for label in [_SIMULATED] * recording.simulated + facts:
        yield Annotation(0.0, recording.duration_s, label)  # so that any crop keeps it


def missing_marks(
    missing: Sequence[Spans], channels: Sequence[str], rate_hz: float
) -> Iterator[Annotation]:
    """From each channel's spans of values that were filled in."""
    shared = set(missing[0]).intersection(*missing)
    yield from _spanning(_merged(span for spans in missing for span in spans), MISSING, rate_hz)
    yield from _spanning(sorted(shared), _MISSING_IN + _ALL, rate_hz)
    for name, spans in zip(channels, missing, strict=True):
        yield from _spanning(sorted(set(spans) - shared), _MISSING_IN + name.strip(), rate_hz)


def _merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], stop))
        else:
            merged.append((start, stop))
    return merged


def _spanning(spans: Iterable[tuple[int, int]], label: str, rate_hz: float) -> list[Annotation]:
    return [Annotation(start / rate_hz, (stop - start) / rate_hz, label) for start, stop in spans]


def with_marks_read(recording: Recording, file_hz: float) -> Recording:
    """With the gaps and all else that its annotations mark. Lost values become NaN, in place.

    Our own marks are then no events: one would end a trial that runs until the next event.
    """
    rate_hz, n_samples = recording.rate_hz, recording.eeg.shape[1]
    rows: dict[str, int | slice] = {name: row for row, name in enumerate(recording.channels)}
    rows[_ALL] = slice(None)
    spans: dict[str, list[tuple[int, int]]] = {_DARK: [], _NO_DRIVING: []}
    conditions: dict[str, str] = {}
    joins, losses = {}, {}
    simulated, events, explained = False, [], set()

    def sample(time_s: float) -> int:
        return round(min(time_s * rate_hz, n_samples)) if time_s > 0 else 0

    for event in recording.annotations:
        label, start = event.label, sample(event.onset_s)
        stop = max(sample(event.onset_s + event.duration_s), start + 1)
        if lost := _LOST.fullmatch(label):
            losses[start] = round(float(lost[1]) * file_hz)
            explained.add((GAP, start))
        elif label.startswith(_MISSING_IN):
            if (row := rows.get(label.removeprefix(_MISSING_IN))) is not None:
                recording.eeg[row, start:stop] = np.nan
            explained.add((MISSING, start))
        elif label in spans:
            spans[label].append((start, stop))
        elif label == _SIMULATED:
            simulated = True
        elif condition := _condition(label):
            conditions |= condition
        else:
            events.append((event, start))
            if label in _JOINS:
                joins[start] = 0
    marked = {at: lost for at, lost in (joins | losses).items() if 0 < at < n_samples}
    gaps = tuple(sorted((marked | dict(recording.gaps)).items()))
    unmeasured = sorted(at for event, at in events if event.label == GAP and at not in losses)
    notes = recording.notes
    if len(unmeasured) >= _MANY_JOINS and np.median(np.diff(unmeasured)) < 2 * rate_hz:
        notes += (
            f"It marks {len(unmeasured)} gaps but not their lengths, so they cannot be mended, and "
            "few windows are whole. If an earlier bcid exported it, export the original again.",
        )
    return replace(
        recording,
        annotations=tuple(event for event, at in events if (event.label, at) not in explained),
        gaps=gaps,
        notes=notes,
        conditions=conditions,
        simulated=simulated,
        dark=tuple(sorted(spans[_DARK])),
        no_driving=tuple(sorted(spans[_NO_DRIVING])),
    )


def _condition(label: str) -> dict[str, str]:
    try:
        return parse_conditions([label.removeprefix(_CONDITION)] * label.startswith(_CONDITION))
    except InputError:
        return {}
