"""Mends short losses in the latest samples, ahead of the guards."""

from collections import deque

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.pipeline.fillers import LARGEST_VALUE, find_fillers, looks_whole, runs_of
from bcid.pipeline.filling import filled, hum_cycles
from bcid.pipeline.ring import RingBuffer

LONGEST_GAP_S = 0.3
MOST_MENDED = 0.5  # of a channel's window
MEND_EVERY_S = 0.25  # of arrived samples, at the least
_MOST_ROOM_S = 0.45  # made for gaps between two mendings, so that the guards see every sample
_CONTEXT_S = 0.15  # either side of a gap
_SPAN_S = _CONTEXT_S + LONGEST_GAP_S + MEND_EVERY_S + _MOST_ROOM_S
_RECENT_S = 10.0


class Mender:
    """`ring` holds the samples that arrived, with room made for those that did not.

    Nothing waits for a gap to end: an open one is filled from its start, and again once it has
    closed. A loss that is too long is left as it came, for the guards to refuse.
    """

    def __init__(self, rate_hz: float, mains_hz: float, n_rows: int, capacity: int) -> None:
        self._rate_hz, self._cycles = rate_hz, hum_cycles(rate_hz, mains_hz)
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
            if self._mended_until >= max(now - n_new, 1) or not looks_whole(raw[:, -n_new - 2 :]):
                self._mend(raw, raw.shape[1] - n_new)
        self._tally(now + self._skipped)

    def _mend(self, raw: Floats, first_new: int) -> None:
        lost, was_mended = find_fillers(raw), self._mended.latest(raw.shape[1]) > 0
        if not (lost.any() or was_mended.any()):
            return
        eeg, mended = self.ring.latest(raw.shape[1]).copy(), was_mended.copy()
        alike: dict[bytes, list[int]] = {}
        for row in range(len(raw)):
            # What was open at the last call is judged afresh, and all before it stands.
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
        self._count(raw[:, first_new:], mended[:, first_new:])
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
            filled(raw[:, near], lost[near], self._cycles),
            eeg[:, near],
        )
        return eeg

    def _count(self, raw: Floats, mended: Mask) -> None:
        """A dead channel is no loss of the link's, but a long run of nothing on all of them is."""
        empty = (~(np.abs(raw) < LARGEST_VALUE) | (raw == 0)).all(axis=0)
        self.lost_samples += int((mended.any(axis=0) | empty.all()).sum())

    def _tally(self, total: int) -> None:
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
