"""A real-time SSVEP brain-computer interface daemon. See docs/reference/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bcid.api import Decoder, InputError, Recording, Trial, find_trials, read_recording
    from bcid.study.estimator import SsvepClassifier

__all__ = [
    "Decoder", "InputError", "Recording", "SsvepClassifier", "Trial", "find_trials",
    "read_recording",
]  # fmt: skip


def __getattr__(name: str) -> object:
    # Loaded on first use, so that commands such as `bcid pause` start without numpy.
    if name in __all__:
        module = "bcid.study.estimator" if name == "SsvepClassifier" else "bcid.api"
        return getattr(import_module(module), name)
    raise AttributeError(f"module 'bcid' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*globals(), *__all__]
