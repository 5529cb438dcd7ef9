"""Asks how much likelier each target is than no response at all, and idles until one is."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from bcid.common.arrays import NamedArrays
from bcid.common.settings import Number, Seconds
from bcid.decoders.adaptive import learned
from bcid.decoders.adaptive.blocks import Blocks
from bcid.decoders.adaptive.challenge import Challenges
from bcid.decoders.adaptive.constants import BLOCK_S, DEFAULT, Constants
from bcid.decoders.adaptive.evidence import Evidence
from bcid.decoders.base import LONGEST_WINDOW_S, Decoder, DecoderSettings, Setup, Verdict, Window


class AdaptiveSettings(DecoderSettings):
    name: str = "adaptive"
    step_s: Seconds = Field(BLOCK_S, ge=0.05, le=LONGEST_WINDOW_S)
    caution: Number = Field(0.5, ge=0, le=1)


class AdaptiveDecoder(Decoder):
    Settings = AdaptiveSettings
    method = 4
    memory_s = DEFAULT.span_blocks * BLOCK_S
    can_idle = True
    listens_in_dark = True
    asks_for_challenges = True
    learns_while_driving = True
    constants: ClassVar[Constants] = DEFAULT

    def __init__(self, setup: Setup, settings: DecoderSettings) -> None:
        super().__init__(setup, settings)
        assert isinstance(settings, AdaptiveSettings)
        constants, self._n_targets = self.constants, len(setup.frequencies_hz)
        self._caution = constants.caution_range * (settings.caution - 0.5)
        self._blocks = Blocks(self.window_s, self.step_s, self._n_targets)
        self._evidence = Evidence(setup, constants)
        self._challenges = Challenges(self._evidence, constants)
        self._verdict: Verdict | None = None

    def decide(self, window: Window) -> Verdict:
        if self._verdict is None or not window.continues:
            self._blocks.restart()
            self._evidence.restart(window.usable)
            self._challenges.restart()
            self._verdict = Verdict(np.zeros(self._n_targets), None, self._evidence.standing.muted)
        if samples := self._blocks.completed_by(window):
            for is_dark in self._evidence.take(samples):
                self._verdict = self._next_verdict(self._verdict.choice, is_dark)
        return self._verdict

    def state(self) -> NamedArrays:
        return learned.state_of(self._evidence)

    def restore(self, state: NamedArrays) -> None:
        learned.restore(self._evidence, state)

    def _next_verdict(self, command: int | None, is_dark: bool) -> Verdict:
        evidence, challenges, constants = self._evidence, self._challenges, self.constants
        challenges.update()
        chances = evidence.gaze.chances
        best = int(chances.argmax())
        start = constants.start + self._caution
        needed = min(constants.hold, start) if best == command else start
        log_odds = evidence.gaze.log_odds()[best]
        likeliest = best if log_odds > needed and not is_dark else None
        is_sure = log_odds > constants.sure + self._caution
        is_allowed = challenges.allows(best, best != command, is_sure)
        return Verdict(
            chances.copy(),
            likeliest if is_allowed else None,
            evidence.standing.muted,
            challenges.wanted(likeliest, is_allowed),
            evidence.measured_locking if evidence.lights.has_phase else None,
        )
