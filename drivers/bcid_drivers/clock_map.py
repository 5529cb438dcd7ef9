"""Maps two clocks onto each other, from the times of ordinary requests and answers.

A busy computer or link only ever adds delay. So the map is a straight line between the quickest
requests and the quickest answers (Moon, Skelly and Towsley, 1999, Proc. IEEE INFOCOM, 227-234).
"""

from collections import deque

import numpy as np

from bcid.ports import Floats

LARGEST_SPEED_ERROR = 0.02  # no resonator is further off, so the host's clock must be at fault
_USUAL_SPEED_ERROR = 0.005
_EXCHANGES = 480
_RESOLUTION_S = 0.0001
_JUMP_S = 0.05
_GRID = np.linspace(-1, 1, 33)
_REFINEMENTS = 4


class ClockMap:
    """One end asks, and notes when. The other stamps its answer by its own clock."""

    def __init__(self, answers_wait: bool = False) -> None:
        """If `answers_wait` for a busy thread, the line runs along the quickest requests."""
        self.speed = 1.0  # the answerer's seconds in one of the asker's
        self._answers_share = 0.0 if answers_wait else 0.5
        self._asker_s = self._answerer_s = 0.0  # a point on the line
        self._exchanges: deque[tuple[float, float, float]] = deque(maxlen=_EXCHANGES)

    @property
    def is_known(self) -> bool:
        return bool(self._exchanges)

    def asker_s(self, answerer_s: float) -> float:
        return self._asker_s + (answerer_s - self._answerer_s) / self.speed

    def answerer_s(self, asker_s: float) -> float:
        return self._answerer_s + (asker_s - self._asker_s) * self.speed

    def note(self, asked_s: float, stamp_s: float, answered_s: float) -> None:
        if not asked_s - _JUMP_S < self.asker_s(stamp_s) < answered_s + _JUMP_S:
            self._exchanges.clear()  # one clock has stood still, as a computer's does in sleep
        self._exchanges.append((asked_s, stamp_s, answered_s))
        asks_s, stamps_s, answers_s = (np.array(self._exchanges) - self._exchanges[-1]).T
        # Each leg's delay, with the asker's clock taken as it is, and less that of the last.
        requests_s, replies_s = stamps_s - asks_s, answers_s - stamps_s
        lag = _likeliest_lag(stamps_s, requests_s, replies_s)
        earliest_s = asked_s - (requests_s - lag * stamps_s).min()
        latest_s = answered_s + (replies_s + lag * stamps_s).min()
        self._asker_s = float(earliest_s + self._answers_share * (latest_s - earliest_s))
        self._answerer_s, self.speed = stamp_s, 1 / (1 - lag)


def _likeliest_lag(stamps_s: Floats, requests_s: Floats, replies_s: Floats) -> float:
    """The share by which the asker's clock is the slower. All three arrays are (exchanges,).

    It is the posterior mean, if each leg's delay is a constant plus an exponential one.
    """
    legs_s = [(leg - leg.mean(), sign) for leg, sign in ((requests_s, 1), (replies_s, -1))]
    lag, reach = 0.0, LARGEST_SPEED_ERROR
    for _ in range(_REFINEMENTS):
        lags = lag + reach * _GRID
        drifts_s = np.outer(lags, stamps_s - stamps_s.mean())
        log_odds = -((lags / _USUAL_SPEED_ERROR) ** 2) / 2
        for leg_s, sign in legs_s:
            mean_waits_s = (sign * drifts_s - leg_s).max(axis=1)
            log_odds -= len(stamps_s) * np.log(mean_waits_s + _RESOLUTION_S)
        weights = np.exp(log_odds - log_odds.max())
        weights /= weights.sum()
        lag = float(weights @ lags)
        reach = max(4 * np.sqrt(weights @ (lags - lag) ** 2), reach * (_GRID[1] - _GRID[0]))
    return float(np.clip(lag, -LARGEST_SPEED_ERROR, LARGEST_SPEED_ERROR))
