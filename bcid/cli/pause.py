"""`bcid pause`."""

import logging

import click

from bcid.cli.remote import send, subject_argument, subject_meant
from bcid.errors import InputError

log = logging.getLogger(__name__)


@click.command("pause")
@subject_argument
def command(subject: str | None) -> None:
    """Stop the robot and darken the LEDs, for one subject or for every daemon.

    A subject file stands for its subject. The pause holds until `bcid resume`, even across a
    restart.
    """
    try:
        subject = subject_meant(subject)
    except InputError as error:
        # Someone wants a robot stopped, and stopping one too many is the lesser harm.
        log.warning("%s So every daemon is asked to pause.", error.cause)
        subject = None
    send("pause", subject, lambda status: click.echo(f"{status['subject']} is paused."))
