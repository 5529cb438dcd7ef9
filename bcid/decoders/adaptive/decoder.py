"""Asks how much likelier each target is than no response at all, and idles until one is."""

import math

import numpy as np
from pydantic import Field

from bcid.common.arrays import Floats, NamedArrays
from bcid.common.settings import Number, Seconds
from bcid.decoders.adaptive import learned
from bcid.decoders.adaptive.gaze import GazeFilter
from bcid.decoders.adaptive.listener import BLOCK_S, Evidence, Listener
from bcid.decoders.base import LONGEST_WINDOW_S, Decoder, DecoderSettings, Setup, Verdict, Window

_USUAL_ODDS = 0.55  # that a target needs, against all else, to become the command
_CAUTION_LOG_ODDS = 5.0  # from the least caution to the most
_HOLD_ODDS = 0.3  # a command holds down to this share of the odds that started it
_CLEAR = 1.5  # times the power of a typical response
_MOST_EXTRA_ODDS = 10.0
_WEIGHT_OF_PAST = 0.5  # in a score, of the last three seconds' log-likelihood ratio
_NO_CHANCE = 1e-300


class AdaptiveSettings(DecoderSettings):
    name: str = "adaptive"
    step_s: Seconds = Field(BLOCK_S, ge=0.05, le=LONGEST_WINDOW_S)
    caution: Number = Field(0.5, ge=0, le=1)


class AdaptiveDecoder(Decoder):
    Settings = AdaptiveSettings
    can_idle = True
    learns_while_driving = True

    def __init__(self, setup: Setup, settings: DecoderSettings) -> None:
        super().__init__(setup, settings)
        assert isinstance(settings, AdaptiveSettings)
        self._needed_odds = _USUAL_ODDS * math.exp(_CAUTION_LOG_ODDS * (settings.caution - 0.5))
        # Blocks end on steps, so that no decision waits for one to fill.
        self._steps_per_block = max(1, round(BLOCK_S / self.step_s))
        block_s = self._steps_per_block * self.step_s / max(1, round(self.step_s / BLOCK_S))
        self._listener = Listener(setup, block_s)
        self._unheard: list[Floats] = []
        self._started = False

    def decide(self, window: Window) -> Verdict:
        if not (window.continues and self._started):
            self._restart(window)
        self._unheard.append(window.eeg[window.usable, -window.n_new :])
        if len(self._unheard) >= self._steps_per_block or not window.continues:
            for evidence in self._listener.hear(np.concatenate(self._unheard, axis=1)):
                self._step(evidence)
            self._unheard = []
        return self._verdict

    def state(self) -> NamedArrays:
        return learned.state_of(self._listener)

    def restore(self, state: NamedArrays) -> None:
        learned.restore(self._listener, state)

    def _restart(self, window: Window) -> None:
        n_targets = len(self.setup.frequencies_hz)
        self._listener.restart(window.usable)
        self._gaze = GazeFilter(n_targets)
        self._verdict = Verdict(np.zeros(n_targets), None)
        self._unheard = []
        self._started = True

    def _step(self, evidence: Evidence) -> None:
        self._listener.responses.learn(self._listener.lines, self._gaze.chances)
        self._gaze.update(evidence.newest)
        chances = self._gaze.chances
        lasting = evidence.whole[:, -2:].sum(axis=1) / 2
        # A product, so that old evidence can settle a close call but cannot outvote a new gaze.
        leaning = np.log(chances + _NO_CHANCE) + _WEIGHT_OF_PAST * lasting
        scores = chances.sum() * np.exp(leaning - np.logaddexp.reduce(leaning))
        best = int(scores.argmax())
        self._verdict = Verdict(scores, best if chances[best] > self._needed(best) else None)

    def _needed(self, target: int) -> float:
        """The chance that a target must have to be the command."""
        if target == self._verdict.choice:
            odds = self._needed_odds * _HOLD_ODDS
        else:
            # A clear response gathers evidence so fast that asking for more costs little time.
            clarity = float(self._listener.responses.clarity[target])
            odds = self._needed_odds * min(max(clarity / _CLEAR, 1), _MOST_EXTRA_ODDS)
        return odds / (1 + odds)
