"""A subject file's values. `bcid.subject.load` makes them."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, model_validator

from bcid.common.settings import FilePath, Hertz, Number, Seconds, Section
from bcid.decoders.base import DecoderSettings, Setup
from bcid.ports import ALL_MOTIONS, Context, Display, DriverSettings, Motion
from bcid.subject.drivers import NONE
from bcid.subject.scan_settings import ScanSettings
from bcid.subject.targets import Targets, places_of

FORMAT_VERSION = 1
MOST_CHANNELS = 64


def _safe_name(name: str) -> str:
    # It becomes part of paths, and the instance of a systemd unit.
    if not re.fullmatch(r"\w[\w.-]*", name) or len(name.encode()) > 48:
        raise ValueError("use up to 48 letters, digits, dots, dashes and underscores, as in s01")
    return name


def _channel(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"[+-]?[0-9]{1,6}", value.strip()):
        value = int(value)
    if isinstance(value, int) and value < 1:
        raise ValueError(f"{value} is no position: they are counted from 1")
    if not isinstance(value, int | str) or not str(value).strip():
        raise ValueError("write a label, such as O1, or a position counted from 1")
    return value


def _listed(value: object) -> object:
    return re.split(r"\s*[,;]\s*", value.strip()) if isinstance(value, str) else value


def _distinct(channels: tuple[str | int, ...]) -> tuple[str | int, ...]:
    if not 1 <= len(channels) <= MOST_CHANNELS:
        raise ValueError(f"name 1 to {MOST_CHANNELS} channels, as in [O1, O2, Oz, POz]")
    names = [str(channel).casefold() for channel in channels]
    for channel, name in zip(channels, names, strict=True):
        if names.count(name) > 1:
            raise ValueError(f"{channel} is there twice. Name each channel once")
    return channels


def _mains(mains_hz: float) -> float:
    if mains_hz not in (50, 60):
        raise ValueError(f"{mains_hz:g} Hz is no mains frequency. Write 50 or 60")
    return mains_hz


def _known_version(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"this bcid reads version {FORMAT_VERSION}, not {version}. Upgrade bcid")
    return version


Channel = Annotated[str | int, BeforeValidator(_channel)]


class Switchable(Section):
    """A section that can also be written as plain `false`."""

    enabled: bool = True

    @model_validator(mode="before")
    @classmethod
    def _from_switch(cls, value: object) -> object:
        return {"enabled": value} if isinstance(value, str | bool) else value


class CuedTestSettings(Section):
    cues: int = Field(60, ge=1, le=10_000)
    cue_s: Seconds = Field(2.0, ge=0.25, le=60)
    seed: int = Field(0, ge=0)


class RecordingSettings(Switchable):
    folder: FilePath | None = None  # by default, in the subject's state folder
    file_mb: Number = Field(256, ge=0.01, le=1024)
    keep_free_mb: Number = Field(500, ge=0)


class DashboardSettings(Switchable):
    host: str = "127.0.0.1"
    port: int = Field(8765, ge=0, le=65535)


class FrameSection(DriverSettings):
    """What the daemon adds to the settings of every frame's driver."""

    listen_s: Seconds = Field(10.0, ge=0, le=120)
    challenges: bool = True


_NO_DEVICE = DriverSettings(driver=NONE)


class Subject(Section):
    version: Annotated[int, AfterValidator(_known_version)] = FORMAT_VERSION
    subject: Annotated[str, AfterValidator(_safe_name)]
    photosensitivity_screened: bool = False
    autostart: bool = False
    channels: Annotated[tuple[Channel, ...], BeforeValidator(_listed), AfterValidator(_distinct)]
    reference: Channel | None = None
    mains_hz: Annotated[Hertz, AfterValidator(_mains)] = 50.0
    targets: Targets
    decoder: SerializeAsAny[DecoderSettings] = DecoderSettings()
    source: SerializeAsAny[DriverSettings] = _NO_DEVICE
    frame: SerializeAsAny[DriverSettings] = _NO_DEVICE
    robot: SerializeAsAny[DriverSettings] = _NO_DEVICE
    markers: SerializeAsAny[DriverSettings] = _NO_DEVICE
    test: CuedTestSettings = CuedTestSettings()
    scan: ScanSettings = ScanSettings()
    recording: RecordingSettings = RecordingSettings()
    dashboard: DashboardSettings = DashboardSettings()

    @property
    def listen_s(self) -> float | None:
        """The wait in the dark. None with no frame, where nothing is known to be dark."""
        return self.frame.listen_s if isinstance(self.frame, FrameSection) else None

    @property
    def challenges(self) -> bool:
        """Whether the lights may be changed, to check that a command is a gaze."""
        return isinstance(self.frame, FrameSection) and self.frame.challenges

    @property
    def targets_hz(self) -> dict[str, float]:
        return {name: target.hz for name, target in self.targets.items()}

    @property
    def labels(self) -> dict[str, str]:
        return {name: target.label or name for name, target in self.targets.items()}

    @property
    def motions(self) -> tuple[Motion, ...]:
        """Those that a target is named after."""
        return tuple(motion for motion in ALL_MOTIONS if motion in self.targets)

    @property
    def places(self) -> dict[str, str]:
        """Where each target's light is, as one of `PLACES`."""
        return places_of(self.targets)

    def display(self, lit_hz: Mapping[str, float] | None = None, cue: str | None = None) -> Display:
        """These targets' lights at these frequencies, or by default all at their own."""
        places, lit_hz = self.places, self.targets_hz if lit_hz is None else lit_hz
        at_places = {places[name]: hz for name, hz in lit_hz.items()}
        return Display.of(at_places, None if cue is None else places[cue])

    def changed(self, **sections: Any) -> "Subject":
        return self.model_copy(update=sections)

    def setup(self, rate_hz: float, n_channels: int) -> Setup:
        return Setup(rate_hz, tuple(self.targets_hz.values()), n_channels, self.mains_hz)

    def context(self, **extras: Any) -> Context:
        """What drivers may know of this file."""
        reference: tuple[str | int] | tuple[()] = (self.reference,) if self.reference else ()
        extras = {"frame_driver": self.frame.driver, "places": self.places} | extras
        return Context(self.targets_hz, self.channels + reference, self.mains_hz, **extras)
