"""Finds the values that a receiver puts in place of lost samples: NaN, zeros, a rail, or the last
good value again. Nothing depends on the samples' scale."""

import math

import numpy as np

from bcid.common.arrays import Floats, Mask

LARGEST_VALUE = 1e100  # beyond it, squares overflow
_SURPRISE = math.log(1e8)  # odds against a run's being chance, for it to count as a filler
_MOST_SURPRISE = math.log(1e3)  # of one value
_LEAP = 10.0  # usual steps, into a run of zeros or of one value
_SPIKE = 50.0  # usual steps, to a single value and back


def runs_of(flags: Mask) -> list[tuple[int, int]]:
    """The start and the end of each run of true values in (samples,)."""
    padded = np.concatenate(([False], flags, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def looks_whole(eeg: Floats) -> bool:
    """A quick test that clears most of (channels, samples), and never clears a filler."""
    sizes = np.abs(eeg)
    if eeg.shape[1] < 3 or not (sizes.max() < LARGEST_VALUE and sizes.min() > 0):
        return False
    steps = np.abs(eeg[:, 1:] - eeg[:, :-1])
    held = steps == 0
    if (held[:, 1:] & held[:, :-1]).any():
        return False
    steps.sort(axis=1)
    return bool((steps[:, -1] < _LEAP * steps[:, steps.shape[1] // 2]).all())


def find_fillers(eeg: Floats) -> Mask:
    """Which values of (channels, samples) were never measured."""
    missing = ~(np.abs(eeg) < LARGEST_VALUE)
    eeg = np.where(missing, np.nan, eeg)
    steps = np.abs(np.diff(eeg, prepend=np.nan))  # into each sample
    held, zero = steps == 0, eeg == 0
    usual, surprise = _usual_steps(eeg, steps)
    lost = missing | _unlikely(zero, surprise)
    # One repeat is no loss: senders add it to make up for drift, or to double their rate.
    frozen = held.all(axis=0, keepdims=True)
    frozen &= np.roll(frozen, 1) | np.roll(frozen, -1)
    lost |= _unlikely(frozen, surprise.sum(keepdims=True))
    lost |= _unlikely(zero.all(axis=0, keepdims=True), surprise.sum(keepdims=True))
    for row, start in np.argwhere(steps > _LEAP * usual[:, np.newaxis]):
        if not lost[row, start - 1] or eeg[row, start] == 0:
            lost[row, start : start + _leapt_to(eeg[row], start, usual[row])] = True
    for row in np.flatnonzero(lost.any(axis=1)):
        # A filler that is known by one run is known everywhere, such as straight after a gap.
        far = np.abs(eeg[row] - _middle(eeg[row, ~lost[row]])) > _SPIKE * usual[row]
        if (fillers := eeg[row, lost[row] & far & (zero[row] | ~held[row])]).size:
            lost[row] |= np.isin(eeg[row], fillers)
    return lost


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else math.nan


def _usual_steps(eeg: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """For each channel, its median change, and the log odds against meeting a given value.

    Coarse counts are often zero or unchanged by chance, and fine values never are.
    """
    moves = steps > 0
    ranked = np.sort(np.where(moves, steps, np.inf), axis=1)
    usual = ranked[np.arange(len(eeg)), moves.sum(axis=1) // 2]
    spacings = np.diff(np.sort(eeg, axis=1))
    resolution = np.where(spacings > 0, spacings, np.inf).min(axis=1, initial=np.inf)
    with np.errstate(all="ignore"):
        surprise = np.log(usual / resolution)
    return usual, np.where(surprise > 0, np.minimum(surprise, _MOST_SURPRISE), 0.0)


def _unlikely(flags: Mask, surprise: Floats) -> Mask:
    """The runs in (rows, samples) that are too long for chance, given each row's log odds."""
    found = np.zeros_like(flags)
    for row in np.flatnonzero(flags.sum(axis=1) * surprise > _SURPRISE):
        for start, end in runs_of(flags[row]):
            found[row, start:end] = (end - start) * surprise[row] > _SURPRISE
    return found


def _leapt_to(values: Floats, start: int, usual: float) -> int:
    """The length of the filler that a leap lands on at `start`, or 0 if it lands on signal."""
    others = np.flatnonzero(values[start:] != values[start])
    length = int(others[0]) if len(others) else len(values) - start
    # Signal stays near where it has leapt to. A run that has not ended yet is judged again later.
    edges = values[start - 1 : start + length + 1 : length + 1] - values[start]
    least = _LEAP if length > 2 or values[start] == 0 else _SPIKE
    is_ramp = length == 1 and edges[0] * edges[-1] < 0
    return 0 if is_ramp or (np.abs(edges) <= least * usual).any() else length
