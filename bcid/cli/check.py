"""`bcid check`."""

import contextlib
import logging
from pathlib import Path

import click

from bcid.cli.logs import say
from bcid.decoders.registry import DECODER_NAMES, decoder_class
from bcid.errors import BcidError, DecoderError, InputError
from bcid.ports import Source
from bcid.subject.devices import Devices
from bcid.subject.drivers import NONE
from bcid.subject.learned import check_model
from bcid.subject.load import load_subject
from bcid.subject.model import Subject
from bcid.subject.start import USUAL_RATE_HZ, try_plug_in

log = logging.getLogger(__name__)


@click.command("check")
@click.argument("config", type=click.Path(path_type=Path))
def command(config: Path) -> None:
    """Validate the subject file CONFIG, without touching any device."""
    subject = load_subject(config)
    source = Devices.of(subject, subject.context()).source
    _check_plug_in(subject, source)
    if decoder_class(subject.decoder.name).needs_training:
        try:
            check_model(subject, bool(source and source.real))
        except InputError as error:
            log.warning("%s", error)
    targets = ", ".join(f"{name} {hz:g} Hz" for name, hz in subject.targets_hz.items())
    devices = f"{subject.source.driver} → {subject.decoder.name} → {subject.robot.driver}"
    if subject.source.driver == NONE:
        devices = "it names no source, so it serves for recordings only"
    say(f"{config} is valid: {subject.subject}; {targets}; {devices}.")


def _check_plug_in(subject: Subject, source: Source | None) -> None:
    if subject.decoder.name in DECODER_NAMES:
        return
    layout = None
    with contextlib.suppress(BcidError):  # loading the file has warned of it
        layout = source.expected_layout() if source else None
    try:
        try_plug_in(subject, layout)
    except DecoderError as error:
        if layout:
            raise
        log.warning("This was tried at %g Hz, as the rate is unknown. %s", USUAL_RATE_HZ, error)
