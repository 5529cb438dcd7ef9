"""A scan and its epochs."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.common.paths import subject_folder
from bcid.pipeline.standing import SnrSpectrum, lines_under_flicker, snr_spectrum
from bcid.subject.frequencies import FrequencyRules
from bcid.subject.model import Subject

_SAME_LINE_HZ = 0.3


@dataclass(frozen=True, eq=False)
class Epoch:
    """The EEG of one uninterrupted flicker, from the moment that the frame confirmed it."""

    frequency_hz: float | None  # None for rest
    eeg: Floats  # (channels, samples), referenced; the rows of unusable channels are zero
    usable: Mask  # (channels,)
    rate_hz: float
    dark_lines_hz: tuple[float, ...] = ()  # the standing lines in the dark just before it
    # The light's cycles at the first sample, and its frequency in seconds of EEG, where known.
    light: tuple[float, float] | None = None

    @cached_property
    def spectrum(self) -> SnrSpectrum:
        return snr_spectrum(self.eeg, self.rate_hz)

    @property
    def phases(self) -> Floats | None:
        """The light's (samples,), in cycles."""
        times_s = np.arange(self.eeg.shape[1]) / self.rate_hz
        return self.light[0] + self.light[1] * times_s if self.light else None

    @property
    def duration_s(self) -> float:
        return float(self.eeg.shape[1] / self.rate_hz)


@dataclass
class Scan:
    name: str  # the same in all of its recordings, however often it was taken up
    subject: Subject
    channels: tuple[str, ...] = ()
    epochs: list[Epoch] = field(default_factory=list)
    source: str = ""  # its driver's name, which a subject read from a recording has lost
    simulated: bool = False
    refresh_hz: float | None = None  # of the screen that showed it

    def __post_init__(self) -> None:
        self.source = self.source or self.subject.source.driver
        self.simulated = self.simulated or self.source == "simulated"

    @classmethod
    def new(cls, subject: Subject) -> "Scan":
        return cls(f"scan-{subject.subject}-{time.strftime('%Y%m%d-%H%M%S')}", subject)

    @property
    def folder(self) -> Path:
        return recordings_folder(self.subject) / self.name

    @property
    def rules(self) -> FrequencyRules:
        return FrequencyRules.of(self.subject, self.refresh_hz)

    @property
    def light(self) -> tuple[str, str]:
        """The place that flickers, and what the subject knows it by.

        `scan.led` names a target, or else one of the four released places.
        """
        subject = self.subject
        led = subject.scan.led or next(iter(subject.targets))
        for name in (led, led.lower()):
            if name in subject.targets:
                return subject.places[name], subject.labels[name]
        labels = {subject.places[name]: label for name, label in subject.labels.items()}
        return led.lower(), labels.get(led.lower(), led)

    def has_signal_of(self, subject: Subject) -> bool:
        keys = ("channels", "reference", "mains_hz")
        same_montage = all(getattr(self.subject, key) == getattr(subject, key) for key in keys)
        return same_montage and self.source == subject.source.driver

    def first_epochs(self) -> dict[float, Epoch]:
        """By rising frequency. Only a quick scan shows one again."""
        firsts = {s.frequency_hz: s for s in reversed(self.epochs) if s.frequency_hz}
        return dict(sorted(firsts.items()))


def recordings_folder(subject: Subject) -> Path:
    return subject.recording.folder or subject_folder(subject.subject) / "recordings"


def standing_lines(epochs: Sequence[Epoch]) -> tuple[float, ...]:
    """Those that stayed under the flickers of other frequencies, and those seen in the dark."""
    flickers = [(hz, epoch.spectrum) for epoch in epochs if (hz := epoch.frequency_hz)]
    lines_hz = list(lines_under_flicker(flickers))
    for hz in (hz for epoch in epochs for hz in epoch.dark_lines_hz):
        if all(abs(hz - known_hz) > _SAME_LINE_HZ for known_hz in lines_hz):
            lines_hz.append(hz)
    return tuple(sorted(lines_hz))
