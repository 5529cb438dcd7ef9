"""Tells EEG from counters, times, markers and other sensors: by name, or else by content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bcid.common.arrays import Floats
from bcid.recording.model import Annotation, Recording
from bcid.recording.units import split_unit

Item = TypeVar("Item")


class Role(Enum):
    """Each value is how a note names the role."""

    EEG = "EEG"
    TIME = "times"
    COUNTER = "a counter"
    MARKER = "events"
    OTHER = "something else"


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats  # NaN where a cell is empty or holds a word
    words: NDArray[Any] | None = None  # of str, empty where a cell holds none
    is_clock: bool = False  # the values are times of day, in seconds


ELECTRODE = re.compile(
    r"(?:af[fp]|ff[ct]|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|fp|af|ft|fc|cp|cb|tp|po|oi|[fctpoiam])"
    r"(?:\d\d?h?|z)|nz",
    re.I,
)
_NUMBERED = re.compile(r"[a-z]\d{1,3}", re.I)  # as on BioSemi's and EGI's large caps
_JUDGED_SAMPLES = 5000
# Tried in order, on a name in lower case with spaces between its words.
_ROLES_BY_NAME = [
    (role, re.compile(pattern))
    for role, pattern in (
        (
            Role.OTHER,
            r"^(marker (index|type)|event (date|duration)|sampl(e|ing) ?(rate|freq\w*))\b",
        ),
        (Role.OTHER, r"^(mot|pow|pm|cq|eq|fe|mc|hsi|delta|theta|alpha|beta|gamma) \w"),
        (Role.OTHER, r"\w (delta|theta|alpha|beta|gamma)\b"),
        (Role.TIME, r"\b(time ?stamps?|times?|datetime|clock|zeit|temps|tiempo|millis|micros)\b"),
        (Role.TIME, r"^(t|ts|elapsed)( [muµn]?s(ec)?)?$|^(sec(ond)?s?|ms|milliseconds)$"),
        (Role.MARKER, r"\b(mark(er)?s?|trig(ger)?s?|trg|events?|stim\w*|sti|labels?|class)\b"),
        (Role.MARKER, r"^(annotations?|condition|cue|elements|status|target\b.*|freq\w*( hz)?)$"),
        (Role.COUNTER, r"\b(counter|count|index|idx|seq(uence)?|pack(et|age)|unnamed)\b"),
        (Role.COUNTER, r"^(samples?( (no|nr|num|number|id))?|n|no|nr|id|row|frame)$"),
        (
            Role.OTHER,
            r"\b(acc(el\w*)?[xyz]?|gyro\w*|mag(net\w*|[xyz])?|batt(ery)?|temp(erature)?)\b",
        ),
        (Role.OTHER, r"\b(ppg|gsr|eda|resp|rssi|impedance|quality|interpolated|validation|cq)\b"),
        (Role.OTHER, r"\b(analog|digital) channel\b|^(other|not used|head band on|[ag][xyz])\b"),
        (
            Role.OTHER,
            r"\b([hvlris]?eog[hvlr]?|e[ck]g[lr]?|emg\w*|pulse|heart|bpm|s[ap]o 2|pleth)\b",
        ),
        (Role.OTHER, r"\b(quat\w*|roll|pitch|yaw|respiration|photo\w*|valid|resistance)\b"),
        (Role.OTHER, r"^(epoch|trial|block|run|session|subject|date)\b"),
        (Role.EEG, r"^(eeg|exg|ch|chan|channel|electrode)\b|\baux\b"),
    )
]


def with_role(items: Sequence[Item], roles: Sequence[Role], wanted: Role) -> list[Item]:
    return [item for item, role in zip(items, roles, strict=True) if role is wanted]


def role_by_name(name: str) -> Role | None:
    name = split_unit(name)[0]
    if ELECTRODE.fullmatch(name):
        return Role.EEG
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", name)
    words = " ".join(re.findall(r"[^\W_]+", spaced.lower()))
    if words.startswith("other aux") or re.fullmatch(r"[xyz]", words):
        return Role.OTHER
    role = next((role for role, pattern in _ROLES_BY_NAME if pattern.search(words)), None)
    return role or (Role.EEG if names_electrode(name) else None)


def names_electrode(name: str) -> bool:
    return any(map(ELECTRODE.fullmatch, re.split(r"[\W_]+", name)))


def roles_by_names(
    names: Sequence[str], notes: list[str], typed: Sequence[Role | None] | None = None
) -> list[Role]:
    """For the signals of an EEG file, where `typed` is what the file itself says of each."""
    roles: list[Role | None] = []
    for name, stated in zip(names, typed or [None] * len(names), strict=True):
        named = role_by_name(name)
        roles.append(named if named not in (None, Role.EEG) else stated or named)
    unlikely = _unlikely_eeg(names, roles, [role is None for role in roles], notes)
    return [Role.OTHER if i in unlikely else role or Role.EEG for i, role in enumerate(roles)]


def _unlikely_eeg(
    names: Sequence[str], roles: Sequence[Role | None], unknown: Sequence[bool], notes: list[str]
) -> set[int]:
    """Where some signals have electrodes' names, those of `unknown` with no reason to be EEG."""
    if not any(r is Role.EEG and names_electrode(n) for n, r in zip(names, roles, strict=True)):
        return set()
    is_large_cap = sum(bool(_NUMBERED.fullmatch(name)) for name in names) >= 32
    found = [
        index
        for index, name in enumerate(names)
        if unknown[index] and not (is_large_cap and _NUMBERED.fullmatch(name))
    ]
    if found:
        listing = ", ".join(names[index] or f"column {index + 1}" for index in found[:12])
        notes.append(
            f"Not taken for EEG, as other signals have electrodes' names: {listing}"
            f"{' and more' * (len(found) > 12)}. That is a guess: to count, a name "
            "can start with EEG."
        )
    return set(found)


def role_by_content(values: Floats) -> Role:
    values = values[np.isfinite(values)]
    if len(values) < 8:
        return Role.EEG if len(values) else Role.OTHER
    steps = np.diff(values)
    whole = bool((values == np.round(values)).all())
    moves = steps[steps != 0]  # a packet's samples may share its number
    counts = (
        len(moves) > max(len(steps) / 16, 16) and max(np.mean(moves == n) for n in (1, 2)) > 0.9
    )
    if whole and (np.mean(steps == 1) > 0.9 or (counts and (steps < 0).any())):
        return Role.COUNTER
    if not steps.any():
        return Role.EEG  # a flat channel keeps its place, so that positions stay true
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if rises >= 7 and rises > 0.02 * len(steps) and falls <= 0.02 * rises:
        return Role.TIME
    if values.min() > 1e9 and values.max() < 1.01 * values.min() and rises > falls:
        return Role.TIME  # seconds since 1970, with jitter
    held = np.mean(steps == 0)
    if held > 0.9 and (whole or held > 0.99) and np.abs(values).max() < 2**16:
        return Role.MARKER
    # Sensors that are sampled more slowly than the EEG repeat their value, or give zeros.
    return Role.OTHER if held > 0.7 and np.abs(values).max() <= 16 else Role.EEG


def roles_of(columns: Sequence[Column], notes: list[str] | None = None) -> list[Role]:
    """`notes` is told of the roles that are guesses."""
    notes = [] if notes is None else notes
    roles = [_role(column) for column in columns]
    names = [column.name for column in columns]
    guessed = [role_by_name(c.name) is None and not c.is_clock for c in columns]
    unknown = [guess and role is Role.EEG for guess, role in zip(guessed, roles, strict=True)]
    named = [None if guess else role for guess, role in zip(guessed, roles, strict=True)]
    for index in _unlikely_eeg(names, named, unknown, notes):
        roles[index], guessed[index] = Role.OTHER, False
    unknown_eeg = [i for i, role in enumerate(roles) if guessed[i] and role is Role.EEG]
    for index in unknown_eeg[_n_before_motion([columns[i].values for i in unknown_eeg]) :]:
        roles[index] = Role.OTHER
    for index in reversed(range(len(columns))):
        column = columns[index]
        if roles[index] is Role.EEG:
            unused = not column.values.any() and role_by_name(column.name) is None
            if not unused:
                break
            roles[index] = Role.OTHER  # zeros after the last channel: a marker that never came
    guesses = [
        f"{role.value} in {_listing(found, names)}"
        for role in Role
        if (found := [i for i in range(len(roles)) if guessed[i] and roles[i] is role])
    ]
    if guesses:
        notes.append(f"These roles are guessed from the values: {'; '.join(guesses)}.")
    return roles


def _n_before_motion(signals: Sequence[Floats]) -> int:
    """Headsets put their sensors after the EEG. An accelerometer's three axes add up to gravity."""
    starts = [np.nan_to_num(values[:_JUDGED_SAMPLES]) for values in signals]
    spreads = [float(np.std(values)) for values in starts]
    for first in range(1, len(signals) - 2):
        strength = np.linalg.norm(starts[first : first + 3], axis=0)
        is_gravity = any(np.mean(np.abs(strength / g - 1) < 0.15) > 0.8 for g in (1, 9.81))
        if is_gravity and np.median(spreads[:first]) > 10 * max(spreads[first : first + 3]):
            return first
    return len(signals)


def _listing(indices: Sequence[int], names: Sequence[str]) -> str:
    start = "column " if len(indices) == 1 else "columns "
    if len(indices) > 2 and indices[-1] - indices[0] == len(indices) - 1:
        return f"{start}{indices[0] + 1} to {indices[-1] + 1}"
    return start + ", ".join(names[index] or str(index + 1) for index in indices)


def _role(column: Column) -> Role:
    if column.is_clock:
        return Role.TIME
    named = role_by_name(column.name)
    numbers = np.count_nonzero(~np.isnan(column.values))
    if column.words is not None and np.count_nonzero(column.words != "") > numbers:
        if named in (Role.EEG, Role.MARKER):
            return named
        varies = (column.words != column.words[0]).any()
        return Role.MARKER if named is None and varies else Role.OTHER
    if not numbers and named is not Role.MARKER:
        return Role.OTHER
    if named is None and 2 * numbers < len(column.values):
        return Role.MARKER
    return named or role_by_content(column.values)


def code_label(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else f"{value:g}"


def marker_annotations(column: Column, rate_hz: float, idle: float | None = 0) -> list[Annotation]:
    """One for each stretch of equal values other than `idle`. A single sample has no duration."""
    values = np.where(np.isfinite(column.values), column.values, np.inf)
    changes = values[1:] != values[:-1]
    if column.words is not None:
        changes |= column.words[1:] != column.words[:-1]
    edges = [0, *(np.flatnonzero(changes) + 1).tolist(), len(values)]
    found = []
    for start, end in pairwise(edges):
        word = "" if column.words is None else column.words[start]
        if word or values[start] not in (idle, np.inf):
            duration_s = (end - start) / rate_hz if end - start > 1 else 0.0
            found.append(Annotation(start / rate_hz, duration_s, word or code_label(values[start])))
    return found


def is_clock_or_trigger(values: Floats) -> bool:
    """For a signal that its file calls EEG, in any unit."""
    steps = np.diff(values)
    stepwise = 0 < np.count_nonzero(steps) < 0.02 * len(steps)
    return bool(stepwise) or role_by_content(values) in (Role.TIME, Role.COUNTER)


def signal_doubts(recording: Recording) -> dict[str, str]:
    """The channels that are unlikely to hold EEG, by label, with the reason."""
    doubts = {}
    for name, values in zip(recording.channels, recording.eeg, strict=True):
        values = values[np.isfinite(values)]
        if not len(values) or values.min() == values.max():
            doubts[name] = "flat"
        elif _is_railed(values):
            doubts[name] = "railed"
        elif is_clock_or_trigger(values):
            doubts[name] = "a clock or a trigger"
    return doubts


def _is_railed(values: Floats) -> bool:
    """Much of it sits at an extreme. A trigger does too, but rests at zero."""
    at_extremes = np.isin(values, (values.min(), values.max())).mean()
    return bool(len(values) > 100 and at_extremes > 0.4 and np.mean(values == 0) < 0.1)
