"""The phase that each light on the screen has at each time of the page's clock.

The page asks for its order only now and then. So a change of frequency is set for a moment just
ahead, and a challenge lasts on the screen exactly as long as it was meant to.
"""

from itertools import zip_longest

from bcid.ports import DARK, LightPhases

LEAD_S = 0.15  # two of the page's requests
_KEPT_S = 0.4  # after its end, a stretch may still be the newest that the page has told of


class Schedule:
    def __init__(self) -> None:
        # Each lasts until the next. The first also holds before its time.
        self.stretches = [LightPhases(0.0, (0.0,) * len(DARK.frequencies_hz), DARK.frequencies_hz)]

    def set(self, frequencies_hz: tuple[float, ...], now_s: float) -> None:
        last = self.stretches[-1]
        if [*map(bool, frequencies_hz)] != [*map(bool, last.frequencies_hz)]:
            self.stretches = [_continued(last, now_s, frequencies_hz)]  # darkness must not wait
        elif frequencies_hz != last.frequencies_hz:
            self.stretches.append(_continued(last, max(now_s + LEAD_S, last.at_s), frequencies_hz))
        while len(self.stretches) > 1 and self.stretches[1].at_s < now_s - _KEPT_S:
            del self.stretches[0]

    def holds(self, frequencies_hz: tuple[float, ...]) -> bool:
        return any(stretch.frequencies_hz == frequencies_hz for stretch in self.stretches)

    def phases(self, now_s: float) -> LightPhases:
        """Now, or at the last change if that is still ahead."""
        last = self.stretches[-1]
        return _continued(last, max(now_s, last.at_s), last.frequencies_hz)


def _continued(before: LightPhases, at_s: float, frequencies_hz: tuple[float, ...]) -> LightPhases:
    lights = zip_longest(before.cycles, before.frequencies_hz, frequencies_hz, fillvalue=0.0)
    cycles = tuple((cycles + hz * (at_s - before.at_s)) % 1 for cycles, hz, _ in lights)
    return LightPhases(at_s, cycles[: len(frequencies_hz)], frequencies_hz)
