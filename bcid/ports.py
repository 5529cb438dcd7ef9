"""What a driver must offer.

Drivers are plain blocking objects. The daemon gives each a thread, and does all retrying, renewing
and heartbeating itself. A constructor does no I/O and imports no device library; every method
returns or raises `DeviceError` within a bounded time; `open` may follow `close`.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, get_args

from bcid.common.arrays import Floats
from bcid.common.packet_counter import GanglionCounter, PacketCounter
from bcid.common.settings import FilePath, Hertz, Number, Percent, Seconds, Section

__all__ = [
    "ALL_MOTIONS", "COMMANDS", "DARK", "FLICKER_RANGE_HZ", "IDLE", "LONGEST_MOVE_S", "MOTIONS",
    "PLACES", "Battery", "Chunk", "Command", "Context", "Display", "Driver", "DriverSettings",
    "FilePath", "Floats", "Found", "Frame", "GanglionCounter", "Gaze", "Hertz", "Layout",
    "LightPhases", "Markers", "Motion", "Number", "PacketCounter", "Percent", "Pose", "Robot",
    "RobotSettings", "Scene", "Screen", "Seconds", "Section", "Source",
]  # fmt: skip

Motion = Literal["left", "right", "forward", "back"]
ALL_MOTIONS: tuple[Motion, ...] = get_args(Motion)
MOTIONS: tuple[Motion, ...] = ("left", "right", "forward")  # what every robot can do
# A light's place on a frame. The four LEDs are named after the targets that have them by default.
Command = Literal["left", "right", "forward", "stop"]
COMMANDS: tuple[Command, ...] = get_args(Command)
PLACES: tuple[str, ...] = (*COMMANDS, *map(str, range(5, 13)))
Gaze = str  # a target's name. Any other, such as "away", is a gaze at no light.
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
    stamps_s: Floats | None = None  # (samples,), on any clock, and believed only if they prove true
    gaps: tuple[tuple[int, int], ...] = ()  # (index of the sample after a gap, samples lost)
    received_s: Floats | None = None  # (samples,), on any clock, if the driver knows; for phase


@dataclass(frozen=True)
class Display:
    """What the frame shows. Its lights are in the order of `PLACES`, and 0 Hz is dark.

    There are four of them, unless a later place is lit or cued.
    """

    frequencies_hz: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    cue: str | None = None  # a place

    @classmethod
    def of(cls, targets: Mapping[Any, float], cue: str | None = None) -> "Display":
        """From the frequency at each place that is lit."""
        used = [n for n, place in enumerate(PLACES, 1) if targets.get(place) or place == cue]
        places = PLACES[: max([len(COMMANDS), *used])]
        return cls(tuple(targets.get(place, 0.0) for place in places), cue)

    def hz_at(self, place: str) -> float:
        return dict(zip(PLACES, self.frequencies_hz, strict=False)).get(place, 0.0)


DARK = Display()


@dataclass(frozen=True)
class LightPhases:
    """Each light's phase at one moment, and how it goes on from there. Both are by place."""

    at_s: float  # on the context's clock
    cycles: tuple[float, ...]  # from any origin, but the same at each lighting
    frequencies_hz: tuple[float, ...]  # in that clock's seconds, and 0 for a dark light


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
    gaze: str | None = None  # the target that the simulated subject looks at now
    chosen_gaze: Gaze | None = None  # a visitor's choice overrides the tour
    # Set by a virtual robot on a course:
    course: Callable[[], dict[str, object]] | None = None  # the track and the scores
    restart_course: Callable[[], None] | None = None
    next_gaze: Callable[[str | None], str] | None = None  # leads on to the goal
    on_goal: Callable[[dict[str, object]], None] = lambda result: None  # set by the daemon
    phases: Callable[[], LightPhases | None] = lambda: None  # of `lights`, if they are known


@dataclass(frozen=True)
class Context:
    """What a driver may know beyond its own section of the subject file."""

    targets: Mapping[str, float] = field(default_factory=dict)  # each one's frequency, by name
    channels: tuple[str | int, ...] = ()  # the ones in use, with the reference
    mains_hz: float = 50.0
    scene: Scene = field(default_factory=Scene)
    clock: Callable[[], float] = time.monotonic
    frame_driver: str = "none"
    places: Mapping[str, str] = field(default_factory=dict)  # of targets not named after theirs

    def place_of(self, target: str) -> str:
        return self.places.get(target, target)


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
    n_places: ClassVar[int] = len(COMMANDS)  # it is never shown a later place
    # Whether a lit light that is given another frequency goes on from its phase. A challenge
    # is such a change, for a moment.
    keeps_phase: ClassVar[bool] = False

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

    def phases(self) -> LightPhases | None:
        """As of the last `show`, or None if it cannot tell. It must not block."""
        return None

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

    # It is asked for no others. Read after each `open`, which may find that the device has fewer.
    motions: tuple[Motion, ...] = MOTIONS
    motions_remedy: str = ""  # how the user can get the others, if there is a way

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
