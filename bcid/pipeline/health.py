"""Decides from the samples alone which channels can be decoded. Nothing depends on their scale."""

from enum import StrEnum

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.decoders.base import Setup
from bcid.pipeline.cap import SPAN_S, CapWatch
from bcid.pipeline.mending import LARGEST_VALUE, MEND_EVERY_S, MOST_MENDED
from bcid.pipeline.repeats import RepeatWatch
from bcid.pipeline.ring import RingBuffer

CHECK_EVERY_S = MEND_EVERY_S
HISTORY_S = SPAN_S
_FLAT_S = 0.12
_RAILED_SHARE = 0.4


class Defect(StrEnum):
    LOST = "lost"  # for too long, or too often, to be mended
    REPEATED = "repeated"
    CAP_OFF = "cap off"
    FLAT = "flat"
    RAILED = "railed"
    COPY = "copy"


def _any(flags: Mask, axis: int) -> Mask:
    return np.asarray(flags.any(axis=axis))


def _ends_of_runs(flags: Mask, length: int) -> Mask:
    """True wherever the last `length` flags along the last axis were all true."""
    totals = np.cumsum(flags, axis=-1, dtype=np.int64)
    totals[..., length:] -= totals[..., :-length].copy()
    ends: Mask = totals >= length
    return ends


class Health:
    """A defect makes a channel unusable for every window that overlaps it."""

    def __init__(self, setup: Setup, n_rows: int, window_samples: int) -> None:
        self.usable: Mask = np.ones(n_rows, bool)  # for the window that ends at the last check
        self._rate_hz = setup.rate_hz
        self._window_samples = window_samples
        self._clean_from = np.zeros(n_rows, int)
        self._defects = np.full(n_rows, None, object)
        self._checked = 0
        self._flat_samples = max(round(_FLAT_S * setup.rate_hz), 12)
        self.cap = CapWatch(setup)
        self._repeats = RepeatWatch(setup.rate_hz, n_rows)

    def defects(self) -> list[Defect | None]:
        """Why each row is unusable, or None where it is usable."""
        return [None if ok else why for ok, why in zip(self.usable, self._defects, strict=True)]

    def is_sound(self, n_channels: int) -> bool:
        """Whether the last check found one of the first `n_channels` free of new defects."""
        return bool((self._clean_from[:n_channels] < max(self._checked, 1)).any())

    def mark_gap(self, sample: int, lost_samples: int) -> None:
        if not lost_samples:  # a sender that has restarted may well play the same file again
            self._repeats = RepeatWatch(self._rate_hz, len(self.usable))
        self._mark(np.ones_like(self.usable), sample, Defect.LOST)
        self.usable = np.full_like(self.usable, sample == 0)

    def check(self, ring: RingBuffer, mended: Mask | None) -> None:
        """`mended` flags the filled-in values of the latest window: (rows, samples)."""
        now, n_new = ring.count, ring.count - self._checked
        self._checked = now
        eeg = ring.latest(self.cap.span_samples)
        missing = ~(np.abs(eeg) < LARGEST_VALUE)
        if missing.any():
            eeg = np.where(missing, 0.0, eeg)
            self._mark(_any(missing[:, -n_new:], axis=1), now, Defect.LOST)
        if eeg.shape[1] >= CHECK_EVERY_S * self._rate_hz - 1:
            self._check_values(eeg, now, n_new, present=~_any(missing, axis=1))
        self.usable = self._clean_from <= max(now - self._window_samples, 0)
        if mended is not None:
            heavy = self.usable & (mended.sum(axis=1) > MOST_MENDED * self._window_samples)
            self._defects[heavy] = Defect.LOST
            self.usable &= ~heavy

    def _check_values(self, eeg: Floats, now: int, n_new: int, present: Mask) -> None:
        held = eeg[:, 1:] == eeg[:, :-1]
        empty = ~_any(eeg != 0, axis=0)
        if empty.any() and _ends_of_runs(empty, self._flat_samples)[-n_new:].any():
            self._mark(np.ones_like(present), now, Defect.LOST)
            return
        stuck = self._stuck(eeg, held, now, n_new, present)
        good = present & ~stuck & ~self._copies(eeg, now, present & ~stuck)
        everything = np.ones_like(present)
        if self._repeats.has_repeat(eeg[:, -(n_new + self._repeats.hashed_samples - 1) :]):
            self._mark(everything, now, Defect.REPEATED)
        elif good.any() and self.cap.is_off(eeg[good]):
            self._mark(everything, now, Defect.CAP_OFF)

    def _stuck(self, eeg: Floats, held: Mask, now: int, n_new: int, present: Mask) -> Mask:
        flat: Mask = np.zeros_like(present)
        flat_samples = self._flat_samples
        if held.sum(axis=1).max() >= min(flat_samples, held.shape[1] / 4):
            flat = _any(_ends_of_runs(held, flat_samples)[:, -n_new:], axis=1) | held.all(axis=1)
            extreme = (eeg == eeg.max(axis=1)[:, None]) | (eeg == eeg.min(axis=1)[:, None])
            railed = extreme.mean(axis=1) > _RAILED_SHARE
            self._mark(present & railed & ~flat, now, Defect.RAILED)
            self._mark(present & flat, now, Defect.FLAT)
            flat |= railed
        return flat

    def _copies(self, eeg: Floats, now: int, candidates: Mask) -> Mask:
        firsts: dict[bytes, int] = {}
        copies = np.array(
            [
                bool(candidate) and firsts.setdefault(values.tobytes(), row) != row
                for row, (values, candidate) in enumerate(zip(eeg, candidates, strict=True))
            ]
        )
        self._mark(copies, now, Defect.COPY)
        return copies

    def _mark(self, rows: Mask, until: int, defect: Defect) -> None:
        self._clean_from[rows] = until
        self._defects[rows] = defect
