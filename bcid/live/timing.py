"""When samples were recorded, and at what true rate, judged from when they arrive.

Senders put anything in time stamps, so those only ever confirm what the arrivals show.
"""

from collections import deque
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple

from bcid.control.safety import STALE_S

_SECONDS_KEPT = 9
_SECONDS_TO_JUDGE = 6
_SECONDS_RECENT = 3
_EARLY_WHILE_SETTLING_S = 0.25
_EARLY_WHILE_BEHIND_S = 0.03
_CAUGHT_UP_S = 0.1
_CLOCK_DRIFT = 0.002  # that an amplifier and a computer may honestly differ by
_STAMPS_AGREE_S = 0.3
_STALL_S = 0.15


class _Point(NamedTuple):
    lag_s: float  # a chunk's arrival, less the EEG time at its end
    arrived_s: float


class SampleClock:
    """Transport only ever adds to the lag, so the least lag of each second is the best guide.

    After a silence the lag is higher, either for good, as samples were lost, or until a backlog has
    drained. So a lag that falls shows that the EEG before it was old.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.eeg_s = 0.0
        self._least: deque[_Point] = deque(maxlen=_SECONDS_KEPT)
        self._first_s, self._second = 0.0, -1
        self._settling = _Point(0.0, 0.0)  # at the start, or when the lag last fell
        self._lag_before_s: float | None = None  # the silence
        self._is_behind = False
        self.has_backlog = False
        # Two estimates, in rising order of their error. None until there is enough to judge by.
        self.true_rates_hz: tuple[float, float] | None = None

    def resume(self, expects_backlog: bool) -> None:
        """The next chunk ends a silence."""
        if self._least and not self._is_behind:
            self._lag_before_s = min(self._recent_lags_s())
        self._is_behind |= expects_backlog and self._lag_before_s is not None
        self._least.clear()
        self.true_rates_hz = None

    def add(self, n_samples: int, arrived_s: float) -> None:
        """`n_samples` includes any that are known to be lost."""
        self.eeg_s += n_samples / self._rate_hz
        point = _Point(arrived_s - self.eeg_s, arrived_s)
        if not self._least:
            self._first_s, self._second, self._settling = arrived_s, 0, point
            self._least.append(point)
        self._judge_backlog(point)
        second = int(arrived_s - self._first_s)
        if second == self._second:
            self._least[-1] = min(self._least[-1], point)
            return
        if len(self._least) >= _SECONDS_TO_JUDGE:
            self._judge_rate()
        self._second = second
        self._least.append(point)

    @property
    def newest_s(self) -> float:
        """When the newest sample was recorded, at the latest."""
        return self.eeg_s + min(self._recent_lags_s())

    @property
    def true_rate_hz(self) -> float | None:
        return self.true_rates_hz[0] if self.true_rates_hz else None

    def _recent_lags_s(self) -> list[float]:
        return [point.lag_s for point in self._least][-_SECONDS_RECENT:]

    def _judge_backlog(self, point: _Point) -> None:
        is_settling = point.arrived_s - self._settling.arrived_s < _SECONDS_RECENT
        if is_settling:
            margin_s = _EARLY_WHILE_BEHIND_S if self._is_behind else _EARLY_WHILE_SETTLING_S
            fell = point.lag_s < self._settling.lag_s - margin_s
        else:
            fell = point.lag_s < self._recent_lags_s()[0] - STALE_S
        if fell:
            self._settling = point
        before_s = self._lag_before_s
        if before_s is None or point.lag_s < before_s + _CAUGHT_UP_S or not is_settling:
            self._is_behind, self._lag_before_s = False, None
        self._is_behind |= fell and self._lag_before_s is not None
        self.has_backlog = fell or self._is_behind

    def _judge_rate(self) -> None:
        def slope(early: _Point, late: _Point) -> float:
            return (late.lag_s - early.lag_s) / (late.arrived_s - early.arrived_s)

        # Slopes over all pairs are precise, but one hiccup tilts them; neighbours' ignore it.
        precise = median(slope(*pair) for pair in combinations(self._least, 2))
        robust = median(slope(*pair) for pair in pairwise(self._least))
        least, most = (self._rate_hz * (1 - drift) for drift in sorted((precise, robust), key=abs))
        self.true_rates_hz = least, most


class LagWatch:
    """Notices a sender that falls ever further behind.

    By arrival alone that looks like a slow amplifier. But a slow amplifier's stamps keep up with
    the arrivals, and a late sender's stay with the count of samples.
    """

    def __init__(self) -> None:
        self.behind_s = 0.0
        self._least: _Point | None = None
        self._stamp_offset_s = 0.0

    def add(self, clock: SampleClock, last_stamp_s: float, arrived_s: float) -> None:
        """After `clock` has been given the chunk."""
        lag_s, offset_s = clock.newest_s - clock.eeg_s, last_stamp_s - clock.eeg_s
        if self._least is None or not abs(offset_s - self._stamp_offset_s) < _STAMPS_AGREE_S:
            self._least, self._stamp_offset_s = _Point(lag_s, arrived_s), offset_s
        if (rise_s := lag_s - self._least.lag_s - self.behind_s) > _STALL_S:
            # Time that goes all at once is a stall, in which samples may have been lost unseen.
            self._least = _Point(self._least.lag_s + rise_s, arrived_s)
        allowed_s = self._least.lag_s + _CLOCK_DRIFT * (arrived_s - self._least.arrived_s)
        self._least = _Point(min(lag_s, allowed_s), arrived_s)
        self.behind_s = lag_s - self._least.lag_s
