"""A recording in memory, whatever file it came from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from bcid.common.arrays import Floats
from bcid.ports import Layout

if TYPE_CHECKING:
    from bcid.subject.model import Subject

Spans = tuple[tuple[int, int], ...]  # each from a sample up to a later one

COMMAND_PREFIX = "command "  # of our own annotations, before a target's name
_N_EXCERPTS = 50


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
class TrackChange:
    """The lights' `phases` or `shifts` from a sample on."""

    sample: int
    track: str
    # By each target's own frequency in Hz: its cycles, and how fast they rise. Empty for unknown.
    lights: dict[float, tuple[float, float]]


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
    conditions: dict[str, str] = field(default_factory=dict)  # those that its run was given
    # These are known only of our own recordings, and of their exports.
    simulated: bool = False
    dark: Spans = ()  # no light flickered
    no_driving: Spans = ()  # a pause or a fault, from which no command may draw EEG
    tracks: tuple[TrackChange, ...] = ()  # exports do not keep these

    @property
    def duration_s(self) -> float:
        return float(self.eeg.shape[1] / self.rate_hz)

    @property
    def layout(self) -> Layout:
        return Layout(self.rate_hz, self.channels)


def channel_names(labels: Iterable[str]) -> tuple[str, ...]:
    """A channel with no label is named after its position."""
    return tuple(label or f"Ch{position}" for position, label in enumerate(labels, 1))


@dataclass(frozen=True)
class Opened:
    """A recording whose EEG may still be on the disk."""

    outline: Recording  # its `eeg` has the right length, but may have no rows
    stretch: Callable[[int, int], Floats]  # (channels, samples) from a start up to a stop
    subject: "Subject | None" = None  # the subject file inside one of our own recordings

    @classmethod
    def of(cls, recording: Recording) -> "Opened":
        return cls(recording, lambda start, stop: recording.eeg[:, start:stop])

    @property
    def n_samples(self) -> int:
        return int(self.outline.eeg.shape[1])

    def stretches(self, n_samples: int) -> Iterator[Floats]:
        """All of the EEG, so many samples at a time."""
        for start in range(0, self.n_samples, n_samples):
            yield self.stretch(start, min(start + n_samples, self.n_samples))

    def excerpt(self, most_values: int) -> Floats:
        """All of the EEG if it is short, or else stretches from all over it.

        EEG that is in memory already counts as short if one channel of it is.
        """
        n_samples = most_values // len(self.outline.channels)
        if self.n_samples <= (most_values if self.outline.eeg.size else n_samples):
            return self.stretch(0, self.n_samples)
        length = max(n_samples // _N_EXCERPTS, 16)
        starts = np.linspace(0, self.n_samples - length, n_samples // length, dtype=int).tolist()
        return np.hstack([self.stretch(start, start + length) for start in starts])


def joined_trials(
    trials: Floats,
    rate_hz: float,
    channels: Sequence[str],
    labels: Sequence[str],
    event_sample: int = 0,
) -> Recording:
    """From (trials, channels, samples). Each event lasts from `event_sample` to its trial's end."""
    n_trials, n_channels, length = trials.shape
    start = event_sample if 0 <= event_sample < length - 1 else 0
    return Recording(
        trials.transpose(1, 0, 2).astype(float, order="C").reshape(n_channels, -1),
        rate_hz,
        channel_names(channels),
        tuple(
            Annotation((index * length + start) / rate_hz, (length - start) / rate_hz, label)
            for index, label in enumerate(labels)
        ),
        tuple((index * length, 0) for index in range(1, n_trials)),
    )
