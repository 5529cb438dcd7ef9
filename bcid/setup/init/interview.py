"""What `bcid init` asks, wherever a flag has not answered already."""

import contextlib
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import click
from pydantic import ValidationError

from bcid.errors import BcidError, InputError
from bcid.pipeline.montage import Montage
from bcid.ports import ALL_MOTIONS, Context, Frame, Layout, Source
from bcid.setup.asking import Asker
from bcid.setup.init.device_menu import PARTS, SIMULATED, Choice, Part, choose
from bcid.setup.init.electrodes import listed, with_dongle, with_headset, with_sites
from bcid.setup.init.headsets import Section, headset_of
from bcid.setup.init.new_file import Answers
from bcid.setup.init.screening import passes_screening
from bcid.setup.init.targets import AskedTargets, with_frequencies
from bcid.study.channel_sets import PAPER_SETS, has_channels
from bcid.subject.drivers import NONE, driver_class
from bcid.subject.model import Subject

_PAPER_CHANNELS = [str(label) for label in PAPER_SETS["S4"]]
_NEXT_BEST = ("PO3", "PO4", "PO7", "PO8", "Pz", "P3", "P4", "P7", "P8")
# It turns slowly enough to aim, with a second's lag.
_ON_COURSE: Section = {"course": True, "turn_speed_percent": "6"}


@dataclass(frozen=True)
class Flags:
    devices: Mapping[Part, Choice]
    subject: str | None = None
    channels: str | None = None
    reference: str | None = None
    mains_hz: int | None = None
    screened: bool | None = None
    names_headset: bool = False
    targets: AskedTargets | None = None


def interview(path: Path, flags: Flags, asker: Asker) -> Answers:
    usual_name = re.sub(r"[^\w.-]+", "-", path.stem, flags=re.ASCII).strip(".-")[:48] or "s01"
    name = flags.subject or asker.ask("The subject's name or code?", _name, usual_name)
    source, usual_channels = _source(flags, asker)
    devices: dict[Part, Choice] = {"source": source}
    devices |= {part: flags.devices.get(part) or choose(part, asker) for part in PARTS[1:]}
    frame, robot = devices["frame"], devices["robot"]
    if robot.section == {"driver": SIMULATED} and frame.section["driver"] != SIMULATED:
        devices["robot"] = Choice({"driver": SIMULATED, **_ON_COURSE})
    layout = source.layout or _expected_layout(source)
    channels = (
        listed(flags.channels) if flags.channels else _ask_channels(layout, usual_channels, asker)
    )

    def fitting(reference: str) -> str:
        _check_montage(layout, channels, "" if reference.lower() == NONE else reference)
        return reference

    question = "A reference to subtract: a channel, average or none?"
    reference = fitting(flags.reference or asker.ask(question, fitting, NONE) or NONE)
    mains_hz = flags.mains_hz or asker.ask("The mains frequency, 50 or 60 Hz?", _mains, "50")
    screened = flags.screened
    if screened is None:
        screened = frame.section["driver"] not in (SIMULATED, NONE) and passes_screening(asker)
    return Answers(
        name or usual_name,
        screened,
        channels,
        "" if reference.lower() == NONE else reference,
        mains_hz or 50,
        {part: choice.section for part, choice in devices.items()},
        with_frequencies(flags.targets, mains_hz or 50, frame.section["driver"] == "screen"),
    )


def devices_for(targets: AskedTargets, named: Mapping[Part, Choice]) -> dict[Part, Choice]:
    """The named devices, and any other that these targets leave no choice of."""
    devices = dict(named)
    if "frame" not in devices and len(targets) > Frame.n_places:
        click.echo(f"An LED frame has {Frame.n_places} lights, so the targets go on the screen.")
        devices["frame"] = Choice({"driver": "screen"})
    elif "frame" in devices and (name := str(devices["frame"].section["driver"])) != NONE:
        driver = driver_class("frame", name)
        if issubclass(driver, Frame) and len(targets) > driver.n_places:
            raise InputError(
                f"The {name} frame has {driver.n_places} lights, for {len(targets)} targets.",
                "Give --frame screen, or fewer targets.",
            )
    if "robot" not in devices and not any(motion in targets for motion in ALL_MOTIONS):
        click.echo(f"No target is one of {', '.join(ALL_MOTIONS)}, so there is no robot.")
        devices["robot"] = Choice({"driver": NONE})
    return devices


def _source(flags: Flags, asker: Asker) -> tuple[Choice, list[str]]:
    """With its headset's channels, if it is one that is known."""
    choice = flags.devices.get("source") or choose("source", asker)
    if headset := headset_of(choice.section):
        choice = with_dongle(choice, headset, asker)
        click.echo("\n" + textwrap.fill(f"{headset.title}: {headset.advice}", 80))
    if flags.channels and not flags.names_headset:
        return choice, []  # they go by the source's own labels
    if headset:
        return with_headset(choice, headset, asker)
    if choice.layout is None and choice.section["driver"] == "lsl" and asker.may_ask:
        choice = replace(choice, layout=_expected_layout(choice, may_open=True))
    layout = choice.layout or _expected_layout(choice)
    return with_sites(choice, layout, asker) if layout else choice, []


def _name(answer: str) -> str:
    try:
        Subject.model_validate({"subject": answer})
    except ValidationError as failure:
        for error in failure.errors():
            if error["loc"] == ("subject",):
                raise InputError(f"{error['ctx']['error']}.".capitalize()) from None
    return answer


def _mains(answer: str) -> int:
    if not (match := re.fullmatch(r"(50|60) *(hz)?", answer, re.IGNORECASE)):
        raise InputError("Answer 50 or 60. Most of the Americas have 60.")
    return int(match[1])


def _expected_layout(choice: Choice, may_open: bool = False) -> Layout | None:
    if choice.section["driver"] == NONE:
        return None
    driver = driver_class("source", str(choice.section["driver"]))
    with contextlib.suppress(BcidError, ValidationError):  # reading the new file explains these
        source = driver(driver.Settings.model_validate(choice.section), Context())
        # The simulated subject has more electrodes than it shows before they are asked for.
        if isinstance(source, Source) and choice.section["driver"] != SIMULATED:
            if not may_open:
                return source.expected_layout()
            with contextlib.closing(source):
                return source.open()
    return None


def _check_montage(layout: Layout | None, channels: list[str], reference: str = "") -> None:
    def channel(name: str) -> str | int:
        return int(name) if name.isascii() and name.isdecimal() else name

    if layout:
        Montage.find(layout.labels, [*map(channel, channels)], channel(reference) or None)


def _suggested_channels(layout: Layout | None) -> list[str]:
    """The paper's four, or the nearest that the source has. None of them where it has no labels."""
    if layout is None:
        return _PAPER_CHANNELS
    present = [c for c in (*_PAPER_CHANNELS, *_NEXT_BEST) if has_channels(layout.labels, (c,))]
    return present[: len(_PAPER_CHANNELS)]


def _ask_channels(layout: Layout | None, usual: list[str], asker: Asker) -> list[str]:
    def read(answer: str) -> list[str]:
        if not (channels := listed(answer)):
            raise InputError("Name at least one, by its label or its number.")
        _check_montage(layout, channels)
        return channels

    if layout:
        labels = (
            f"{n}: {label!r}" if label else str(n) for n, label in enumerate(layout.labels, 1)
        )
        click.echo(f"\nThe source has these channels: {', '.join(labels)}")
    usual = usual or _suggested_channels(layout)
    channels = asker.ask("Which channels lie over the back of the head?", read, ", ".join(usual))
    if not (channels or usual):
        raise InputError(
            "No channel's label shows that it lies over the back of the head.",
            "Name those that do, as in --channels 1,2,3,4.",
        )
    return channels or usual
