"""Checks of settings against each other."""

from collections.abc import Callable, Iterator
from difflib import get_close_matches
from functools import partial

from bcid.decoders.registry import DEFAULT_DECODER, decoder_class
from bcid.errors import BcidError
from bcid.pipeline.montage import Montage
from bcid.ports import ALL_MOTIONS, COMMANDS, FLICKER_RANGE_HZ, Screen
from bcid.subject.devices import Devices, lacking_motions
from bcid.subject.drivers import NONE
from bcid.subject.frequencies import ConflictKind, FrequencyRules
from bcid.subject.model import Subject
from bcid.subject.problems import Problem, suggestion
from bcid.subject.targets import DRIVING_NAMES

UNSCREENED = (
    "Flicker can cause seizures, so a real frame stays dark until the subject is screened. "
    "Ask the questions in docs/reference/safety.md, then write `photosensitivity_screened: true`."
)


def _conflicts(kinds: set[ConflictKind], subject: Subject) -> Iterator[Problem]:
    for kind, target, cause, remedy in FrequencyRules.of(subject).conflicts(subject.targets_hz):
        if kind in kinds:
            is_warning = kind not in ("equal", "close")
            yield Problem(("targets", target), f"{cause} {remedy}", is_warning)


def _flicker_range(subject: Subject) -> Iterator[Problem]:
    low_hz, high_hz = FLICKER_RANGE_HZ
    for name, frequency_hz in subject.targets_hz.items():
        if not low_hz <= frequency_hz <= high_hz:
            yield Problem(
                ("targets", name),
                f"{frequency_hz:g} Hz is out of range. Choose {low_hz:g} to {high_hz:g} Hz, which "
                "the frame can show and is below Nyquist for common amplifiers.",
            )


def _scanned_light(subject: Subject) -> Iterator[Problem]:
    led = subject.scan.led
    if led and led not in subject.targets and led.lower() not in (*subject.targets, *COMMANDS):
        yield Problem(("scan", "led"), f"{led!r} is no target. {suggestion(led, subject.targets)}")


def _fits_source(subject: Subject) -> Iterator[Problem]:
    source = Devices.of(subject, subject.context()).source
    try:
        layout = source.expected_layout() if source else None
    except BcidError as error:
        yield Problem(("source",), str(error), is_warning=error.exit_status != 2)
        return
    if layout is None:
        return
    for name, frequency_hz in subject.targets_hz.items():
        if layout.rate_hz / 2 <= frequency_hz <= FLICKER_RANGE_HZ[1]:
            yield Problem(
                ("targets", name),
                f"{frequency_hz:g} Hz is at or above Nyquist for this source's "
                f"{layout.rate_hz:g} Hz. Choose less than {layout.rate_hz / 2:g} Hz.",
            )
    try:
        Montage.find(layout.labels, subject.channels, subject.reference)
    except BcidError as error:
        yield Problem(("channels",), str(error))


def _screening(subject: Subject) -> Iterator[Problem]:
    frame = Devices.of(subject, subject.context()).frame
    if frame and frame.real and not subject.photosensitivity_screened:
        yield Problem(("photosensitivity_screened",), UNSCREENED, is_warning=True)


def _screen_is_served(subject: Subject) -> Iterator[Problem]:
    frame = Devices.of(subject, subject.context()).frame
    if isinstance(frame, Screen) and not subject.dashboard.enabled:
        yield Problem(("dashboard",), "is off, but it serves the screen's page. Turn it on.")


def _non_live_source(subject: Subject) -> Iterator[Problem]:
    devices = Devices.of(subject, subject.context())
    allowed = getattr(subject.robot, "allow_non_live_source", False)
    non_live = devices.source is not None and not devices.source.real
    if non_live and devices.robot and devices.robot.real and not allowed:
        yield Problem(
            ("robot",),
            "is real, but the source is no person's live EEG. To let it move all the same, "
            "add `allow_non_live_source: true` to this section.",
        )


def _fits_frame(subject: Subject) -> Iterator[Problem]:
    frame = Devices.of(subject, subject.context()).frame
    if frame and len(subject.targets) > frame.n_places:
        yield Problem(
            ("targets",),
            f"has {len(subject.targets)}, but the {subject.frame.driver} frame has only "
            f"{frame.n_places} lights. Remove some, or write `frame: screen`.",
        )


def _fits_robot(subject: Subject) -> Iterator[Problem]:
    if (robot := Devices.of(subject, subject.context()).robot) is None:
        return
    unused = [name for name in DRIVING_NAMES if name not in subject.targets]
    for name in subject.targets:
        if name not in DRIVING_NAMES and (near := get_close_matches(name.lower(), unused, 1, 0.7)):
            text = f"does not drive the robot. Did you mean `{near[0]}`?"
            yield Problem(("targets", name), text, is_warning=True)
    if not subject.motions:
        text = f"will never move, as no target is one of {', '.join(ALL_MOTIONS)}. Name one so."
        yield Problem(("robot",), text, is_warning=True)
    if lack := lacking_motions(robot, subject.motions):
        yield Problem(("robot",), " ".join(lack), is_warning=True)


def _lone_target(subject: Subject) -> Iterator[Problem]:
    if len(subject.targets) == 1 and not decoder_class(subject.decoder.name).can_idle:
        yield Problem(
            ("decoder",),
            f"{subject.decoder.name} never says idle, so the only target is always chosen. "
            "Write `decoder: adaptive`.",
            is_warning=True,
        )


def _way_to_stand_still(subject: Subject) -> Iterator[Problem]:
    name = subject.decoder.name
    if subject.robot.driver == NONE or decoder_class(name).can_idle:
        return
    default = ", which is the default," * (name == DEFAULT_DECODER)
    no_stop = " With no `stop` target, the subject cannot stop the robot at all."
    yield Problem(
        ("decoder",),
        f"{name}{default} never says idle, so the robot moves even while the subject looks at no "
        f"light.{no_stop * ('stop' not in subject.targets)} To drive, write `decoder: adaptive`.",
        is_warning=True,
    )


Check = Callable[[Subject], Iterator[Problem]]

# With the sections that must be valid for each to mean anything.
DECODING_CHECKS: dict[Check, set[str]] = {
    partial(_conflicts, {"equal"}): {"targets"},
    partial(_conflicts, {"close"}): {"targets", "decoder"},
    partial(_conflicts, {"harmonic", "mains"}): {"targets", "mains_hz"},
    _lone_target: {"targets", "decoder"},
}
DEVICE_CHECKS: dict[Check, set[str]] = {
    _flicker_range: {"targets"},
    _scanned_light: {"targets", "scan"},
    _fits_source: {"targets", "channels", "source"},
    _screening: {"photosensitivity_screened", "frame"},
    _screen_is_served: {"frame", "dashboard"},
    _non_live_source: {"source", "robot"},
    _fits_frame: {"targets", "frame"},
    _fits_robot: {"targets", "robot"},
    _way_to_stand_still: {"targets", "decoder", "robot"},
}
