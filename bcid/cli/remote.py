"""Sends one command to the daemons that the user means."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from os.path import isfile
from pathlib import Path
from typing import Any

import click

from bcid.cli.logs import say
from bcid.errors import BcidError, InputError
from bcid.live.requests.client import NotRunning, ask, find_sockets

subject_argument = click.argument("subject", required=False, metavar="[SUBJECT or FILE]")


def subject_meant(word: str | None) -> str | None:
    """A subject file stands for its subject. Raises `InputError` if it names none."""
    if word is None:
        return None
    path = Path(word)
    is_file = isfile(path)  # noqa: PTH113  # `Path.is_file` raises for too long a name
    is_file_like = path.suffix.lower() in (".yaml", ".yml") or "/" in word or is_file
    if not is_file_like or any(found.stem == word for found in find_sockets(word)):
        return word
    from bcid.subject.document import Document, read_text

    # Only the name is read, so that no mistake elsewhere in the file can hold up a pause.
    if not is_file:
        raise InputError(f"There is no subject file {word}.", "Check the path, or give the name.")
    name = Document(read_text(path), word).values.get("subject")
    if not (isinstance(name, str) and name):
        raise InputError(f"{word} names no subject.", "Give the subject's name.")
    return name


def send(command: str, subject: str | None, report: Callable[[dict[str, Any]], None]) -> None:
    """Fails if it reached no daemon, or missed one, or if `report` raised `BcidError` for one."""
    replies = _ask_all(command, subject)
    if not replies:
        raise _nobody_there(command, subject)
    has_failed = False
    for reply in replies:
        try:
            if isinstance(reply, BcidError):
                raise reply
            report(reply)
        except BcidError as error:
            say(f"Error: {error}", err=True)
            has_failed = True
    if has_failed:
        sys.exit(1)


def _ask_all(command: str, subject: str | None) -> list[dict[str, Any] | BcidError]:
    def try_one(path: Path) -> dict[str, Any] | BcidError:
        try:
            return ask(path, {"command": command})
        except BcidError as error:
            return error

    # All at once, so that one that hangs does not delay another's pause.
    with ThreadPoolExecutor(16) as pool:
        return [
            r for r in pool.map(try_one, find_sockets(subject)) if not isinstance(r, NotRunning)
        ]


def _nobody_there(command: str, subject: str | None) -> BcidError:
    """After a mistyped name, the user must not think that nothing is driving."""
    others = _ask_all("status", None) if subject else []
    if names := [status["subject"] for status in others if isinstance(status, dict)]:
        return BcidError(
            f"No bcid daemon is running for {subject}. Still running: {', '.join(names)}.",
            f"Give the subject's name, as in `bcid {command} {names[0]}`.",
        )
    return BcidError(
        f"No bcid daemon is running{f' for {subject}' if subject else ''}.",
        "Start one with `bcid run CONFIG`, or see `systemctl status 'bcid@*'`.",
    )
