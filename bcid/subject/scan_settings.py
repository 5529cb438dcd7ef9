"""The `scan` section. The defaults are the protocol of Rejer and Cieszyński 2018, section 2.1."""

import math
from typing import Self

from pydantic import Field, model_validator

from bcid.common.settings import Hertz, Seconds, Section
from bcid.ports import FLICKER_RANGE_HZ

_LOWEST_HZ, _HIGHEST_HZ = FLICKER_RANGE_HZ


class ScanSettings(Section):
    low_hz: Hertz = Field(5.0, ge=_LOWEST_HZ, le=_HIGHEST_HZ)
    high_hz: Hertz = Field(35.0, ge=_LOWEST_HZ, le=_HIGHEST_HZ)
    step_hz: Hertz = Field(0.5, ge=0.25, le=10)
    avoid_hz: tuple[Hertz, Hertz] | None = None  # a band that is never shown, with its edges
    wait_s: Seconds = Field(5.0, ge=0, le=60)
    on_s: Seconds = Field(10.0, ge=1, le=30)
    off_s: Seconds = Field(2.0, ge=0.5, le=30)
    detect_s: Seconds = Field(2.0, ge=1, le=30)  # how much of a flicker the paper's test reads
    led: str | None = None  # a target or a place. By default, the first target's light.
    quick: bool = False

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        steps = math.floor((self.high_hz - self.low_hz) / self.step_hz + 1e-9)
        grid = (round(self.low_hz + index * self.step_hz, 6) for index in range(steps + 1))
        avoided = sorted(self.avoid_hz or (0, 0))
        return tuple(hz for hz in grid if not avoided[0] <= hz <= avoided[1])

    @model_validator(mode="after")
    def _leaves_frequencies(self) -> Self:
        if len(self.frequencies_hz) < 2:
            raise ValueError(
                "leaves fewer than two frequencies. Put high_hz further above low_hz, "
                "or narrow avoid_hz"
            )
        return self
