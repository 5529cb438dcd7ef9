"""Finds lost samples in time stamps, but only in stamps that have proved to be exact."""

import numpy as np

from bcid.common.arrays import Floats

_TOLERANCE = 0.01  # of a sample period
_PROOF_S = 2.0
_BREAK_S = 0.4
_LONGEST_GAP_S = 2.0  # a longer loss would have left the stream silent, so it is a clock's jump


class StampWatch:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._period_s = 1 / rate_hz
        self._last_s: float | None = None
        self._exact_steps = 0

    def follow_on(self, stamps_s: Floats) -> bool:
        """Whether a chunk's stamps go on from the last one's with no long break."""
        return self._last_s is not None and bool(0 < stamps_s[0] - self._last_s < _BREAK_S)

    def gaps(self, stamps_s: Floats) -> tuple[tuple[int, int], ...]:
        """(index of the sample after a gap, samples lost), for the stamps (samples,) of a chunk."""
        before_s = stamps_s[0] - self._period_s if self._last_s is None else self._last_s
        self._last_s = stamps_s[-1]
        with np.errstate(all="ignore"):
            steps = (stamps_s - np.concatenate(([before_s], stamps_s[:-1]))) / self._period_s
            odd = np.flatnonzero(~(np.abs(steps - 1) < _TOLERANCE))
            lost = np.round(steps[odd]) - 1
            whole = np.abs(steps[odd] - 1 - lost) < 3 * _TOLERANCE
        if not (whole & (lost >= 1) & (lost <= _LONGEST_GAP_S * self._rate_hz)).all():
            self._exact_steps = 0
            return ()
        proved = self._exact_steps >= _PROOF_S * self._rate_hz
        self._exact_steps += len(steps) - len(odd)
        return tuple(zip(odd.tolist(), lost.astype(int).tolist(), strict=True)) if proved else ()
