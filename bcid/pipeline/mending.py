"""Finds short losses in the latest samples and interpolates over them, ahead of the guards."""

import math
from collections import deque

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.pipeline.ring import RingBuffer

LONGEST_GAP_S = 0.3
MOST_MENDED = 0.5  # of a channel's window
MEND_EVERY_S = 0.25  # of arrived samples, at the least
_MOST_ROOM_S = 0.45  # made for gaps between two mendings, so that the guards see every sample
_CONTEXT_S = 0.15  # either side of a gap
_SPAN_S = _CONTEXT_S + LONGEST_GAP_S + MEND_EVERY_S + _MOST_ROOM_S
_RECENT_S = 10.0

LARGEST_VALUE = 1e100  # beyond it, squares overflow
_FILLER_LOG_ODDS = math.log(1e8)  # against chance, for a run to count as a filler
_MOST_LOG_ODDS = math.log(1e3)  # of one value
_JUMP = 10.0  # median steps, into a run of zeros or of one value
_SPIKE = 50.0  # median steps, to a single value and back

_HUM_HARMONICS = 3
_RIDGE = 0.03  # keeps the fit stable where few samples are left


class Mender:
    """`ring` holds the samples that arrived, with room made for those that did not.

    Nothing waits for a gap to end: an open one is filled from its start, and again once it has
    closed. A loss that is too long is left as it came, for the guards to refuse.
    """

    def __init__(self, rate_hz: float, mains_hz: float, n_rows: int, capacity: int) -> None:
        self._rate_hz, self._cycles = rate_hz, _hum_cycles(rate_hz, mains_hz)
        self._longest = round(LONGEST_GAP_S * rate_hz)
        self._context = round(_CONTEXT_S * rate_hz)
        span = round(_SPAN_S * rate_hz) + 2
        self.ring = RingBuffer(n_rows, max(capacity, span))
        self.lost_samples = 0  # on any channel, mended or not
        self._raw = RingBuffer(n_rows, span)
        self._mended = RingBuffer(n_rows, self.ring.capacity)
        self._mended_until = self._done = self._unbroken_from = 0
        self.room = 0  # the samples in `ring` that never arrived
        self._new_room = 0
        # (count of arrived samples, room made before then) for each gap that the ring may hold
        self._gaps: deque[tuple[int, int]] = deque(maxlen=self.ring.capacity)
        self._recent: deque[tuple[int, int]] = deque([(0, 0)])  # (samples in all, of them lost)
        self._skipped = 0
        self.lost_share = 0.0  # of the last ten seconds

    @property
    def arrived(self) -> int:
        return self.ring.count - self.room

    @property
    def is_in_gap(self) -> bool:
        """Whether the last sample to be looked at was mended."""
        return self._mended_until == self._done > 0

    def position(self, arrived: int) -> int:
        """Where in `ring` the sample with that number among those that arrived lies."""
        later = (room for at, room in tuple(self._gaps) if at > arrived)
        return arrived + next(later, self.room)

    def append(self, eeg: Floats) -> None:
        """Add (rows, samples)."""
        self.ring.append(eeg)
        self._raw.append(eeg)

    def bridge(self, lost_samples: int) -> bool:
        """Make room for samples that never came. False where the stream must count as broken."""
        fits = self._new_room + lost_samples <= _MOST_ROOM_S * self._rate_hz
        if 0 < lost_samples <= self._longest and fits and self.ring.count > self._unbroken_from:
            self._gaps.append((self.arrived, self.room))
            self.append(np.full((len(self.ring.latest(0)), lost_samples), np.nan))
            self.room += lost_samples
            self._new_room += lost_samples
            return True
        self.lost_samples += lost_samples
        self._skipped += lost_samples
        self.mend()
        self._unbroken_from = self.ring.count
        return False

    def mended(self, n_samples: int) -> Mask | None:
        """Which of the latest (rows, samples) were filled in. None if there are none."""
        if self._mended_until <= max(self.ring.count - n_samples, 0):
            return None
        flags: Mask = self._mended.latest(n_samples) > 0
        return flags

    def mend(self) -> None:
        """Mend all that was added since the last call."""
        now = self.ring.count
        n_new, self._done, self._new_room = now - self._done, now, 0
        if n_new:
            raw = self._raw.latest(
                min(n_new + self._longest + self._context, now - self._unbroken_from)
            )
            self._mended.append(np.zeros((len(raw), n_new)))
            if self._mended_until >= max(now - n_new, 1) or not _looks_intact(raw[:, -n_new - 2 :]):
                self._mend(raw, raw.shape[1] - n_new)
        self._update_lost_share(now + self._skipped)

    def _mend(self, raw: Floats, first_new: int) -> None:
        lost, was_mended = find_fillers(raw), self._mended.latest(raw.shape[1]) > 0
        if not (lost.any() or was_mended.any()):
            return
        eeg, mended = self.ring.latest(raw.shape[1]).copy(), was_mended.copy()
        alike: dict[bytes, list[int]] = {}
        for row in range(len(raw)):
            # A gap that was open at the last call is tested again. All before it is final.
            settled = np.flatnonzero(~was_mended[row, :first_new])
            fresh = settled[-1] + 1 if len(settled) else 0
            eeg[row, fresh:], mended[row, fresh:] = raw[row, fresh:], False
            lost[row, :fresh] |= was_mended[row, :fresh]
            for start, end in runs_of(lost[row]):
                if end > fresh and end - start <= self._longest and not lost[row].all():
                    mended[row, start:end] = True
            if mended[row, fresh:].any():
                alike.setdefault(lost[row].tobytes() + mended[row].tobytes(), []).append(row)
        for rows in alike.values():
            eeg[rows] = self._fill(raw[rows], eeg[rows], lost[rows[0]], mended[rows[0]], first_new)
        self._count_lost(raw[:, first_new:], mended[:, first_new:])
        self.ring.rewrite(eeg)
        self._mended.rewrite(mended.astype(float))
        if mended.any():
            last = int(np.flatnonzero(mended.any(axis=0))[-1])
            self._mended_until = self.ring.count - raw.shape[1] + last + 1

    def _fill(self, raw: Floats, eeg: Floats, lost: Mask, mended: Mask, first_new: int) -> Floats:
        """`eeg` with new values in the gaps that have grown or closed."""
        gaps = [(start, end) for start, end in runs_of(mended) if end >= first_new - 1]
        if not gaps:
            return eeg
        near = slice(max(gaps[0][0] - self._context, 0), gaps[-1][1] + self._context)
        if lost[near].all():
            near = slice(None)
        eeg[:, near] = np.where(
            (mended & (np.arange(len(lost)) >= gaps[0][0]))[near],
            _interpolated(raw[:, near], lost[near], self._cycles),
            eeg[:, near],
        )
        return eeg

    def _count_lost(self, raw: Floats, mended: Mask) -> None:
        """A dead channel is not packet loss, but a long run of missing values on all is."""
        empty = (~(np.abs(raw) < LARGEST_VALUE) | (raw == 0)).all(axis=0)
        self.lost_samples += int((mended.any(axis=0) | empty.all()).sum())

    def _update_lost_share(self, total: int) -> None:
        self._recent.append((total, self.lost_samples))
        while self._recent[1][0] < total - _RECENT_S * self._rate_hz:
            self._recent.popleft()
        total_before, lost_before = self._recent[0]
        self.lost_share = (self.lost_samples - lost_before) / max(total - total_before, 1)


def mend_whole(
    eeg: Floats, gaps: tuple[tuple[int, int], ...], rate_hz: float, mains_hz: float
) -> Mender:
    """A mender whose ring holds all of (channels, samples), mended."""
    n_samples, lost_at = eeg.shape[1], dict(gaps)
    mender = Mender(rate_hz, mains_hz, len(eeg), n_samples + sum(lost_at.values()))
    mendings = {*range(0, n_samples, max(int(MEND_EVERY_S * rate_hz), 1)), n_samples}
    for stop in sorted(mendings | lost_at.keys()):
        mender.append(eeg[:, mender.arrived : stop])
        if stop in mendings:
            mender.mend()
        if stop in lost_at:
            mender.bridge(lost_at[stop])
    return mender


def runs_of(flags: Mask) -> list[tuple[int, int]]:
    """The start and the end of each run of true values in (samples,)."""
    padded = np.concatenate(([False], flags, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _looks_intact(eeg: Floats) -> bool:
    """A quick test that clears most of (channels, samples), and never clears a filler."""
    sizes = np.abs(eeg)
    if eeg.shape[1] < 3 or not (sizes.max() < LARGEST_VALUE and sizes.min() > 0):
        return False
    steps = np.abs(eeg[:, 1:] - eeg[:, :-1])
    held = steps == 0
    if (held[:, 1:] & held[:, :-1]).any():
        return False
    steps.sort(axis=1)
    return bool((steps[:, -1] < _JUMP * steps[:, steps.shape[1] // 2]).all())


def find_fillers(eeg: Floats) -> Mask:
    """Which values of (channels, samples) a receiver put in place of lost ones, at any scale.

    Those are NaN, zeros, a rail, or the last good value again.
    """
    missing = ~(np.abs(eeg) < LARGEST_VALUE)
    eeg = np.where(missing, np.nan, eeg)
    steps = np.abs(np.diff(eeg, prepend=np.nan))  # into each sample
    held, zero = steps == 0, eeg == 0
    median_step, log_odds = _median_steps(eeg, steps)
    lost = missing | _unlikely(zero, log_odds)
    # One repeat is no loss: senders add it to make up for drift, or to double their rate.
    all_held = held.all(axis=0, keepdims=True)
    all_held &= np.roll(all_held, 1) | np.roll(all_held, -1)
    lost |= _unlikely(all_held, log_odds.sum(keepdims=True))
    lost |= _unlikely(zero.all(axis=0, keepdims=True), log_odds.sum(keepdims=True))
    for row, start in np.argwhere(steps > _JUMP * median_step[:, np.newaxis]):
        if not lost[row, start - 1] or eeg[row, start] == 0:
            lost[row, start : start + _filler_after_jump(eeg[row], start, median_step[row])] = True
    for row in np.flatnonzero(lost.any(axis=1)):
        # A filler that is known by one run is known everywhere, such as straight after a gap.
        far = np.abs(eeg[row] - _median(eeg[row, ~lost[row]])) > _SPIKE * median_step[row]
        if (fillers := eeg[row, lost[row] & far & (zero[row] | ~held[row])]).size:
            lost[row] |= np.isin(eeg[row], fillers)
    return lost


def _median(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else math.nan


def _median_steps(eeg: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """For each channel, its median change, and the log odds against meeting a given value.

    Coarse counts are often zero or unchanged by chance, and fine values never are.
    """
    moves = steps > 0
    ranked = np.sort(np.where(moves, steps, np.inf), axis=1)
    median_step = ranked[np.arange(len(eeg)), moves.sum(axis=1) // 2]
    spacings = np.diff(np.sort(eeg, axis=1))
    resolution = np.where(spacings > 0, spacings, np.inf).min(axis=1, initial=np.inf)
    with np.errstate(all="ignore"):
        log_odds = np.log(median_step / resolution)
    return median_step, np.where(log_odds > 0, np.minimum(log_odds, _MOST_LOG_ODDS), 0.0)


def _unlikely(flags: Mask, log_odds: Floats) -> Mask:
    """The runs in (rows, samples) that are too long for chance, given each row's log odds."""
    found = np.zeros_like(flags)
    for row in np.flatnonzero(flags.sum(axis=1) * log_odds > _FILLER_LOG_ODDS):
        for start, end in runs_of(flags[row]):
            found[row, start:end] = (end - start) * log_odds[row] > _FILLER_LOG_ODDS
    return found


def _filler_after_jump(values: Floats, start: int, median_step: float) -> int:
    """The length of the filler that starts with a jump at `start`, or 0 if that is signal."""
    others = np.flatnonzero(values[start:] != values[start])
    length = int(others[0]) if len(others) else len(values) - start
    # After a real step, the signal stays near its new level. An open run is tested again later.
    edges = values[start - 1 : start + length + 1 : length + 1] - values[start]
    least = _JUMP if length > 2 or values[start] == 0 else _SPIKE
    is_ramp = length == 1 and edges[0] * edges[-1] < 0
    return 0 if is_ramp or (np.abs(edges) <= least * median_step).any() else length


def _hum_cycles(rate_hz: float, mains_hz: float) -> Floats:
    """Cycles in a sample, for each line of hum. Both 50 and 60 Hz, as the setting may be wrong."""
    lines_hz = {50.0, 60.0, *(mains_hz * n for n in range(1, _HUM_HARMONICS + 1))}
    return np.array(sorted(hz / rate_hz for hz in lines_hz if hz < rate_hz / 2))


def _interpolated(eeg: Floats, lost: Mask, cycles: Floats) -> Floats:
    """A copy of (channels, samples) with new values at `lost` (samples,), which is not all true.

    They are a straight line, which adds no response, plus the mains hum. Hum that was chopped at
    each lost packet would have sidebands, which a decoder could take for a response.
    """
    known, gaps = np.flatnonzero(~lost), np.flatnonzero(lost)
    waves = _hum_basis(len(lost), cycles)
    # Fitted to the changes between samples, in which offsets and slow EEG count for little.
    weights = 1 / np.sqrt(np.diff(known))
    changes = np.diff(waves[:, known]) * weights
    gram = changes @ changes.T
    gram += np.eye(len(gram)) * (_RIDGE * gram.trace() / max(len(gram) * len(known), 1) + 1e-12)
    hum = np.linalg.solve(gram, changes @ (np.diff(eeg[:, known]) * weights).T).T @ waves
    whole = eeg.copy()
    for row, rest in enumerate(eeg[:, known] - hum[:, known]):
        whole[row, gaps] = np.interp(gaps, known, rest) + hum[row, gaps]
    return whole


def _hum_basis(n_samples: int, cycles: Floats) -> Floats:
    """(waves, samples) that allow each line's amplitude and phase to drift."""
    phase = 2 * np.pi * np.outer(cycles, np.arange(n_samples))
    steady = np.vstack([np.cos(phase), np.sin(phase)])
    return np.vstack([steady, steady * np.linspace(-1, 1, n_samples)])
