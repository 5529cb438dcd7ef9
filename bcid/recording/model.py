"""A recording in memory, whatever file it came from."""

from dataclasses import dataclass, field

from bcid.common.arrays import Floats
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
    gaps: tuple[tuple[int, int], ...] = ()  # (index of the sample after a gap, samples lost)
    unit_v: float = 1e-6  # of `eeg`; microvolts where the file does not say
    format: str = ""
    first_sample: int = 0  # its number in the file, which MNE's events files count from
    others: dict[str, Floats] = field(default_factory=dict)  # signals that are not EEG, by name
    notes: tuple[str, ...] = ()  # what the reader assumed or left out

    @property
    def duration_s(self) -> float:
        return float(self.eeg.shape[1] / self.rate_hz)

    @property
    def layout(self) -> Layout:
        return Layout(self.rate_hz, self.channels)
