"""Finds lost samples in time stamps, but only in stamps that have proved to be exact."""

import numpy as np

from bcid.common.arrays import Floats

Gaps = tuple[tuple[int, int], ...]  # (index of the sample after a gap, samples lost)

_TOLERANCE = 0.01  # of a sample period
_FIRST_NEEDED_STEPS = 8
_NEEDED_S = 2.0  # of exact stamps, once a stamp has been irregular
_BREAK_S = 0.4
_LONGEST_GAP_S = 2.0  # a longer loss would have left the stream silent, so it is a clock's jump


class StampWatch:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last_s: float | None = None
        self._exact_steps, self._exact_periods = 0, 0.0
        self._needed_steps: float = _FIRST_NEEDED_STEPS
        self._has_counter = False

    def follow_on(self, stamps_s: Floats) -> bool:
        """Whether a chunk's stamps go on from the last one's with no long break."""
        return self._last_s is not None and bool(0 < stamps_s[0] - self._last_s < _BREAK_S)

    def gaps(self, stamps_s: Floats | None, counted: Gaps = ()) -> Gaps:
        """The gaps in a chunk, from its stamps (samples,) and from what a packet counter found.

        A counter outranks the stamps: once it has shown a loss, they are ignored.
        """
        stamped = () if stamps_s is None else self._stamped(stamps_s)
        self._has_counter |= bool(counted)
        return counted if self._has_counter else stamped

    def _stamped(self, stamps_s: Floats) -> Gaps:
        before_s = stamps_s[0] - 1 / self._rate_hz if self._last_s is None else self._last_s
        self._last_s = stamps_s[-1]
        with np.errstate(all="ignore"):
            steps = (stamps_s - np.concatenate(([before_s], stamps_s[:-1]))) * self._rate_hz
            exact = np.abs(steps - 1) < _TOLERANCE
            irregular = np.flatnonzero(~exact)
            n_exact = self._exact_steps + irregular - np.arange(len(irregular))
            self._exact_steps += len(steps) - len(irregular)
            self._exact_periods += float(steps[exact].sum())
            if not len(irregular):
                return ()
            # In the stamps' own period, since a true rate is never quite the declared one.
            spans = steps[irregular] * self._exact_steps / np.float64(self._exact_periods)
            lost = np.round(spans) - 1
            whole = np.abs(spans - 1 - lost) < 3 * _TOLERANCE
        if not (whole & (lost >= 1) & (lost <= _LONGEST_GAP_S * self._rate_hz)).all():
            self._exact_steps, self._exact_periods = 0, 0.0
            self._needed_steps = _NEEDED_S * self._rate_hz
            return ()
        kept = n_exact >= self._needed_steps
        return tuple(zip(irregular[kept].tolist(), lost[kept].astype(int).tolist(), strict=True))
