"""What a scan has seen."""

from dataclasses import dataclass, field
from functools import cached_property

from bcid.common.arrays import Floats, Mask
from bcid.errors import InputError
from bcid.pipeline.standing import Peaks, peaks_of
from bcid.ports import COMMANDS
from bcid.subject.frequencies import FrequencyRules
from bcid.subject.model import Subject


@dataclass(frozen=True, eq=False)
class Stretch:
    """The EEG of one unspoilt flicker, from the moment that the frame confirmed it."""

    frequency_hz: float | None  # None for rest
    eeg: Floats  # (channels, samples), referenced; the rows of unusable channels are zero
    usable: Mask  # (channels,)
    rate_hz: float
    dark_lines_hz: tuple[float, ...] = ()  # the standing lines in the dark just before it

    @cached_property
    def peaks(self) -> Peaks:
        return peaks_of(self.eeg, self.rate_hz)

    @property
    def duration_s(self) -> float:
        return float(self.eeg.shape[1] / self.rate_hz)


@dataclass
class Scan:
    name: str  # the same in all of its recordings, however often it was taken up
    subject: Subject
    channels: tuple[str, ...] = ()
    stretches: list[Stretch] = field(default_factory=list)
    source: str = ""  # its driver's name, which a subject read from a recording has lost
    simulated: bool = False
    refresh_hz: float | None = None  # of the screen that showed it

    def __post_init__(self) -> None:
        self.source = self.source or self.subject.source.driver
        self.simulated = self.simulated or self.source == "simulated"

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
        if (place := led.lower()) not in COMMANDS:
            raise InputError(
                f"`scan.led` is {led!r}, which is no target.",
                f"Choose from: {', '.join(subject.targets)}.",
            )
        return place, {subject.places[n]: text for n, text in subject.labels.items()}.get(
            place, led
        )

    def first_showings(self) -> dict[float, Stretch]:
        """By rising frequency. Only a quick scan shows one again."""
        firsts = {s.frequency_hz: s for s in reversed(self.stretches) if s.frequency_hz}
        return dict(sorted(firsts.items()))
