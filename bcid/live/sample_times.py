"""When each sample was recorded, to about a millisecond and up to a constant delay.

`SampleClock` must notice trouble at once. This is slow and steady instead, for the lights' phases.
"""

import math
from typing import NamedTuple

import numpy as np

from bcid.common.arrays import Floats

_BLOCK_S = 1.0  # whose least lag makes one point
_LEAST_POINTS, _MOST_POINTS = 8, 150
_MEMORY_S = 16.0  # at a scatter of 1 ms. More scatter needs more points, but clocks wander.
_SCATTER_POINTS = 40
_LEAST_SCATTER_S = 0.0003
_OUTLIER = 4.0  # times the scatter
_STEP_POINTS = 3  # outliers in a row that agree, which show that samples were lost unseen
_MOST_OUTLIERS = 10  # in a row, before it starts afresh
_SETTLED_S, _UNSETTLED_S = 0.0008, 0.0015  # standard errors
_MENDING_BLOCKS = 15
_OUTDONE = 2.0  # times the other way's error
_MOST_DRIFT = 0.02  # beyond it, the declared rate is wrong


class Timing(NamedTuple):
    newest_s: float  # when the newest sample was recorded
    stretch: float = 1.0  # the host's seconds in one of EEG


class SampleTimes:
    """A read ends on few of the samples, so a sender's stamps often tell more than arrivals.

    They may be on any clock, or made up. So they are a second way from the count of samples to
    the host's clock, which is given up if its two legs together scatter much more.
    """

    def __init__(self) -> None:
        self._eeg_s = 0.0  # of the newest sample, with those that are known to be lost
        self._by_arrival, self._by_stamps = (_Envelope(),), (_Envelope(), _Envelope())
        self._way: tuple[_Envelope, ...] = self._by_stamps
        self._is_settled = False

    def interrupt(self) -> None:
        """Any number of samples may be missing before the next."""
        for envelope in (*self._by_arrival, *self._by_stamps):
            envelope.interrupt()
        self._is_settled = False

    def add(self, since_s: Floats, stamps_s: Floats | None, arrived_s: float) -> Timing | None:
        """Take a chunk's (samples,), as EEG time since the last one's. None until it is sure."""
        eeg_s = self._eeg_s + since_s
        last_s = self._eeg_s = float(eeg_s[-1])
        self._by_arrival[0].add(last_s, arrived_s - last_s, arrived_s)
        if stamps_s is not None and np.abs(stamps_s).max() < 1e12:
            to_stamp, to_host = self._by_stamps
            least = np.argmin(stamps_s - eeg_s * (1 + to_stamp.drift))
            to_stamp.add(float(eeg_s[least]), float(stamps_s[least] - eeg_s[least]), arrived_s)
            to_host.add(last_s, arrived_s - float(stamps_s[-1]), arrived_s)
        else:
            self._by_stamps[0].interrupt()
            if self._way is self._by_stamps:
                self._way, self._is_settled = self._by_arrival, False
        self._choose()
        if not self._is_settled:
            return None
        lag_s = sum(envelope.lag_at(last_s) for envelope in self._way)
        drift = sum(envelope.drift for envelope in self._way)
        return Timing(last_s + lag_s, 1 + drift) if abs(drift) < _MOST_DRIFT else None

    def _choose(self) -> None:
        """Each way has its own constant, so one is kept for as long as it serves."""

        def error_s(way: tuple[_Envelope, ...]) -> float:
            return math.hypot(*(envelope.error_s for envelope in way))

        way = self._way
        other = self._by_arrival if way is self._by_stamps else self._by_stamps
        is_outdone = _OUTDONE * error_s(other) < error_s(way) > _UNSETTLED_S
        if is_outdone and not all(envelope.may_mend for envelope in way):
            way, self._is_settled = other, False
        self._way = way
        self._is_settled = error_s(way) < (_UNSETTLED_S if self._is_settled else _SETTLED_S)


class _Envelope:
    """A line through the least lag of each block, as transport only ever adds to a lag."""

    def __init__(self) -> None:
        self.drift = 0.0
        self.error_s = math.inf  # of the line's newest end
        self._scatter_s = math.inf
        self._end = (0.0, 0.0)  # the EEG time and the lag there
        self._points = np.empty((0, 3))  # EEG time, lag, and 1 if it is from before the last step
        self._outliers: list[tuple[float, float]] = []
        self._is_interrupted = False
        self._least: tuple[float, float, float] | None = None
        self._block_end_s = 0.0
        self._n_blocks = 0

    @property
    def may_mend(self) -> bool:
        """Whether it has had too little time since it began, or last fitted well."""
        return self._n_blocks < _MENDING_BLOCKS

    def interrupt(self) -> None:
        self._is_interrupted, self._least, self._outliers = True, None, []
        self.error_s, self._n_blocks = math.inf, 0

    def lag_at(self, eeg_s: float) -> float:
        return self._end[1] + self.drift * (eeg_s - self._end[0])

    def add(self, eeg_s: float, lag_s: float, now_s: float) -> None:
        candidate = (lag_s - self.drift * (eeg_s - self._end[0]), eeg_s, lag_s)
        if self._least is None:
            self._least, self._block_end_s = candidate, now_s + _BLOCK_S
        self._least = min(self._least, candidate)
        if now_s >= self._block_end_s:
            self._add_point(*self._least[1:])
            self._n_blocks = 0 if self.error_s < _SETTLED_S else self._n_blocks + 1
            self._least = (math.inf, eeg_s, lag_s)
            self._block_end_s = max(self._block_end_s + _BLOCK_S, now_s + _BLOCK_S / 2)

    def _add_point(self, eeg_s: float, lag_s: float) -> None:
        if self._is_interrupted and len(self._points) < _LEAST_POINTS:
            self._forget()
        limit_s = _OUTLIER * self._scatter_s
        if not self._is_interrupted and abs(lag_s - self.lag_at(eeg_s)) < limit_s:
            return self._fit([(eeg_s, lag_s)])
        self._outliers.append((eeg_s, lag_s))
        if len(self._outliers) < _STEP_POINTS:
            return None
        self.error_s, latest = math.inf, self._outliers[-_STEP_POINTS:]
        steps_s = [lag_s - self.lag_at(eeg_s) for eeg_s, lag_s in latest]
        if max(steps_s) - min(steps_s) < limit_s:
            step_s = float(np.median(steps_s))
            self._points[:, 1] += step_s
            self._points[:, 2] = 1
            self._end = (self._end[0], self._end[1] + step_s)
            self._fit(latest)
        elif len(self._outliers) >= _MOST_OUTLIERS:
            self._forget()
        return None

    def _forget(self) -> None:
        self._points, self._outliers, self._is_interrupted = self._points[:0], [], False
        self._scatter_s = math.inf

    def _fit(self, new: list[tuple[float, float]]) -> None:
        """Least squares, in which old points and far ones count for less."""
        self._outliers, self._is_interrupted = [], False
        self._points = np.vstack([self._points, [(*point, 0) for point in new]])[-_MOST_POINTS:]
        eeg_s, lags_s, is_earlier = self._points.T
        n_points, half = len(eeg_s), len(eeg_s) // 2
        if n_points <= 2 * _LEAST_POINTS:  # medians, since a stream often starts unevenly
            if half:
                spans_s = np.maximum(eeg_s[half:] - eeg_s[:-half], 1e-3)
                self.drift = float(np.median((lags_s[half:] - lags_s[:-half]) / spans_s))
            self._end = (eeg_s[-1], float(np.median(lags_s - self.drift * (eeg_s - eeg_s[-1]))))
        if n_points < _LEAST_POINTS:
            return
        since_s = eeg_s - eeg_s[-1]
        residuals_s = lags_s - self.lag_at(eeg_s[-1]) - self.drift * since_s
        recent_s = np.abs(residuals_s[-_SCATTER_POINTS:])
        # Few points fit a line too well.
        scatter_s = 1.5 * float(np.median(recent_s)) * (1 + _LEAST_POINTS / n_points)
        self._scatter_s = max(scatter_s, _LEAST_SCATTER_S)
        weights = np.exp(since_s / (_MEMORY_S * (self._scatter_s / 0.001) ** 0.4))
        weights /= 1 + (residuals_s / (2.5 * self._scatter_s)) ** 2
        terms = np.array([np.ones(n_points), since_s, is_earlier])
        solver = np.linalg.pinv((terms * weights) @ terms.T, hermitian=True) @ (terms * weights)
        lag_s, drift, step_s = solver @ residuals_s
        self._end = (eeg_s[-1], self.lag_at(eeg_s[-1]) + lag_s)
        self.drift += drift
        lags_s -= step_s * is_earlier
        self.error_s = self._scatter_s * float(np.linalg.norm(solver[0]))
