"""Asks how much likelier each target is than no response at all, and idles until one is."""

import numpy as np
from pydantic import Field

from bcid.common.arrays import Floats, NamedArrays
from bcid.common.settings import Number, Seconds
from bcid.decoders.adaptive import learned
from bcid.decoders.adaptive.blocks import Blocks
from bcid.decoders.adaptive.command import Command
from bcid.decoders.adaptive.cues import Cues
from bcid.decoders.adaptive.gaze import GazeFilter
from bcid.decoders.adaptive.judge import shipped_judge
from bcid.decoders.adaptive.lines import SPANS
from bcid.decoders.adaptive.listener import BLOCK_S, Evidence, Listener
from bcid.decoders.adaptive.responses import by_target
from bcid.decoders.base import LONGEST_WINDOW_S, Decoder, DecoderSettings, Setup, Verdict, Window

_WEIGHT_OF_PAST = 0.5  # in a score, of the last three seconds' log-likelihood ratio
_NO_CHANCE = 1e-300


class AdaptiveSettings(DecoderSettings):
    name: str = "adaptive"
    step_s: Seconds = Field(BLOCK_S, ge=0.05, le=LONGEST_WINDOW_S)
    caution: Number = Field(0.5, ge=0, le=1)


class AdaptiveDecoder(Decoder):
    Settings = AdaptiveSettings
    method = 3
    memory_s = SPANS * BLOCK_S
    can_idle = True
    listens_in_dark = True
    learns_while_driving = True

    def __init__(self, setup: Setup, settings: DecoderSettings) -> None:
        super().__init__(setup, settings)
        assert isinstance(settings, AdaptiveSettings)
        self._caution, self._judge = settings.caution, shipped_judge()
        self._listener, self._cues = Listener(setup), Cues(setup.frequencies_hz)
        self._blocks = Blocks(self.window_s, self.step_s)
        self._started = False
        self.cues: Floats | None = None  # (targets, cues) after the last block, to fit a judge to

    def decide(self, window: Window) -> Verdict:
        if not (window.continues and self._started):
            self._restart(window)
        if blocks := self._blocks.completed_by(window):
            for evidence in self._listener.hear(*blocks):
                self._step(evidence)
        return self._verdict

    def state(self) -> NamedArrays:
        return learned.state_of(self._listener)

    def restore(self, state: NamedArrays) -> None:
        learned.restore(self._listener, state)

    def _restart(self, window: Window) -> None:
        n_targets = len(self.setup.frequencies_hz)
        self._listener.restart(window.usable)
        self._blocks.restart()
        self._cues.restart()
        self._gaze = GazeFilter(n_targets)
        self._command = Command(self._caution, int(window.usable.sum()))
        self._verdict = Verdict(np.zeros(n_targets), None, self._listener.standing.muted)
        self.cues = None
        self._started = True

    def _step(self, evidence: Evidence) -> None:
        listener = self._listener
        if not evidence.dark:
            listener.learn(self._gaze.chances)
        self._gaze.update(evidence.trust * evidence.newest)
        cues = self.cues = self._cues.after(evidence, listener, self._gaze)
        scores = self._scores(evidence)
        best = int(scores.argmax())
        if evidence.dark:
            self._command.forget()
            choice = None
        else:
            choice = self._command.after(best, cues[best], self._judge.log_odds(cues[best]))
        self._verdict = Verdict(scores, choice, listener.standing.muted)

    def _scores(self, evidence: Evidence) -> Floats:
        chances = self._gaze.chances
        lasting = evidence.trust * by_target(evidence.of_lines[:, -2:]).sum(axis=1) / 2
        # A product, so that old evidence can settle a close call but cannot outvote a new gaze.
        leaning = np.log(chances + _NO_CHANCE) + _WEIGHT_OF_PAST * lasting
        scores: Floats = chances.sum() * np.exp(leaning - np.logaddexp.reduce(leaning))
        return scores
