"""What reaches the cortex: the frequency and phase of the light in view, a little late."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bcid.common.arrays import Floats

LATENCY_S = 0.15  # from a change of the light in view until the response begins to follow


@dataclass(frozen=True)
class Flicker:
    """The light in view at each sample. Both are (samples,), and 0 Hz is no flicker."""

    frequencies_hz: Floats
    phases_cycles: Floats

    @classmethod
    def steady(
        cls, frequency_hz: float, start_cycles: float, n_samples: int, rate_hz: float
    ) -> "Flicker":
        phases_cycles = start_cycles + frequency_hz * np.arange(n_samples) / rate_hz
        return cls(np.full(n_samples, float(frequency_hz)), phases_cycles)

    def __len__(self) -> int:
        return len(self.frequencies_hz)

    def __getitem__(self, samples: slice) -> "Flicker":
        return Flicker(self.frequencies_hz[samples], self.phases_cycles[samples])

    def then(self, later: "Flicker") -> "Flicker":
        return Flicker(
            np.concatenate([self.frequencies_hz, later.frequencies_hz]),
            np.concatenate([self.phases_cycles, later.phases_cycles]),
        )


class Cortex(Protocol):
    def eeg(self, flicker: Flicker) -> Floats:
        """The next (channels, samples), in answer to that flicker."""


class Delayed:
    """A cortex that answers `LATENCY_S` late."""

    def __init__(self, cortex: Cortex, rate_hz: float) -> None:
        self._cortex = cortex
        self._on_the_way = Flicker.steady(0, 0, round(LATENCY_S * rate_hz), rate_hz)

    def eeg(self, flicker: Flicker) -> Floats:
        whole = self._on_the_way.then(flicker)
        self._on_the_way = whole[len(flicker) :]
        return self._cortex.eeg(whole[: len(flicker)])
