"""What a simulated subject sees of each light: its frequency, and its phase at each sample."""

from collections import deque

import numpy as np

from bcid.ports import PLACES, Display, Floats, LightPhases

_BRIEF_S = 1.0  # a shorter change of frequency, such as a challenge, only moves the phase
_REPORTS = 8


class Sight:
    def __init__(self) -> None:
        self._reports: deque[LightPhases] = deque(maxlen=_REPORTS)
        self._steady: dict[str, tuple[float, float]] = {}  # by place: its Hz, and when last seen

    def note(self, lights: Display, phases: LightPhases | None, now_s: float) -> None:
        if phases is None:
            self._reports.clear()
        elif phases not in self._reports:
            self._reports.append(phases)
        for place in PLACES:
            hz = lights.hz_at(place)
            steady_hz, seen_s = self._steady.get(place, (0.0, now_s))
            is_brief = phases and hz and steady_hz and hz != steady_hz and now_s - seen_s < _BRIEF_S
            if not is_brief:
                self._steady[place] = (hz, now_s)

    def flicker(self, place: str | None, times_s: Floats) -> tuple[float | None, Floats | None]:
        """That light's steady frequency and its (samples,) phases in cycles, as far as known."""
        if place is None or not (steady_hz := self._steady[place][0]):
            return None, None
        index, cycles = PLACES.index(place), None
        for report in self._reports:
            if hz := Display(report.frequencies_hz).hz_at(place):
                own = report.cycles[index] + hz * (times_s - report.at_s)
                cycles = own if cycles is None else np.where(times_s >= report.at_s, own, cycles)
        return steady_hz, cycles
