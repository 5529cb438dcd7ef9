"""Our decoders as a scikit-learn classifier, for pipelines, cross-validation and MOABB."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.base import LONGEST_WINDOW_S, Decoder, Setup, Verdict, Window
from bcid.decoders.registry import build_decoder, decoder_settings
from bcid.errors import InputError
from bcid.recording.limits import check_rate
from bcid.recording.model import joined_trials
from bcid.study.class_meanings import Frequencies, pair_classes
from bcid.study.scoring import GRID_S, epochs_on_grid


class EstimatorError(InputError, ValueError):
    """scikit-learn expects a `ValueError` for bad input, and our own users an `InputError`."""


@contextmanager
def _as_estimator_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise EstimatorError(error.cause, error.remedy) from None


class SsvepClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """`X` is MNE's `Epochs`, or an array of (epochs, channels, samples) at `rate_hz`.

    `frequencies_hz` maps each class to its Hz, or to None for rest. Classes or events named like
    "13", "13 Hz" and "rest" need none. `settings` are those of a subject file's `decoder` section.

    Each epoch is judged alone, from what `fit` left. Only a decoder that needs training is shown
    `y`; one that learns while it drives is given the training epochs without their labels.
    `fit` checks a list of frequencies against the EEG, if its order is in doubt.
    """

    def __init__(
        self,
        decoder: str = "adaptive",
        frequencies_hz: Frequencies = None,
        rate_hz: float | None = None,
        mains_hz: float = 50.0,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        self.decoder = decoder
        self.frequencies_hz = frequencies_hz
        self.rate_hz = rate_hz
        self.mains_hz = mains_hz
        self.settings = settings

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True  # that channel is left out of that epoch
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "state_")

    @_as_estimator_errors()
    def fit(self, X: Any, y: Any) -> Self:
        self.__dict__.pop("state_", None)  # a failed fit must not leave half of an earlier one
        eeg, rate_hz = self._eeg(X)
        labels = _labels(y, len(eeg))
        self.n_features_in_ = eeg.shape[1]
        self.classes_, indices = np.unique(labels, return_inverse=True)
        names = _event_names(X, labels.tolist())
        pairing = pair_classes(self.classes_.tolist(), self.frequencies_hz, names)
        self.frequencies_hz_ = pairing.meanings
        targets_hz = tuple(hz for hz in self.frequencies_hz_ if hz is not None)
        self.setup_ = Setup(rate_hz, targets_hz, eeg.shape[1], self.mains_hz)
        whole_s = math.floor((eeg.shape[2] + 0.49) / rate_hz / GRID_S) * GRID_S
        options = {"window_s": min(whole_s, LONGEST_WINDOW_S), **(self.settings or {})}
        self.settings_ = decoder_settings(self.decoder, **options)
        decoder = build_decoder(self.setup_, self.settings_)
        windows = list(_windows(eeg, decoder.window_samples))
        if pairing.alternative:
            pairing.check(self._correlations(windows), indices)
        state: NamedArrays = {}
        if decoder.needs_training:
            state = self._trained(eeg, [self.frequencies_hz_[index] for index in indices])
        elif decoder.learns_while_driving:
            for window in filter(None, windows):
                decoder.decide(window)
            state = decoder.state()
        self.state_ = state
        return self

    def predict(self, X: Any) -> Any:
        """The best target's class; or rest, if that is a class and the decoder idles."""
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def decision_function(self, X: Any) -> Floats:
        """(epochs, classes); or with two classes (epochs,), where above 0 is the second."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy. scikit-learn's own refuses classes such as 9.25."""
        predicted = self.predict(X)
        return float(np.average(predicted == _labels(y, len(predicted)), weights=sample_weight))

    def _correlations(self, windows: Sequence[Window | None]) -> Floats:
        """(epochs, classes), by plain CCA, which learns nothing. Rest has 0."""
        cca = build_decoder(self.setup_, decoder_settings("cca", window_s=self.settings_.window_s))
        is_target = [hz is not None for hz in self.frequencies_hz_]
        scores = np.zeros((len(windows), len(is_target)))
        for row, window in zip(scores, windows, strict=True):
            row[is_target] = cca.decide(window).scores if window else 0
        return scores

    @_as_estimator_errors()
    def _scores(self, X: Any) -> Floats:
        check_is_fitted(self)
        eeg, rate_hz = self._eeg(X)
        if eeg.shape[1] != self.n_features_in_:
            raise InputError(  # in scikit-learn's words, which its checks look for
                f"X has {eeg.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input.",
                f"These epochs have {eeg.shape[1]} channels. Give those that `fit` had.",
            )
        if rate_hz != self.setup_.rate_hz:
            raise InputError(
                f"These epochs are at {rate_hz:g} Hz, and those of `fit` were at "
                f"{self.setup_.rate_hz:g} Hz."
            )
        no_signal = Verdict(np.zeros(len(self.setup_.frequencies_hz)), None)
        windows = _windows(eeg, round(self.settings_.window_s * rate_hz))
        verdicts = (self._fresh().decide(window) if window else no_signal for window in windows)
        return np.array([self._by_class(verdict) for verdict in verdicts])

    def _by_class(self, verdict: Verdict) -> Floats:
        """A decoder has no score for rest, so that comes first if it idles, and else last."""
        scores = verdict.scores
        if None not in self.frequencies_hz_:
            return scores
        rest = scores.max() + 1 if verdict.choice is None else scores.min() - 1
        return np.insert(scores, self.frequencies_hz_.index(None), rest)

    def _fresh(self) -> Decoder:
        decoder = build_decoder(self.setup_, self.settings_)
        if self.state_:
            decoder.restore(self.state_)
        return decoder

    def _trained(self, eeg: Floats, meanings: Sequence[float | None]) -> NamedArrays:
        from bcid.study.train.training import Training

        setup = self.setup_
        joined = joined_trials(eeg, setup.rate_hz, [""] * setup.n_channels, [])
        run = epochs_on_grid(joined, meanings)
        return Training(
            [run], setup.frequencies_hz, self.settings_, joined.channels, None, setup.mains_hz
        ).model()

    def _eeg(self, X: Any) -> tuple[Floats, float]:
        if isinstance(X, list | tuple) and X and hasattr(X[0], "events"):
            # scikit-learn's cross-validation hands `Epochs` on as a list of single ones.
            parts = [self._eeg(epochs) for epochs in X]
            return np.concatenate([eeg for eeg, _ in parts]), parts[0][1]
        rate_hz = self.rate_hz
        if hasattr(X, "events"):
            X, rate_hz = _eeg_of(X), X.info["sfreq"]
        if rate_hz is None:
            raise InputError("An array has no sampling rate.", "Give `rate_hz`, or MNE's `Epochs`.")
        check_rate(rate_hz)
        try:
            eeg = check_array(
                X, dtype=float, ensure_all_finite=False, ensure_2d=False, allow_nd=True
            )
        except ValueError as error:
            raise InputError(f"`X` is no array of EEG: {error}") from None
        if eeg.ndim != 3 or not eeg.size:
            raise InputError(
                f"`X` has the shape {eeg.shape}.",
                "Reshape your data to (epochs, channels, samples).",
            )
        return eeg, float(rate_hz)


def _labels(y: Any, n_epochs: int) -> Any:
    if y is None:
        raise EstimatorError("It requires y to be passed, but the target y is None.")
    labels = np.asarray(y)
    if labels.shape not in ((n_epochs,), (n_epochs, 1)):
        raise EstimatorError(f"`y` has the shape {labels.shape}, for {n_epochs} epochs.")
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise EstimatorError("`y` contains NaN or infinity.", "Give each epoch a class.")
    return column_or_1d(labels, warn=True)


def _eeg_of(epochs: Any) -> Floats:
    """Its EEG channels, with the bad ones flat."""
    kinds = np.array(epochs.get_channel_types())
    rows = np.flatnonzero(kinds == ("eeg" if "eeg" in kinds else "misc"))
    is_bad = np.isin(epochs.ch_names, epochs.info["bads"])[:, np.newaxis]
    return np.where(is_bad[rows], 0.0, epochs.get_data(picks=rows, verbose="error"))


def _event_names(X: Any, labels: Sequence[Any]) -> dict[Any, str]:
    """What MNE calls each class, if the classes are its events. `y` may have renumbered them."""
    names: list[str] = []
    for epochs in X if isinstance(X, list | tuple) else [X]:
        if not hasattr(epochs, "events"):
            return {}
        by_code = {code: name for name, code in epochs.event_id.items()}
        names += [by_code[code] for code in epochs.events[:, 2]]
    pairs = set(zip(labels, names, strict=True))
    return dict(pairs) if len(pairs) == len(set(labels)) == len(set(names)) else {}


def _windows(eeg: Floats, length: int) -> Iterator[Window | None]:
    """The end of each epoch. None where no channel has a signal."""
    if eeg.shape[2] < length:
        raise InputError(
            f"An epoch of {eeg.shape[2]} samples is shorter than the window of {length}.",
            "Give longer epochs, or lower `window_s` in `settings`.",
        )
    for epoch in eeg[:, :, -length:]:
        usable = np.isfinite(epoch).all(axis=1) & (epoch != epoch[:, :1]).any(axis=1)
        window = Window(np.where(usable[:, np.newaxis], epoch, 0.0), usable, False, length)
        yield window if usable.any() else None
