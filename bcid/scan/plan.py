"""Which flicker comes next. That follows from the epochs so far, so a scan can be taken up."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bcid.scan.evidence import Evidence, Spectra
from bcid.scan.model import Scan, standing_lines
from bcid.scan.rules import merit, objection
from bcid.subject.frequencies import MARGINS_HZ

# (flickers, seconds each). With the wait and the breaks, they take 159 s.
# Each target past the fourth adds a flicker to every round.
_QUICK_ROUNDS = ((15, 2.25), (8, 4.25), (4, 4.25), (4, 4.25), (4, 4.25))
_QUICK_OFF_S = 1.0
_LONGEST_QUICK_WAIT_S = 5.0
_SMOOTHING_HZ = 1.5


@dataclass(frozen=True)
class Flicker:
    frequency_hz: float
    on_s: float


class Plan:
    def __init__(self, scan: Scan) -> None:
        self._scan, settings = scan, scan.subject.scan
        self._grid_hz = list(settings.frequencies_hz)
        self._planned: list[Flicker] = []
        self.wait_s, self.off_s = settings.wait_s, settings.off_s
        self._rounds = [(len(self._grid_hz), settings.on_s)]
        if settings.quick:
            self.wait_s = min(self.wait_s, _LONGEST_QUICK_WAIT_S)
            self.off_s = min(self.off_s, _QUICK_OFF_S)
            self._grid_hz = self._allowed(None) or self._grid_hz
            extra = max(len(scan.subject.targets) - 4, 0)
            self._rounds = [
                (min(count + extra, len(self._grid_hz)), min(on_s, settings.on_s))
                for count, on_s in _QUICK_ROUNDS
            ]
        self._lengths_s = [on_s for count, on_s in self._rounds for _ in range(count)]
        self._coming = self._flickers()

    @property
    def total(self) -> int:
        return len(self._lengths_s)

    @property
    def finished(self) -> bool:
        return len(self._scan.epochs) >= self.total

    @property
    def remaining_s(self) -> float:
        return sum(on_s + self.off_s for on_s in self._lengths_s[len(self._scan.epochs) :])

    def next(self) -> Flicker:
        """The same again, until its epoch is added to the scan."""
        while len(self._planned) <= len(self._scan.epochs):
            self._planned.append(next(self._coming))
        return self._planned[len(self._scan.epochs)]

    def _flickers(self) -> Iterator[Flicker]:
        order = random.Random(self._scan.name)
        for index, (count, on_s) in enumerate(self._rounds):
            if index:
                frequencies_hz = self._promising(count)
            else:
                places = np.linspace(0, len(self._grid_hz) - 1, count)
                frequencies_hz = [self._grid_hz[round(place)] for place in places]
            order.shuffle(frequencies_hz)
            yield from (Flicker(hz, on_s) for hz in frequencies_hz)

    def _allowed(self, alpha_hz: float | None, lines_hz: tuple[float, ...] = ()) -> list[float]:
        rules = self._scan.rules
        return [hz for hz in self._grid_hz if not objection(hz, rules, alpha_hz, lines_hz)]

    def _promising(self, count: int) -> list[float]:
        """The set of targets that looks best so far, and then the best alternatives."""
        epochs = self._scan.epochs[: len(self._planned)]
        spectra = Spectra(epochs)
        responses = spectra.responses()
        merits = {
            hz: merit(hz, _expected_strength(hz, responses))
            for hz in self._allowed(spectra.alpha_hz(), standing_lines(epochs)) or self._grid_hz
        }
        rules = self._scan.rules
        best_hz = rules.best_set(merits, len(self._scan.subject.targets))
        chosen = list(best_hz)

        def priority(hz: float) -> tuple[bool, bool, float]:
            clashes = sum(rules.clash(hz, other, MARGINS_HZ[0]) for other in best_hz)
            is_new = all(abs(hz - other) >= 1 for other in chosen)
            return hz not in chosen, is_new and clashes < 2, merits[hz]

        while len(chosen) < count:
            chosen.append(max(merits, key=priority))
        return chosen[:count]


def _expected_strength(frequency_hz: float, responses: dict[float, Evidence]) -> float:
    """A response changes smoothly with frequency, so those nearby are a guide to one not shown."""
    shown_hz = np.array(list(responses))
    strengths = np.array([evidence.strength for evidence in responses.values()])
    distances = ((shown_hz - frequency_hz) / _SMOOTHING_HZ) ** 2
    weights = np.exp(distances.min() - distances)
    guess = float(weights @ strengths / weights.sum())
    if frequency_hz not in responses:
        return guess
    return (guess + responses[frequency_hz].strength) / 2
