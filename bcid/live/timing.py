"""When samples were recorded, and at what true rate, judged from when they arrive.

Time stamps play no part: senders put anything in them.
"""

from collections import deque
from itertools import combinations, pairwise
from statistics import median

from bcid.live.safety import STALE_S

_SECONDS_KEPT = 9
_SECONDS_TO_JUDGE = 6
_SECONDS_RECENT = 3
_EARLY_WHILE_SETTLING_S = 0.25


class SampleClock:
    """A chunk's lag is its arrival less the EEG time at its end. Transport only ever adds to it,
    so the least lag of each second is the best guide."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._eeg_s = 0.0
        self._settling = (0.0, 0.0)  # (lag, arrival) at the start, or when last catching up
        self.is_catching_up = False  # the last chunk came far too early: those before were late
        self._first_s: float | None = None
        self._second = -1
        self._least: deque[tuple[float, float]] = deque(maxlen=_SECONDS_KEPT)  # (lag, arrival)
        self.true_rate_hz: float | None = None  # None until there is enough to judge by

    def add(self, n_samples: int, arrived_s: float) -> None:
        """`n_samples` includes any that are known to be lost."""
        self._eeg_s += n_samples / self._rate_hz
        point = (arrived_s - self._eeg_s, arrived_s)
        self.is_catching_up = self._first_s is not None and self._is_early(*point)
        if self._first_s is None:
            self._first_s, self._settling = arrived_s, point
        elif self.is_catching_up:
            self._settling = point
        second = int(arrived_s - self._first_s)
        if second == self._second:
            self._least[-1] = min(self._least[-1], point)
            return
        if len(self._least) >= _SECONDS_TO_JUDGE:
            self.true_rate_hz = self._rate_hz * (1 - self._drift())
        self._second = second
        self._least.append(point)

    @property
    def newest_s(self) -> float:
        """When the newest sample was recorded, at the latest."""
        return self._eeg_s + min(self._recent_lags_s())

    def _is_early(self, lag_s: float, arrived_s: float) -> bool:
        if arrived_s - self._settling[1] < _SECONDS_RECENT:
            return lag_s < self._settling[0] - _EARLY_WHILE_SETTLING_S
        return lag_s < self._recent_lags_s()[0] - STALE_S

    def _recent_lags_s(self) -> list[float]:
        return [lag_s for lag_s, _ in self._least][-_SECONDS_RECENT:]

    def _drift(self) -> float:
        def slope(early: tuple[float, float], late: tuple[float, float]) -> float:
            return (late[0] - early[0]) / (late[1] - early[1])

        # Slopes over all pairs are precise, but one hiccup tilts them; neighbours' ignore it.
        precise = median(slope(*pair) for pair in combinations(self._least, 2))
        robust = median(slope(*pair) for pair in pairwise(self._least))
        return precise if robust * precise >= precise**2 / 2 else robust
