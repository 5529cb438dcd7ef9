"""`bcid resume`."""

import click

from bcid.cli.remote import send
from bcid.errors import InputError


@click.command("resume")
@click.argument("subject", required=False)
def command(subject: str | None) -> None:
    """Let the daemon for SUBJECT drive again. If only one is running, it needs no name."""
    if subject is None:
        names: list[str] = []
        send("status", None, lambda status: names.append(status["subject"]))
        # Starting LEDs and a robot that nobody is watching must take more than a slip.
        if len(names) > 1:
            raise InputError(
                f"Several daemons are running: {', '.join(names)}.",
                f"Name the one to resume, as in `bcid resume {names[0]}`.",
            )
    send("resume", subject, lambda status: click.echo(f"{status['subject']} is resumed."))
