"""Moves one light's phase, by changing its frequency for a moment. A true gaze follows.

The decoder asks for a challenge and judges the answer. This only says what the frame should show,
and keeps account of what it was told. Lights go by place.
"""

import math
from dataclasses import dataclass, replace

from bcid.ports import FLICKER_RANGE_HZ, PLACES, Display, LightPhases

SHIFT_CYCLES = 0.4  # unlike a half or a third, it moves each of the first four harmonics
LENGTH_S = 0.25
SPACING_S = 1.0  # from one start to the next
_NUDGE_HZ = SHIFT_CYCLES / LENGTH_S
_BELOW_NYQUIST_HZ = 1.0  # any closer, and a light on a screen beats with its own alias
_PUNCTUAL_S = 0.001


@dataclass(frozen=True)
class Request:
    target: str
    place: int
    verdict: int  # tells one verdict from the next, so that none is served twice


@dataclass(frozen=True)
class _Challenge:
    request: Request
    plain: Display
    nudge_hz: float

    @property
    def display(self) -> Display:
        frequencies_hz = list(self.plain.frequencies_hz)
        frequencies_hz[self.request.place] += self.nudge_hz
        return replace(self.plain, frequencies_hz=tuple(frequencies_hz))


class Challenges:
    """For one frame and one thread: show what `display` gives, and then call `confirmed`."""

    def __init__(self) -> None:
        self.count = 0
        self.shifts = LightPhases(0.0, (0.0,) * len(PLACES), (0.0,) * len(PLACES))
        self._ordered: _Challenge | None = None
        self._shown: _Challenge | None = None
        self._served: Request | None = None
        self._began_s = -math.inf

    @property
    def ends_s(self) -> float:
        """When `display` must be called again. Infinite between challenges."""
        return self._began_s + LENGTH_S if self._ordered else math.inf

    def display(
        self,
        plain: Display,
        request: Request | None,
        is_permitted: bool,
        now_s: float,
        refresh_hz: float | None = None,
    ) -> Display:
        """`plain` is what the frame would show without challenges. `refresh_hz` is a screen's."""
        if self._ordered:
            if (
                not is_permitted
                or plain != self._ordered.plain
                or self._has_lasted(LENGTH_S, now_s)
            ):
                self._ordered = None
        elif is_permitted and request and request != self._served:
            nudge_hz = _nudge_hz(plain.hz_at(PLACES[request.place]), refresh_hz)
            if nudge_hz and self._has_lasted(SPACING_S, now_s):
                self._ordered = _Challenge(request, plain, nudge_hz)
                self._served, self._began_s = request, now_s
        return self._ordered.display if self._ordered else plain

    def confirmed(self, now_s: float) -> dict[str, object] | None:
        """The frame shows the last `display`. Gives an event to record, if that ends one."""
        ended, before = self._shown, self.shifts
        if ended is self._ordered:
            return None
        now_s = max(now_s, before.at_s)
        self._shown, length_s = self._ordered, now_s - before.at_s
        moving = zip(before.cycles, before.frequencies_hz, strict=True)
        rates_hz = [0.0] * len(PLACES)
        if self._shown:
            rates_hz[self._shown.request.place] = self._shown.nudge_hz
            self.count += 1
        self.shifts = LightPhases(now_s, tuple(c + hz * length_s for c, hz in moving), (*rates_hz,))
        if ended is None:
            return None
        return {
            "event": "challenge",
            "target": ended.request.target,
            "cycles": round(ended.nudge_hz * length_s, 4),
            "length_s": round(length_s, 4),
        }

    def frame_lost(self, now_s: float) -> dict[str, object] | None:
        """As `confirmed`, for a frame that shows nothing that we know of."""
        self._ordered = None
        return self.confirmed(now_s)

    def _has_lasted(self, length_s: float, now_s: float) -> bool:
        return now_s - self._began_s >= length_s - _PUNCTUAL_S


def _nudge_hz(light_hz: float, refresh_hz: float | None) -> float:
    """0 for a light that is dark, or that has no room on either side."""
    lowest_hz, highest_hz = FLICKER_RANGE_HZ
    if refresh_hz:
        highest_hz = min(highest_hz, refresh_hz / 2 - _BELOW_NYQUIST_HZ)
    if light_hz and light_hz + _NUDGE_HZ <= highest_hz:
        return _NUDGE_HZ
    return -_NUDGE_HZ if light_hz - _NUDGE_HZ >= lowest_hz else 0.0
