"""Lets the user choose each device, among those in sight or by its settings."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

import click

from bcid.errors import BcidError, InputError
from bcid.ports import Layout
from bcid.setup.asking import Asker
from bcid.setup.init.headsets import GANGLION_WITH_DONGLE, HEADSETS, Headset, Section
from bcid.subject.drivers import NONE, driver_class, driver_names
from bcid.subject.problems import suggestion

Part = Literal["source", "frame", "robot"]
PARTS: tuple[Part, ...] = get_args(Part)
SIMULATED = "simulated"

_TITLES = {"source": "EEG source", "frame": "frame", "robot": "robot"}
_EXAMPLES = {
    "source": "lsl,name=openvibeSignal",
    "frame": "arduino,port=/dev/ttyACM0",
    "robot": "ev3,address=00:16:53:AA:BB:CC",
}
_FALLBACKS = {"frame": "screen", "robot": SIMULATED}  # with nothing in sight
_NO_HARDWARE = {NONE: "none", SIMULATED: "a simulated one", "screen": "this computer's screen"}
_LISTS = ("labels", "commands")
_A_HEADSET = "a headset: Muse, Cyton, Daisy, Ganglion, Unicorn or Crown"


@dataclass(frozen=True)
class Choice:
    section: Section
    description: str = ""
    layout: Layout | None = None


def parse_choice(part: Part, text: str) -> Choice:
    """From `DRIVER[,KEY=VALUE...]`."""
    name, *pairs = re.split(r",\s*(?=\w+=)", text.strip())
    names = [*driver_names(part), NONE]
    if name.lower() not in names:
        raise InputError(
            f"There is no {part} driver {name[:60]!r}. {suggestion(name, names)}",
            f"Settings follow it, as in --{part} {_EXAMPLES[part]}.",
        )
    settings = {key: value for key, _, value in (pair.partition("=") for pair in pairs)}
    lists = {key: re.split(r"\s*,\s*", settings[key]) for key in _LISTS if key in settings}
    return Choice({"driver": name.lower(), **settings, **lists})


def headset_choice(name: str) -> Choice:
    headset = HEADSETS[name]
    if name == "ganglion" and dongles(GANGLION_WITH_DONGLE):
        headset = GANGLION_WITH_DONGLE
    return Choice({"driver": "brainflow", "board": headset.board})


def dongles(headset: Headset) -> list[str]:
    """The ports of those in sight that could serve it."""
    return [
        str(found.settings["serial_port"])
        for found in driver_class("source", "brainflow").discover()
        if found.settings.get("board") == headset.board
    ]


def in_sight(part: Part) -> tuple[list[Choice], list[str]]:
    """The devices, and why any driver could not look."""
    choices, problems = [], []
    for name in driver_names(part):
        try:
            for found in driver_class(part, name).discover():
                section = {"driver": name} | {key: str(v) for key, v in found.settings.items()}
                choices.append(Choice(section, found.description, found.layout))
        except BcidError as error:
            problems.append(str(error))
    return choices, problems


def choose(part: Part, asker: Asker) -> Choice:
    click.echo(f"\nLooking for the {_TITLES[part]}...")
    found, problems = in_sight(part)
    for problem in problems:
        click.echo(f"  {_one_line(problem)}")
    if not found:
        click.echo("  None is in sight.")
    names = driver_names(part) if part == "source" else [*driver_names(part), NONE]
    texts = _NO_HARDWARE | ({SIMULATED: "a virtual one, on a course"} if part == "robot" else {})
    others = [Choice({"driver": n}, texts.get(n, f"{n}, not in sight now")) for n in names]
    default = 0 if len(found) == 1 else None
    if not found and _FALLBACKS.get(part) in names:
        default = names.index(_FALLBACKS[part])
    options = found + others
    listed = [_one_line(choice.description) for choice in options]
    listed += [_A_HEADSET] * (part == "source")
    index = asker.choose(f"Which {_TITLES[part]}?", listed, default)
    if index == len(options):
        titles = [headset.title for headset in HEADSETS.values()]
        if (index := asker.choose("Which headset?", titles, None)) is None:
            raise InputError("No headset is named.", "Name it, as in --headset muse2.")
        return headset_choice(list(HEADSETS)[index])
    if index is None:
        index = default
    if index is None:
        raise InputError(
            f"{'More than one' if found else 'No'} {_TITLES[part]} is in sight, and none is named.",
            f"Name it, as in --{part} {_EXAMPLES[part]}, or try --simulated.",
        )
    if not asker.may_ask:
        click.echo(f"Taking {index + 1}.")
    return options[index] if index < len(found) else _with_settings(part, options[index], asker)


def _one_line(text: str) -> str:
    """A stream's name is anyone's text, and must not steer the terminal or fake a menu's line."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _with_settings(part: Part, choice: Choice, asker: Asker) -> Choice:
    name = str(choice.section["driver"])
    if name in _NO_HARDWARE:
        return choice
    fields = driver_class(part, name).Settings.model_fields
    section = dict(choice.section)
    for key, field in fields.items():
        if key not in section and field.is_required():
            section[key] = asker.ask(f"Its {key}?", str) or ""
    optional = [key for key in fields if key not in section]
    if optional and asker.may_ask:
        click.echo(f"It also takes: {', '.join(optional)}.")

    def read(answer: str) -> Section:
        if answer and answer.partition("=")[0] not in optional:
            raise InputError("Write one of those, an equals sign and its value, or nothing.")
        return parse_choice(part, f"{name},{answer}".rstrip(",")).section

    return Choice({**section, **(asker.ask("Any of those, as KEY=VALUE,KEY=VALUE?", read) or {})})
