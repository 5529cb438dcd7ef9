"""`bcid pause`."""

import click

from bcid.cli.remote import send


@click.command("pause")
@click.argument("subject", required=False)
def command(subject: str | None) -> None:
    """Stop the robot and darken the LEDs, for SUBJECT or for every daemon.

    The pause holds until `bcid resume`, even across a restart.
    """
    send("pause", subject, lambda status: click.echo(f"{status['subject']} is paused."))
