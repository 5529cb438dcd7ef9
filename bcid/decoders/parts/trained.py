"""What the decoders that need `bcid train` share: a model that is checked before it is used."""

import json
from abc import abstractmethod
from typing import Generic, TypeVar

import numpy as np

from bcid.common.arrays import NamedArrays
from bcid.decoders.base import Decoder, DecoderSettings, Setup, TrainedSettings, Verdict, Window
from bcid.errors import InputError

Features = TypeVar("Features")
Shapes = dict[str, tuple[int, ...]]

_TRAINED_WITH = "trained_with"
_LARGEST_VALUE = 1e9  # far above any fitted value, and too small to overflow


class TrainedDecoder(Decoder, Generic[Features]):
    """Decides in two stages, so that training computes each window's features only once."""

    needs_training = True

    def __init__(self, setup: Setup, settings: TrainedSettings) -> None:
        super().__init__(setup, settings)
        # All that gives a model its meaning. The rate is not part of it: features do not vary
        # with the rate, unless it hides a line, so a subclass adds its lines.
        self.trained_with: dict[str, object] = {
            **shaping(settings),
            "frequencies_hz": [float(frequency_hz) for frequency_hz in setup.frequencies_hz],
            "n_channels": setup.n_channels,
        }
        self._model: NamedArrays | None = None

    @abstractmethod
    def features(self, window: Window) -> Features:
        """All that can be known of a window without a model."""

    @abstractmethod
    def classify(self, features: Features, model: NamedArrays) -> Verdict: ...

    @abstractmethod
    def _shapes(self, model: NamedArrays) -> Shapes:
        """The arrays that a model must have."""

    def _check_values(self, model: NamedArrays) -> None:
        """Raises `ValueError` for finite values that no training gives."""

    def decide(self, window: Window) -> Verdict:
        if self._model is None:
            raise InputError(
                f"The {self.trained_with['name']} decoder has no model.",
                "Make one with `bcid train RECORDING... --config CONFIG`.",
            )
        return self.classify(self.features(window), self._model)

    def stamped(self, model: NamedArrays) -> NamedArrays:
        """A copy of `model` that says what it was trained with, as `restore` wants it."""
        copies = {name: np.array(values, float) for name, values in model.items()}
        return {**copies, _TRAINED_WITH: np.array(json.dumps(self.trained_with))}

    def state(self) -> NamedArrays:
        return {} if self._model is None else self.stamped(self._model)

    def restore(self, state: NamedArrays) -> None:
        model = {name: np.array(values) for name, values in state.items()}
        check_stamp(model, self.trained_with)
        del model[_TRAINED_WITH]
        shapes = self._shapes(model)
        if model.keys() != shapes.keys():
            raise ValueError(f"it holds the arrays {sorted(model)}, not {sorted(shapes)}")
        for name, values in model.items():
            if values.dtype.kind != "f" or values.shape != shapes[name]:
                raise ValueError(f"its array '{name}' has the wrong type or shape")
            if not (np.abs(values) < _LARGEST_VALUE).all():
                raise ValueError(f"its array '{name}' has impossible values")
        self._check_values(model)
        self._model = model


def shaping(settings: DecoderSettings) -> dict[str, object]:
    """The settings that a model holds only for."""
    return settings.model_dump(mode="json", exclude={"step_s", "model"})


def check_stamp(model: NamedArrays, trained_with: dict[str, object]) -> None:
    """Raises `ValueError` unless the model was trained with all of that."""
    try:
        stamp = dict(json.loads(str(model.get(_TRAINED_WITH, ""))))
    except (ValueError, TypeError, RecursionError):
        raise ValueError("it does not say what it was trained with") from None
    for key, wanted in trained_with.items():
        if stamp.get(key) != wanted:
            raise ValueError(f"it was trained with {key} {stamp.get(key)!r}, not {wanted!r}")
