"""`bcid check`."""

import logging
from pathlib import Path

import click

from bcid.cli.logs import printable
from bcid.decoders.registry import decoder_class
from bcid.errors import InputError
from bcid.subject.devices import Devices
from bcid.subject.drivers import NONE
from bcid.subject.learned import check_model
from bcid.subject.load import load_subject

log = logging.getLogger(__name__)


@click.command("check")
@click.argument("config", type=click.Path(path_type=Path))
def command(config: Path) -> None:
    """Validate the subject file CONFIG, without touching any device."""
    subject = load_subject(config)
    if decoder_class(subject.decoder.name).needs_training:
        source = Devices.of(subject, subject.context()).source
        try:
            check_model(subject, bool(source and source.real))
        except InputError as error:
            log.warning("%s", error)
    targets = ", ".join(f"{name} {hz:g} Hz" for name, hz in subject.targets.items())
    devices = f"{subject.source.driver} → {subject.decoder.name} → {subject.robot.driver}"
    if subject.source.driver == NONE:
        devices = "it names no source, so it serves for recordings only"
    click.echo(printable(f"{config} is valid: {subject.subject}; {targets}; {devices}."))
