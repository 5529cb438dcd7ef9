"""Finds drivers through entry points, so that a new device needs no change to bcid."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Literal

from bcid.errors import InputError
from bcid.ports import Driver

Kind = Literal["source", "frame", "robot", "markers"]
NONE = "none"

_GROUPS: dict[Kind, str] = {
    "source": "bcid.sources",
    "frame": "bcid.frames",
    "robot": "bcid.robots",
    "markers": "bcid.markers",
}


@cache
def _installed(kind: Kind) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=_GROUPS[kind])}


def driver_names(kind: Kind) -> list[str]:
    return sorted(_installed(kind))


def driver_class(kind: Kind, name: str) -> type[Driver]:
    try:
        found: type[Driver] = _installed(kind)[name].load()
    except Exception as error:  # another package's driver can fail in any way
        raise InputError(
            f"The {kind} driver '{name}' does not load: {error!r}.",
            "Install its package again, or choose another driver.",
        ) from error
    return found
