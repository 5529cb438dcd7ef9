"""Training and cross-validation on one subject's labelled recordings."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from bcid.common.arrays import NamedArrays
from bcid.decoders.base import DecoderSettings, Setup
from bcid.decoders.parts.trained import TrainedDecoder
from bcid.decoders.registry import DECODER_NAMES, build_decoder
from bcid.errors import InputError
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Decision, Reason
from bcid.ports import IDLE
from bcid.study.scoring import Outcome, target_name, window_ends_s
from bcid.study.train.examples import Example, LabelledRun, WindowEnds, examples_in
from bcid.study.train.folds import splits

Fit = Callable[[Any, Sequence[Example]], NamedArrays]

# The module here whose `fit` trains each decoder, and its folds. A search is slow, so has fewer.
TRAINERS = {
    "harmonic-cca": ("threshold", 10),
    "band-power": ("classifiers", 10),
    "phase-cca": ("evolution", 5),
}


class Training:
    """The recordings' windows, with their features computed once for any number of fits."""

    def __init__(
        self,
        runs: Sequence[LabelledRun],
        frequencies_hz: Sequence[float],
        settings: DecoderSettings,
        channels: Sequence[str | int],
        reference: str | int | None = None,
        mains_hz: float = 50.0,
        scored: WindowEnds | None = None,
    ) -> None:
        """`scored` gives the ends of a trial's windows to score: by default, one after another."""
        self.check_decoder(settings.name)
        if len(frequencies_hz) < 2:
            raise InputError(
                f"The {settings.name} decoder learns to tell targets apart, and there is only one.",
                "Use the adaptive decoder, which also tells a gaze from rest.",
            )
        module, self.n_folds = TRAINERS[settings.name]
        self._fit: Fit = import_module(f"{__package__}.{module}").fit
        scored = scored or partial(window_ends_s, window_s=settings.window_s)
        self.examples: list[Example] = []
        for number, run in enumerate(runs):
            montage = Montage.find(run.recording.channels, channels, reference)
            rate_hz = run.recording.rate_hz
            setup = Setup(rate_hz, tuple(frequencies_hz), montage.n_channels, mains_hz)
            decoder = build_decoder(setup, settings)
            assert isinstance(decoder, TrainedDecoder)
            if number == 0:
                self.decoder: TrainedDecoder[Any] = decoder
            elif decoder.trained_with != self.decoder.trained_with:
                raise InputError(
                    f"EEG at {rate_hz:g} Hz and at {self.decoder.setup.rate_hz:g} Hz holds "
                    "different harmonics, so one model cannot fit both.",
                    "Train on recordings of one rate.",
                )
            self.examples += examples_in(number, run, decoder, montage, scored)
        if not any(example.for_fitting for example in self.examples):
            raise InputError(
                f"No trial at {', '.join(f'{f:g}' for f in frequencies_hz)} Hz holds a whole "
                f"{settings.window_s:g}-s window of usable EEG.",
                "Check the labels and the channels, record longer trials, or shorten the window.",
            )

    @staticmethod
    def check_decoder(name: str) -> None:
        if name not in DECODER_NAMES:
            raise InputError(
                f"bcid trains only its own decoders, and {name} is from another package.",
                "If it needs a model, let it load one from a path in its settings.",
            )
        if name not in TRAINERS:
            raise InputError(
                f"The {name} decoder needs no training.",
                f"Those that do are {', '.join(TRAINERS)}: name one as `decoder.name`.",
            )

    def model(self) -> NamedArrays:
        """Fitted to all the recordings, as the decoder's `restore` wants it."""
        fitted = [example for example in self.examples if example.for_fitting]
        return self.decoder.stamped(self._fit(self.decoder, fitted))

    def folds(self) -> Iterator[dict[Example, Outcome]]:
        """Each fold's outcomes, from a model that was fitted to the other folds."""
        for fitted, tested in splits(self.examples, self.n_folds):
            if not fitted:
                raise InputError(
                    "There is too little EEG to learn from one part of it and score another.",
                    "Record at least two trials of each target, or one of 30 s.",
                )
            model = self._fit(self.decoder, fitted)
            yield {example: self.outcome(example, model) for example in tested}

    def outcome(self, example: Example, model: NamedArrays) -> Outcome:
        names = [target_name(frequency_hz) for frequency_hz in self.decoder.setup.frequencies_hz]
        best, scores = None, dict.fromkeys(names, 0.0)
        if example.features is not None:
            verdict = self.decoder.classify(example.features, model)
            best = names[int(verdict.scores.argmax())]
            scores = dict(zip(names, verdict.scores.tolist(), strict=True))
        reason: Reason | None = None if best else "poor_signal"
        decision = Decision(example.end_s, example.sample, best, best or IDLE, scores, reason)
        return Outcome(None if example.target is None else names[example.target], decision)
