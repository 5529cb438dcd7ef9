"""Decoders from other packages, found through entry points and held to the contract."""

from copy import deepcopy
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from numbers import Integral

import numpy as np

from bcid.common.arrays import NamedArrays
from bcid.common.blame import Blame, foreign_packages
from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict, Window
from bcid.errors import DecoderError, InputError

GROUP = "bcid.decoders"
_RESERVED_KEYS = ("__about__", "allow_pickle", "file")  # by the state file, and by `numpy.savez`


class _RestoreError(DecoderError, ValueError):
    """However a plug-in's `restore` fails, its callers see the contract's `ValueError`."""


@cache
def installed() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group=GROUP)}


@cache
def plug_in_class(name: str) -> type[Decoder]:
    """The package's class, under a guard that turns each of its failures into a `DecoderError`."""
    point, remedy = installed()[name], "Mend or reinstall its package, or choose another decoder."
    title = f"The {name} decoder"
    with Blame(title, foreign_packages(point.module)).raised_as(InputError):
        found = point.load()
    if not (isinstance(found, type) and issubclass(found, Decoder)):
        lack = "is no subclass of bcid.decoders.base.Decoder"
    elif missing := sorted(found.__abstractmethods__):
        lack = f"has no method `{missing[0]}`"
    elif not (isinstance(found.Settings, type) and issubclass(found.Settings, DecoderSettings)):
        lack = "has `Settings` that are no subclass of bcid.decoders.base.DecoderSettings"
    else:
        blame = Blame(title, foreign_packages(point.module, found.__module__))
        with blame.raised_as(InputError):
            return _guarded(name, found, blame)
    raise InputError(f"The decoder '{name}' does not load: {point.value} {lack}.", remedy)


def _guarded(name: str, found: type[Decoder], blame: Blame) -> type[Decoder]:
    class Guarded(found):  # type: ignore[valid-type, misc]
        def __init__(self, setup: Setup, settings: DecoderSettings) -> None:
            Decoder.__init__(self, setup, settings)  # in case its own does not
            with blame.raised_as(DecoderError, InputError):
                super().__init__(setup, settings)

        def decide(self, window: Window) -> Verdict:
            # Other decoders may be given the same window.
            own = deepcopy(window)
            with blame.raised_as(DecoderError, DecoderError):
                return _checked(name, super().decide(own), len(self.setup.frequencies_hz))

        def state(self) -> NamedArrays:
            with blame.raised_as(DecoderError):
                state = {key: np.array(values) for key, values in super().state().items()}
            if any(values.dtype.hasobject for values in state.values()):
                raise _broken(name, "its state holds something other than plain arrays")
            for key in state:
                if not isinstance(key, str) or key in _RESERVED_KEYS:
                    raise _broken(name, f"an array of its state cannot be named {key!r}")
            return state

        def restore(self, state: NamedArrays) -> None:
            with blame.raised_as(_RestoreError):
                super().restore(state)

    return Guarded


def _broken(name: str, how: str) -> DecoderError:
    return DecoderError(f"The {name} decoder has failed: {how}.", "Mend it, or choose another.")


def _checked(name: str, verdict: object, n_targets: int) -> Verdict:
    if not isinstance(verdict, Verdict):
        raise _broken(name, f"`decide` gave a {type(verdict).__name__}, not a Verdict")
    try:
        scores = np.array(verdict.scores, dtype=float)
    except (TypeError, ValueError):
        raise _broken(name, "its scores are not numbers") from None
    if scores.shape != (n_targets,):
        raise _broken(name, f"its scores have the shape {scores.shape}, not ({n_targets},)")
    if not np.isfinite(scores).all():
        raise _broken(name, "its scores are not all finite")
    choice: object = verdict.choice
    if choice is None:
        return Verdict(scores, None)
    if (
        isinstance(choice, bool)
        or not isinstance(choice, Integral)
        or not 0 <= int(choice) < n_targets
    ):
        raise _broken(name, f"its choice is {choice!r}, not None or 0 to {n_targets - 1}")
    return Verdict(scores, int(choice))
