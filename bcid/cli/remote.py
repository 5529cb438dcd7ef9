"""Sends one command to the daemons that the user means."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click

from bcid.cli.logs import printable
from bcid.control.client import NotRunning, ask, find_sockets
from bcid.errors import BcidError


def send(command: str, subject: str | None, report: Callable[[dict[str, Any]], None]) -> None:
    """Fails if it reached no daemon, or missed one."""

    def try_one(path: Path) -> dict[str, Any] | BcidError:
        try:
            return ask(path, {"command": command})
        except BcidError as error:
            return error

    # All at once, so that one that hangs does not delay another's pause.
    with ThreadPoolExecutor(16) as pool:
        replies = [
            r for r in pool.map(try_one, find_sockets(subject)) if not isinstance(r, NotRunning)
        ]
    if not replies:
        raise BcidError(
            f"No bcid daemon is running{f' for {subject}' if subject else ''}.",
            "Start one with `bcid run CONFIG`, or see `systemctl status 'bcid@*'`.",
        )
    for reply in replies:
        if isinstance(reply, BcidError):
            click.echo(printable(f"Error: {reply}"), err=True)
        else:
            report(reply)
    if any(isinstance(reply, BcidError) for reply in replies):
        sys.exit(1)
