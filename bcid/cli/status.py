"""`bcid status`."""

import json
from typing import Any

import click

from bcid.cli.remote import send, subject_argument, subject_meant
from bcid.cli.rows import one_line
from bcid.cli.wording import device_lines, other_lines, state_line


@click.command("status")
@subject_argument
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each daemon.")
def command(subject: str | None, as_json: bool) -> None:
    """Show what the daemon for SUBJECT is doing, or what all are.

    A subject file stands for its subject.
    """
    subject = subject_meant(subject)
    send("status", subject, (lambda status: click.echo(json.dumps(status))) if as_json else _show)


def _show(status: dict[str, Any]) -> None:
    click.echo(one_line(f"{status['subject']} ({status['state']}): {state_line(status)}"))
    decoder = {"decoder": f"{status['decoder']}, {status['t']:.0f} s of EEG so far"}
    for name, line in (device_lines(status) | decoder | other_lines(status)).items():
        click.echo(f"  {name:<10} {one_line(line)}")
