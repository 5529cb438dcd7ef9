"""Finds drivers through entry points, so that a new device needs no change to bcid."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Literal

from bcid.common.blame import Blame, foreign_packages
from bcid.errors import InputError
from bcid.ports import Driver, DriverSettings, Frame, Markers, Robot, Screen, Source
from bcid.subject.guarded_drivers import guarded

Kind = Literal["source", "frame", "robot", "markers"]
NONE = "none"

_GROUPS: dict[Kind, str] = {
    "source": "bcid.sources",
    "frame": "bcid.frames",
    "robot": "bcid.robots",
    "markers": "bcid.markers",
}
_PORTS: dict[Kind, type] = {
    "source": Source,
    "frame": Frame,
    "robot": Robot,
    "markers": Markers,
}


@cache
def _installed(kind: Kind) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=_GROUPS[kind])}


def driver_names(kind: Kind) -> list[str]:
    return sorted(_installed(kind))


@cache
def driver_class(kind: Kind, name: str) -> type[Driver]:
    """Another package's comes under a guard, which turns its failures into `BcidError`."""
    title = f"The {kind} driver '{name}'"
    if (point := _installed(kind).get(name)) is None:
        raise InputError(f"{title} is not installed.", "Install its package, or choose another.")
    with Blame(title, foreign_packages(point.module)).raised_as(InputError):
        found: type[Driver] = point.load()
    settings = getattr(found, "Settings", None) if isinstance(found, type) else None
    if not (isinstance(settings, type) and issubclass(settings, DriverSettings)):
        raise InputError(
            f"{title} does not load: {point.value} is no class whose `Settings` are a subclass of "
            "bcid.ports.DriverSettings.",
            "Mend or reinstall its package, or choose another driver.",
        )
    if not (packages := foreign_packages(point.module, found.__module__)):
        return found
    port = Screen if issubclass(found, Screen) else _PORTS[kind]
    return guarded(found, port, Blame(title, packages))
