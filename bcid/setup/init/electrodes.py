"""Completes a `source` section with what is known of its headset, and with the user's labels."""

import re
from collections.abc import Sequence
from dataclasses import replace

from bcid.errors import InputError
from bcid.ports import Layout
from bcid.setup.asking import Asker
from bcid.setup.init.device_menu import Choice, dongles
from bcid.setup.init.headsets import Headset
from bcid.subject.drivers import driver_class

# A label that is empty or only a number, as `Channel 3` is.
_NO_SITE = re.compile(r"(eeg|exg)?[ _.-]*(ch|chan|channel)?[ _.-]*[0-9]*|(right )?aux", re.I)
_UNUSED = "-"


def with_dongle(choice: Choice, headset: Headset, asker: Asker) -> Choice:
    if not headset.has_dongle or "serial_port" in choice.section:
        return choice
    only = _only_dongle(headset)

    def read(answer: str) -> str:
        if not (port := answer or _only_dongle(headset)):
            raise InputError("Plug the dongle in and press Enter, or name its port.")
        return port

    question = "Its dongle's serial port, such as /dev/ttyUSB0?"
    port = asker.ask(question, read, only) or only
    return replace(choice, section={**choice.section, "serial_port": port}) if port else choice


def _only_dongle(headset: Headset) -> str:
    """Its port, or nothing unless exactly one is in sight."""
    ports = dongles(headset)
    return ports[0] if len(ports) == 1 else ""


def with_headset(choice: Choice, headset: Headset, asker: Asker) -> tuple[Choice, list[str]]:
    """Also the channels to suggest, unless the section has labels of its own."""
    section = dict(choice.section)
    if headset.commands:
        section.setdefault("commands", list(headset.commands))
    if "labels" in section:
        return replace(choice, section=section), []
    labels = list(headset.labels)
    if headset.movable:
        usual = ", ".join(labels[position - 1] for position in headset.movable)
        labels = _ask_sites(labels, headset.movable, asker, usual)
    channels = [labels[headset.labels.index(channel)] for channel in headset.channels]
    in_use = [channel for channel in channels if not channel.startswith("unused")]
    return replace(choice, section=section | {"labels": labels}), in_use


def with_sites(choice: Choice, layout: Layout, asker: Asker) -> Choice:
    """For a source with unlabelled channels, if its driver can be told their names."""
    keys = driver_class("source", str(choice.section["driver"])).Settings.model_fields
    positions = [n for n, label in enumerate(layout.labels, 1) if _NO_SITE.fullmatch(label)]
    if not positions or "labels" not in keys or "labels" in choice.section:
        return choice
    labels = _ask_sites(layout.labels, positions, asker)
    if tuple(labels) == layout.labels:
        return choice
    section = {**choice.section, "labels": labels}
    return replace(choice, section=section, layout=replace(layout, labels=tuple(labels)))


def listed(text: str) -> list[str]:
    separator = r"\s*[,;]\s*" if re.search("[,;]", text) else r"\s+"
    return [name for name in re.split(separator, text.strip(" []")) if name]


def _ask_sites(
    labels: Sequence[str], positions: Sequence[int], asker: Asker, default: str = ""
) -> list[str]:
    """All of `labels`, with the answers in those positions."""

    def read(answer: str) -> list[str]:
        names, placed = listed(answer), list(labels)
        if len(names) > len(positions):
            raise InputError(f"That is {len(names)} places for {len(positions)}.")
        for position, name in zip(positions, names, strict=False):
            if name.isdecimal():
                raise InputError("Name a place, such as O1. A number would pass for a position.")
            placed[position - 1] = f"unused{position}" if name == _UNUSED else name
        folded = [label.casefold() for label in placed]
        if twice := [name for name in names if folded.count(name.casefold()) > 1]:
            raise InputError(f"{twice[0]} is there twice.")
        return placed

    if len(positions) == 1:
        question = f"Where on the head is channel {positions[0]}, such as Oz?"
    else:
        which = ", ".join(map(str, positions))
        question = f"Where are channels {which}, in order, such as O1, O2? Write - to skip one."
    return asker.ask(question, read, default) or list(labels)
