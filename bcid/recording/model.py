"""A recording in memory, whatever file it came from."""

from dataclasses import dataclass

from bcid.arrays import Floats
from bcid.ports import Layout


@dataclass(frozen=True)
class Annotation:
    onset_s: float  # since the first sample
    duration_s: float  # 0 where the file marks only a start
    label: str


@dataclass(frozen=True)
class Trial:
    """A stretch in which the subject looked at one frequency, or at none."""

    start_s: float
    end_s: float
    frequency_hz: float | None  # None at rest


@dataclass(frozen=True)
class Recording:
    eeg: Floats  # (channels, samples)
    rate_hz: float
    channels: tuple[str, ...]
    annotations: tuple[Annotation, ...] = ()

    @property
    def layout(self) -> Layout:
        return Layout(self.rate_hz, self.channels)
