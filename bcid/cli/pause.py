"""`bcid pause`."""

import logging
from typing import Any

import click

from bcid.cli.remote import send, subject_argument, subject_meant
from bcid.errors import BcidError, InputError

log = logging.getLogger(__name__)


@click.command("pause")
@subject_argument
def command(subject: str | None) -> None:
    """Stop the robot and darken the LEDs, for one subject or for every daemon.

    A subject file stands for its subject. The pause holds until `bcid resume`, even across a
    restart. It says so if it cannot promise that.
    """
    try:
        subject = subject_meant(subject)
    except InputError as error:
        # Someone wants a robot stopped, and stopping one too many is the lesser harm.
        log.warning("%s So every daemon is asked to pause.", error.cause)
        subject = None
    send("pause", subject, _report)


def _report(status: dict[str, Any]) -> None:
    click.echo(f"{status['subject']} is paused.")
    if unsaved := status.get("unsaved_pause"):
        if not unsaved["outlasts_restart"]:
            raise BcidError(unsaved["warning"])
        log.warning("%s", unsaved["warning"])
