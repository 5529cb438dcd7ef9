"""Completes a `source` section with what is known of its headset, and with the user's labels."""

import textwrap
from dataclasses import replace

import click

from bcid.errors import InputError
from bcid.ports import Layout
from bcid.setup.asking import Asker
from bcid.setup.init.device_menu import Choice, dongles
from bcid.setup.init.headsets import Headset
from bcid.setup.init.places import ask_places, unplaced
from bcid.subject.drivers import driver_class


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


def advise(headset: Headset) -> None:
    click.echo(f"\n{textwrap.fill(f'{headset.title}: {headset.advice}', 80)}")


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
        labels = ask_places(labels, headset.movable, asker, usual)
    channels = [labels[headset.labels.index(channel)] for channel in headset.channels]
    in_use = [channel for channel in channels if not channel.startswith("unused")]
    return replace(choice, section=section | {"labels": labels}), in_use


def with_places(choice: Choice, layout: Layout, asker: Asker) -> Choice:
    """For a source with unlabelled channels, if its driver can be told their names."""
    keys = driver_class("source", str(choice.section["driver"])).Settings.model_fields
    positions = unplaced(layout.labels)
    if not positions or "labels" not in keys or "labels" in choice.section:
        return choice
    labels = ask_places(layout.labels, positions, asker)
    if tuple(labels) == layout.labels:
        return choice
    section = {**choice.section, "labels": labels}
    return replace(choice, section=section, layout=replace(layout, labels=tuple(labels)))
