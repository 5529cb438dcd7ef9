"""Runs several decoders through one pipeline, whose signal checks cost more than most of them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bcid.decoders.base import Decoder, DecoderSettings, Verdict, Window
from bcid.errors import DecoderError
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Decision, Pipeline, is_much_mended
from bcid.ports import IDLE
from bcid.recording.model import Recording
from bcid.study.feeding import feed_recording
from bcid.study.scoring import GRID_S, target_name

# Their verdict depends on one window alone, so they skip the windows that are not scored.
MEMORYLESS = ("ica", "psd", "cca", "msi", "psda", "fbcca")


class _DecoderBank(Decoder):
    """Takes a decoder's place in the pipeline, and keeps each of these decoders' verdicts."""

    def __init__(
        self, decoders: Sequence[tuple[str, Decoder]], montage: Montage, steps: set[int]
    ) -> None:
        first = decoders[0][1]
        super().__init__(first.setup, DecoderSettings(window_s=first.window_s, step_s=GRID_S))
        self.pipeline = Pipeline(self, montage, [target_name(f) for f in self.setup.frequencies_hz])
        self.verdicts: dict[int, list[Verdict | None]] = {}
        self.failures: dict[int, DecoderError] = {}
        self._decoders, self._steps = decoders, steps
        self._last_window: Window | None = None
        self._last_step = -1
        self._last_verdicts: list[Verdict | None] = [None] * len(decoders)

    def is_scored(self, sample: int) -> bool:
        return round(sample / self.setup.rate_hz / GRID_S) in self._steps

    def decide(self, window: Window) -> Verdict:
        is_scored = self.is_scored(self.pipeline.count)
        step = round(self.pipeline.count / self.setup.rate_hz / GRID_S)
        may_start = not is_much_mended(window)
        verdicts: list[Verdict | None] = []
        for index, (name, _) in enumerate(self._decoders):
            is_needed = is_scored or not may_start or name not in MEMORYLESS
            verdict = self._verdict(index, window) if is_needed else None
            if verdict and not may_start and verdict.choice != self._last_choice(index, step):
                verdict = Verdict(verdict.scores, None)
            verdicts.append(verdict)
        self._last_window, self._last_step, self._last_verdicts = window, step, verdicts
        self.verdicts[self.pipeline.count] = verdicts
        return Verdict(np.zeros(len(self.setup.frequencies_hz)), None)

    def _verdict(self, index: int, window: Window) -> Verdict | None:
        """A decoder that fails is dropped, and the others go on."""
        try:
            return None if index in self.failures else self._decoders[index][1].decide(window)
        except DecoderError as error:
            self.failures[index] = error
            return None

    def _last_choice(self, index: int, step: int) -> int | None:
        """That decoder's command in the step before, even if it skipped that window."""
        if self._last_window is None or self._last_step != step - 1:
            return None
        verdict = self._last_verdicts[index] or self._verdict(index, self._last_window)
        return verdict.choice if verdict else None


def decode_all(
    recording: Recording,
    decoders: Sequence[tuple[str, Decoder]],
    montage: Montage,
    scored_s: Iterable[float],
    onsets_s: Sequence[float] = (),
) -> list[list[Decision] | DecoderError]:
    """For each named decoder, those of `decode`'s decisions that `outcomes` takes for these times.

    One that can idle gives all of its decisions. The decoders share a set-up and a window length,
    and step by `GRID_S`.
    """
    first_step = math.ceil(decoders[0][1].window_s / GRID_S - 1e-9)
    # A decision falls on a whole sample, which may move it across the midpoint between two steps.
    steps = {
        max(math.ceil(s / GRID_S - slack), first_step) for s in scored_s for slack in (0.25, 0.75)
    }
    bank = _DecoderBank(decoders, montage, steps)
    every = list(feed_recording(bank.pipeline, recording, onsets_s=onsets_s))
    scored = [decision for decision in every if bank.is_scored(decision.sample)]
    return [
        bank.failures.get(index)
        or [_decided(d, bank, index) for d in (every if decoder.can_idle else scored)]
        for index, (_, decoder) in enumerate(decoders)
    ]


def _decided(blank: Decision, bank: _DecoderBank, index: int) -> Decision:
    if blank.best is None or (verdict := bank.verdicts[blank.sample][index]) is None:
        return blank
    targets = list(blank.scores)
    command = IDLE if verdict.choice is None else targets[verdict.choice]
    scores = dict(zip(targets, verdict.scores.tolist(), strict=True))
    best, reason = targets[int(verdict.scores.argmax())], blank.reason if command == IDLE else None
    return replace(blank, best=best, command=command, scores=scores, reason=reason)
