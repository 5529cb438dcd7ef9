"""When samples were recorded, and at what true rate, judged from when they arrive.

Time stamps play no part: senders put anything in them.
"""

from collections import deque
from itertools import combinations, pairwise
from statistics import median

_SECONDS_KEPT = 9
_SECONDS_TO_JUDGE = 6
_SECONDS_RECENT = 3


class SampleClock:
    """A chunk's lag is its arrival less the EEG time at its end. Transport only ever adds to it,
    so the least lag of each second is the best guide."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._eeg_s = 0.0
        self._lag_s = 0.0
        self._first_s: float | None = None
        self._second = -1
        self._least: deque[tuple[float, float]] = deque(maxlen=_SECONDS_KEPT)  # (lag, arrival)
        self.true_rate_hz: float | None = None  # None until there is enough to judge by

    def add(self, n_samples: int, arrived_s: float) -> None:
        """`n_samples` includes any that are known to be lost."""
        self._eeg_s += n_samples / self._rate_hz
        self._lag_s = arrived_s - self._eeg_s
        if self._first_s is None:
            self._first_s = arrived_s
        second = int(arrived_s - self._first_s)
        if second == self._second:
            self._least[-1] = min(self._least[-1], (self._lag_s, arrived_s))
            return
        if len(self._least) >= _SECONDS_TO_JUDGE:
            self.true_rate_hz = self._rate_hz * (1 - self._drift())
        self._second = second
        self._least.append((self._lag_s, arrived_s))

    @property
    def newest_s(self) -> float:
        """When the newest sample was recorded, at the latest."""
        return self._eeg_s + min(self._recent_lags_s())

    @property
    def gained_s(self) -> float:
        """How much more EEG has come lately than time has passed. A backlog does this."""
        return self._recent_lags_s()[0] - self._lag_s

    def _recent_lags_s(self) -> list[float]:
        return [lag_s for lag_s, _ in self._least][-_SECONDS_RECENT:]

    def _drift(self) -> float:
        def slope(early: tuple[float, float], late: tuple[float, float]) -> float:
            return (late[0] - early[0]) / (late[1] - early[1])

        # Slopes over all pairs are precise, but one hiccup tilts them; neighbours' ignore it.
        precise = median(slope(*pair) for pair in combinations(self._least, 2))
        robust = median(slope(*pair) for pair in pairwise(self._least))
        return precise if robust * precise >= precise**2 / 2 else robust
