"""Checks of settings against each other."""

from collections.abc import Callable, Iterator
from itertools import combinations, permutations

from bcid.decoders.registry import DEFAULT_DECODER, decoder_class
from bcid.errors import BcidError
from bcid.pipeline.montage import Montage
from bcid.ports import FLICKER_RANGE_HZ, Screen
from bcid.subject.devices import Devices
from bcid.subject.drivers import NONE
from bcid.subject.model import Subject
from bcid.subject.problems import Problem

UNSCREENED = (
    "Flicker can cause seizures, so a real frame stays dark until the subject is screened. "
    "Ask the questions in docs/reference/safety.md, then write `photosensitivity_screened: true`."
)


def _equal_targets(subject: Subject) -> Iterator[Problem]:
    for (first, first_hz), (second, second_hz) in combinations(subject.targets_hz.items(), 2):
        if first_hz == second_hz:
            yield Problem(
                ("targets", second),
                f"{second_hz:g} Hz is the same as {first}. Give each target its own frequency.",
            )


def _close_targets(subject: Subject) -> Iterator[Problem]:
    window_s = subject.decoder.window_s
    for (first, first_hz), (second, second_hz) in combinations(subject.targets_hz.items(), 2):
        if 0 < abs(first_hz - second_hz) < 1 / window_s - 1e-9:
            yield Problem(
                ("targets", second),
                f"{second_hz:g} Hz is too close to {first} ({first_hz:g} Hz) for a {window_s:g} s "
                f"window. Keep them {1 / window_s:.2g} Hz apart, or raise decoder.window_s.",
            )


def _harmonics(subject: Subject) -> Iterator[Problem]:
    near_hz = 0.5 / subject.decoder.window_s
    orders = (3,) if subject.decoder.name == "harmonic-cca" else (2, 3)  # it is made for doubles
    for (low, low_hz), (high, high_hz) in permutations(subject.targets_hz.items(), 2):
        if any(abs(order * low_hz - high_hz) < near_hz for order in orders):
            yield Problem(
                ("targets", high),
                f"{high_hz:g} Hz is a harmonic of {low} ({low_hz:g} Hz), so the two will be "
                "confused. Move one of them.",
                is_warning=True,
            )
    for name, frequency_hz in subject.targets_hz.items():
        if any(abs(order * frequency_hz - subject.mains_hz) < 2 * near_hz for order in (1, 2)):
            yield Problem(
                ("targets", name),
                f"{frequency_hz:g} Hz or its second harmonic meets the {subject.mains_hz:g} Hz "
                "mains, which can pass for a response. Move it by 1 Hz.",
                is_warning=True,
            )


def _flicker_range(subject: Subject) -> Iterator[Problem]:
    low_hz, high_hz = FLICKER_RANGE_HZ
    for name, frequency_hz in subject.targets_hz.items():
        if not low_hz <= frequency_hz <= high_hz:
            yield Problem(
                ("targets", name),
                f"{frequency_hz:g} Hz is out of range. Choose {low_hz:g} to {high_hz:g} Hz, which "
                "the frame can show and is below Nyquist for common amplifiers.",
            )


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
    _equal_targets: {"targets"},
    _close_targets: {"targets", "decoder"},
    _harmonics: {"targets", "mains_hz"},
}
DEVICE_CHECKS: dict[Check, set[str]] = {
    _flicker_range: {"targets"},
    _fits_source: {"targets", "channels", "source"},
    _screening: {"photosensitivity_screened", "frame"},
    _screen_is_served: {"frame", "dashboard"},
    _non_live_source: {"source", "robot"},
    _way_to_stand_still: {"targets", "decoder", "robot"},
}
