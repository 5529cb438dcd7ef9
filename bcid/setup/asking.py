"""Questions that also work in a script. Where nobody answers, each gives None."""

import contextlib
import io
import os
import select
import sys
import termios
from collections.abc import Callable, Sequence
from typing import TypeVar

import click

from bcid.errors import InputError

Value = TypeVar("Value")

_PERSON_TIMEOUT_S = 3600.0
_PIPE_TIMEOUT_S = 5.0  # a script's answers are there at once, or never come
_LONGEST_ANSWER = 2000
_MOST_TRIES = 5
_YES_OR_NO = {"y": True, "yes": True, "n": False, "no": False}


def _read_line() -> str | None:
    if sys.stdin is None or sys.stdin.closed:
        return None
    try:
        descriptor = sys.stdin.fileno()
    except io.UnsupportedOperation:
        return sys.stdin.readline(_LONGEST_ANSWER) or None
    timeout_s = _PERSON_TIMEOUT_S if os.isatty(descriptor) else _PIPE_TIMEOUT_S
    line = b""
    try:
        # Byte by byte, since a buffer would hide the next answers from select().
        while not line.endswith(b"\n") and len(line) < _LONGEST_ANSWER:
            ready = select.select([descriptor], [], [], timeout_s)[0]
            if not (byte := os.read(descriptor, 1) if ready else b""):
                break
            line += byte
    except OSError:
        return None
    return line.decode(errors="replace") or None


class Asker:
    def __init__(self, may_ask: bool = True) -> None:
        """`may_ask` is false for --yes, and turns false when the input ends."""
        self.may_ask = may_ask

    @property
    def at_terminal(self) -> bool:
        return self.may_ask and sys.stdin is not None and sys.stdin.isatty()

    def ask(self, question: str, read: Callable[[str], Value], default: str = "") -> Value | None:
        """`read` raises `InputError` to have the question asked again."""
        for _ in range(_MOST_TRIES):
            if not self.may_ask:
                return None
            if self.at_terminal:
                _forget_typing()
            click.echo(f"{question} [{default}] " if default else f"{question} ", nl=False)
            line = _read_line()
            if line is None or not self.at_terminal:
                click.echo("(no answer)" if line is None else "")
            if line is None:
                self.may_ask = False
                return None
            try:
                return read(line.strip() or default)
            except InputError as error:
                click.echo(f"  {error}")
        raise InputError(f"{_MOST_TRIES} answers in a row were of no use.", "See --help.")

    def yes(self, question: str, default: str = "") -> bool | None:
        """With no `default`, an empty line is no answer, and the question comes again."""

        def read(answer: str) -> bool:
            if answer.lower() not in _YES_OR_NO:
                raise InputError("Answer yes or no.")
            return _YES_OR_NO[answer.lower()]

        return self.ask(f"{question} (yes/no)", read, default)

    def choose(self, question: str, options: Sequence[str], default: int | None) -> int | None:
        """The index of an option."""

        def read(answer: str) -> int:
            if answer not in [str(number) for number in range(1, len(options) + 1)]:
                raise InputError(f"Answer with a number from 1 to {len(options)}.")
            return int(answer) - 1

        for number, option in enumerate(options, 1):
            click.echo(f"  {number}. {option}")
        return self.ask(question, read, "" if default is None else str(default + 1))


def _forget_typing() -> None:
    """A key that was pressed before a question appeared must not answer it."""
    with contextlib.suppress(termios.error):
        termios.tcflush(sys.stdin.fileno(), termios.TCIFLUSH)
