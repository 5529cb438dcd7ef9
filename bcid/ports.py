"""What a driver must offer.

Drivers are plain blocking objects. The daemon gives each a thread, and does all retrying, renewing
and heartbeating itself. A constructor does no I/O and imports no device library; every method
returns or raises `DeviceError` within a bounded time; `open` may follow `close`.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal, get_args

from bcid.common.arrays import Floats
from bcid.common.settings import FilePath, Hertz, Number, Percent, Seconds, Section

__all__ = [
    "COMMANDS", "DARK", "FLICKER_RANGE_HZ", "IDLE", "LONGEST_MOVE_S", "MOTIONS",
    "Battery", "Chunk", "Command", "Context", "Display", "Driver", "DriverSettings", "FilePath",
    "Floats", "Found", "Frame", "Gaze", "Hertz", "Layout", "Markers", "Motion", "Number",
    "Percent", "Pose", "Robot", "RobotSettings", "Scene", "Screen", "Seconds", "Section", "Source",
]  # fmt: skip

Command = Literal["left", "right", "forward", "stop"]
Motion = Literal["left", "right", "forward"]
Gaze = Command | Literal["away"]
COMMANDS: tuple[Command, ...] = get_args(Command)  # also the order of the frame's LEDs
MOTIONS: tuple[Motion, ...] = get_args(Motion)
IDLE = "idle"
LONGEST_MOVE_S = 0.5
FLICKER_RANGE_HZ = (1.0, 60.0)


@dataclass(frozen=True)
class Layout:
    """The shape of an EEG stream. A label is empty where the source gives none."""

    rate_hz: float
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Chunk:
    eeg: Floats  # (channels, samples), in any unit
    stamps_s: Floats | None = None  # (samples,), on any clock; used only to notice lost samples
    gaps: tuple[tuple[int, int], ...] = ()  # (index of the sample after a gap, samples lost)


@dataclass(frozen=True)
class Display:
    """What the frame shows. LEDs are in the order of `COMMANDS`, and 0 Hz is dark."""

    frequencies_hz: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    cue: Command | None = None

    @classmethod
    def of(cls, targets: Mapping[Command, float], cue: Command | None = None) -> "Display":
        return cls(tuple(targets.get(command, 0.0) for command in COMMANDS), cue)


DARK = Display()


@dataclass(frozen=True)
class Battery:
    volts: float
    percent: int | None = None
    low: bool = False


@dataclass(frozen=True)
class Pose:
    """Where the virtual robot stands. Heading 0 is along x, and a left turn raises it."""

    x_m: float = 0.0
    y_m: float = 0.0
    heading_rad: float = 0.0


@dataclass
class Scene:
    """What simulated devices share with each other and with the dashboard."""

    lights: Callable[[], Display] | None = None  # what a subject would see now
    pose: Callable[[], Pose] | None = None  # set by the virtual robot
    has_subject: bool = False  # set by the simulated source
    gaze: Command | None = None  # where the simulated subject looks now
    chosen_gaze: Gaze | None = None  # a visitor's choice overrides the tour
    # Set by a virtual robot on a course:
    course: Callable[[], dict[str, object]] | None = None  # the track and the scores
    restart_course: Callable[[], None] | None = None
    next_gaze: Callable[[Command | None], Command] | None = None  # leads on to the goal
    on_goal: Callable[[dict[str, object]], None] = lambda result: None  # set by the daemon


@dataclass(frozen=True)
class Context:
    """What a driver may know beyond its own section of the subject file."""

    targets: Mapping[Command, float] = field(default_factory=dict)
    channels: tuple[str | int, ...] = ()  # the ones in use, with the reference
    mains_hz: float = 50.0
    scene: Scene = field(default_factory=Scene)
    clock: Callable[[], float] = time.monotonic
    frame_driver: str = "none"


@dataclass(frozen=True)
class Found:
    """A device that `bcid init` can offer."""

    description: str
    settings: Mapping[str, str | int]  # its section of a subject file, less `driver`
    layout: Layout | None = None


class DriverSettings(Section):
    driver: str


class RobotSettings(DriverSettings):
    allow_non_live_source: bool = False


class Driver(ABC):
    Settings: ClassVar[type[DriverSettings]] = DriverSettings

    # False for whatever is no person's live EEG, no real LED or no real motor.
    real: bool = True

    # How long the device must be left alone before the next `open`. Read after each `close`.
    quiet_s: float = 0.0

    @abstractmethod
    def __init__(self, settings: DriverSettings, context: Context) -> None: ...

    @classmethod
    def discover(cls) -> list[Found]:
        """The devices in sight, found without changing their state."""
        return []

    def survives_reload(self, before: Context, after: Context) -> bool:
        """Whether it can stay open, still with `before`, if its own settings have not changed."""
        return self.real  # a simulation belongs to its scene, which a reload replaces

    @abstractmethod
    def close(self) -> None:
        """Let go of the device. Safe in any state, and never raises."""


class Source(Driver):
    unit_v: float | None = None  # volts in one unit of its EEG, if known. Read after `open`.

    def survives_reload(self, before: Context, after: Context) -> bool:
        """A source may have set its amplifier up for the channels and the mains."""
        return self.real and (before.channels, before.mains_hz) == (after.channels, after.mains_hz)

    def expected_layout(self) -> Layout | None:
        """What `open` will give, where that is known without the device."""
        return None

    @abstractmethod
    def open(self) -> Layout: ...

    @abstractmethod
    def read(self, timeout_s: float, wanted: int = 1) -> Chunk | None:
        """All samples that are waiting, as soon as there are `wanted` or the time is up.

        None if there are none. Raises `EOFError` when a recording has played to its end.
        """


class Frame(Driver):
    @abstractmethod
    def open(self) -> None:
        """Return once the frame has answered. It is then dark."""

    @abstractmethod
    def show(self, display: Display) -> None:
        """Return once the frame has confirmed `display`.

        This is also the heartbeat: the daemon repeats it four times a second, and repeating a
        frequency must not disturb its phase. Raises `DeviceError` if the frame has reset or gone
        dark by itself since the last call.
        """

    def details(self) -> dict[str, float]:
        """What it has measured of itself, for the status and the recording. It must not block."""
        return {}


class Screen(Frame):
    """A frame that is the page /stimulus of the dashboard's server."""

    @abstractmethod
    def exchange(self, report: Mapping[str, object]) -> dict[str, object]:
        """Take a page's report, and give its order. The server calls this, so it must not block."""

    @abstractmethod
    def expect(self, frequencies_hz: Iterable[float]) -> None:
        """Have `open` refuse a screen that cannot show these, in place of the targets."""


class Robot(Driver):
    """`move` and `battery` may raise `LateReplyError`, after which `stop` must still work."""

    Settings: ClassVar[type[DriverSettings]] = RobotSettings

    @abstractmethod
    def open(self) -> None:
        """Return once the robot has answered."""

    @abstractmethod
    def move(self, motion: Motion, duration_s: float) -> None:
        """Start a move that the robot ends by itself, after `LONGEST_MOVE_S` at the most."""

    @abstractmethod
    def stop(self) -> None:
        """Return once the robot has acknowledged a stop."""

    @abstractmethod
    def battery(self) -> Battery | None:
        """Ask for the battery's state. This also proves the link, and keeps the robot awake."""


class Markers(Driver):
    """Somewhere for decisions to go besides the robot."""

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def send(self, text: str) -> None: ...
