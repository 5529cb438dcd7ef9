"""Logs go to standard error, in the form that suits a terminal or the journal."""

import logging
import os
import re
import sys

import click

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_JOURNAL_PRIORITY = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}


def printable(text: str) -> str:
    """Names from files and streams must not steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def say(text: str, err: bool = False) -> None:
    click.echo(printable(text), err=err)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = printable(self.format(record))
        if "JOURNAL_STREAM" in os.environ and "INVOCATION_ID" in os.environ:
            text = f"<{_JOURNAL_PRIORITY.get(record.levelno, 3)}>{text}"
        elif record.levelno > logging.INFO:
            text = f"{record.levelname.capitalize()}: {text}"
        try:
            # sys.stderr is looked up each time, because a live view replaces it.
            print(text, file=sys.stderr, flush=True)
        except (OSError, ValueError):
            self.handleError(record)


def start_logging(level: int) -> None:
    for package in ("bcid", "bcid_drivers"):
        logger = logging.getLogger(package)
        logger.handlers = [_Handler()]
        logger.setLevel(level)
