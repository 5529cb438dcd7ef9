"""`bcid resume`."""

import click

from bcid.cli.remote import send, subject_argument, subject_meant
from bcid.errors import InputError


@click.command("resume")
@subject_argument
def command(subject: str | None) -> None:
    """Let the daemon for SUBJECT drive again. If only one is running, it needs no name.

    A subject file stands for its subject.
    """
    subject = subject_meant(subject)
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
