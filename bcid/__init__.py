"""A real-time SSVEP brain-computer interface daemon. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bcid.api import Decoder, InputError, Recording, Trial, find_trials, read_recording

__all__ = ["Decoder", "InputError", "Recording", "Trial", "find_trials", "read_recording"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that commands such as `bcid pause` start without numpy.
    if name in __all__:
        return getattr(import_module("bcid.api"), name)
    raise AttributeError(f"module 'bcid' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*globals(), *__all__]
