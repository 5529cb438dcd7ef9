"""Stands between bcid and another package's driver, so that each failure has a name and a place.

It wraps the driver and is no subclass of it, since a driver may catch errors of its own methods.
"""

import logging
from collections.abc import Callable
from typing import Any, ClassVar

from bcid.common.blame import Blame
from bcid.errors import BcidError, DeviceError, InputError
from bcid.ports import Context, Driver, DriverSettings, Found

log = logging.getLogger(__name__)


class _Guard(Driver):
    _class: ClassVar[type[Driver]]
    _blame: ClassVar[Blame]

    def __init__(self, settings: DriverSettings, context: Context) -> None:
        self._warned: set[str] = set()
        with self._blame.raised_as(InputError, BcidError):
            self._driver = self._class(settings, context)

    @classmethod
    def discover(cls) -> list[Found]:
        with cls._blame.raised_as(DeviceError, BcidError):
            return list(cls._class.discover())

    def close(self) -> None:
        self._or_warn("close")

    def details(self) -> dict[str, float]:
        return self._or_warn("details") or {}

    def _or_warn(self, method: str) -> Any:
        """For a method that must not raise, as its callers have nothing to fall back on."""
        try:
            with self._blame.raised_as(DeviceError):
                return getattr(self._driver, method)()
        except DeviceError as error:
            if method not in self._warned:
                log.warning("%s", error)
            self._warned.add(method)
            return None


def guarded(found: type[Driver], port: type[Driver], blame: Blame) -> type[Driver]:
    """A class that offers all of `port`, by way of an instance of `found`."""
    members: dict[str, object] = {"_class": found, "_blame": blame, "Settings": found.Settings}
    for name in dir(port):
        if not name.startswith("_") and name not in members and name not in vars(_Guard):
            is_method = callable(getattr(port, name))
            members[name] = _method(name) if is_method else _attribute(name)
    return type(found.__name__, (_Guard, port), members)


def _method(name: str) -> Callable[..., object]:
    allowed = (BcidError, EOFError) if name == "read" else (BcidError,)

    def call(guard: _Guard, *arguments: object, **options: object) -> object:
        with guard._blame.raised_as(DeviceError, *allowed):
            return getattr(guard._driver, name)(*arguments, **options)

    return call


def _attribute(name: str) -> property:
    def read(guard: _Guard) -> object:
        with guard._blame.raised_as(DeviceError, BcidError):
            return getattr(guard._driver, name)

    return property(read)
