"""Loads XDF through pyxdf, for our own files and for those of other programs."""

import logging
from typing import Any, BinaryIO

Stream = dict[str, Any]
DAMAGED = "It is damaged or cut off. What is whole was read."


class _Damage(logging.Handler):
    """pyxdf reads on past damage, and only logs it, with a traceback."""

    found = False

    def emit(self, record: logging.LogRecord) -> None:
        self.found |= record.levelno >= logging.ERROR


def load_streams(file: str | BinaryIO, **options: bool) -> tuple[list[Stream], Stream, bool]:
    """The streams, the file's header, and whether any damage was passed over."""
    import pyxdf

    logger, damage = logging.getLogger("pyxdf"), _Damage()
    logger.addHandler(damage)
    try:
        streams, header = pyxdf.load_xdf(file, **options)
    finally:
        logger.removeHandler(damage)
    return streams, header, damage.found
