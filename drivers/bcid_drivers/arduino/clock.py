"""Measures the board's clock against the host's, from the answers to ordinary heartbeats."""

from collections import deque
from typing import NamedTuple

from bcid_drivers.arduino.protocol import TICK_HZ, TICK_WRAP
from bcid_drivers.clock_map import LARGEST_SPEED_ERROR, ClockMap

_READINGS = 480  # two minutes of heartbeats, so that the trim follows the board as it warms
_LARGEST_UNCERTAINTY = 0.001


class _Reading(NamedTuple):
    """The board counted `ticks` at some moment within `uncertainty_s` of `host_s`."""

    uncertainty_s: float
    host_s: float
    ticks: int


class BoardClock:
    def __init__(self) -> None:
        # The board's seconds in one of the host's. As it sets the trim, it is 1 until it is sure.
        self.speed = 1.0
        self.map = ClockMap()  # the best guess, from the first answer on
        self.board_s = 0.0  # at the last answer. Unlike the ticks, it does not wrap.
        self._readings: deque[_Reading] = deque(maxlen=_READINGS)

    def note(self, asked_s: float, answered_s: float, ticks: int) -> None:
        uncertainty_s = (answered_s - asked_s) / 2 + 1 / TICK_HZ
        reading = _Reading(uncertainty_s, (asked_s + answered_s) / 2, ticks)
        if self._readings:
            self.board_s += (ticks - self._readings[-1].ticks) % TICK_WRAP / TICK_HZ
        self._readings.append(reading)
        self.map.note(asked_s, self.board_s, answered_s)
        self._update_speed()

    def _update_speed(self) -> None:
        readings = list(self._readings)
        quarter = len(readings) // 4 + 1
        # The quickest exchange at each end: a busy host or USB bus only ever adds delay.
        first, last = min(readings[:quarter]), min(readings[-quarter:])
        span_s = last.host_s - first.host_s
        uncertainty_s = first.uncertainty_s + last.uncertainty_s
        if span_s * _LARGEST_UNCERTAINTY <= uncertainty_s:
            return
        speed = (last.ticks - first.ticks) % TICK_WRAP / TICK_HZ / span_s
        if abs(speed - 1) <= uncertainty_s / span_s:
            self.speed = 1.0  # as far as can be told, the clock is right
        elif abs(speed - 1) <= LARGEST_SPEED_ERROR:
            self.speed = speed
