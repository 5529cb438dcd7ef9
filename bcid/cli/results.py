"""Keeps standard output for results that a program will read."""

import contextlib
import os
import sys
from collections.abc import Callable
from functools import partial

import click

Writer = Callable[[str], None]


def reserve_stdout() -> Writer:
    """Gives the only way left to standard output. Call it before any plug-in is loaded.

    All else goes to standard error: a plug-in's `print`, a C library's, and a worker process's.
    """
    stdout = sys.stdout
    is_captured = stdout is not sys.__stdout__  # by a caller within this process
    if is_captured or not stdout:
        click.get_current_context().with_resource(contextlib.redirect_stdout(sys.stderr))
        return partial(click.echo, file=stdout, nl=False) if stdout else lambda text: None
    # This is never undone, since C's buffers and `atexit` write after the command has ended.
    stdout.flush()
    results = os.dup(stdout.fileno())
    os.dup2(sys.stderr.fileno() if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)
    sys.stdout = sys.stderr or stdout
    encoding = stdout.encoding

    def write(text: str) -> None:
        unwritten = text.encode(encoding, "replace")
        while unwritten:
            unwritten = unwritten[os.write(results, unwritten) :]

    return write
