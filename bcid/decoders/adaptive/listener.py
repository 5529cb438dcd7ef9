"""Joins the parts that turn EEG into evidence for each target."""

from collections.abc import Iterator

import numpy as np

from bcid.arrays import Floats, Mask
from bcid.decoders.adaptive.background import Background
from bcid.decoders.adaptive.front_end import FrontEnd
from bcid.decoders.adaptive.lines import Lines
from bcid.decoders.adaptive.responses import HARMONICS, Responses, lines_of
from bcid.decoders.adaptive.tuning import Tuning
from bcid.decoders.base import Setup

BLOCK_S = 0.25
_CYCLE_BLOCKS = 8  # each costly update runs once in a cycle, and no two in one block
_MOST_SPARED = 2
# Real EEG is less tidy than the model, whose ratios are therefore too sure; the more so while
# the background is new.
_TRUST = 0.85
_HALF_TRUST_BLOCKS = 32


class Listener:
    def __init__(self, setup: Setup, block_s: float = BLOCK_S) -> None:
        frequencies_hz = np.array(setup.frequencies_hz, float)
        self.responses = Responses(lines_of(frequencies_hz), setup.n_channels)
        self.tuning = Tuning(frequencies_hz, block_s)
        self._block_samples = block_s * setup.rate_hz
        self._front_end = FrontEnd(setup)
        self._usable: Mask = np.zeros(setup.n_channels, bool)
        self._n_blocks = 0

    def restart(self, usable: Mask) -> None:
        """The next EEG does not follow on from the last, and holds only these channels."""
        if not np.array_equal(usable, self._usable):
            self._usable, self._n_blocks = usable.copy(), 0
            n_channels, rate_hz = int(usable.sum()), self._front_end.rate_hz
            self._background = Background(n_channels, rate_hz)
            self.lines = Lines(self.tuning.lines_hz(), n_channels, rate_hz)
            self.responses.use(usable)
        self._front_end.restart()
        self._background.restart()
        self.lines.restart()

    def hear(self, eeg: Floats) -> Iterator[Floats]:
        """For each block of (usable channels, samples), log-likelihood ratios (targets, SPANS).

        Column n is for a response through the last n + 1 blocks.
        """
        n_blocks = max(1, round(eeg.shape[1] / self._block_samples))
        parts = np.array_split(eeg, n_blocks, axis=1) if n_blocks > 1 else [eeg]
        blocks = [self._front_end(part) for part in parts]
        if not self._background.fitted:
            self._background.prime(blocks, self.lines.hz)
        for block in blocks if self._background.fitted else []:
            self.lines.add(*self._background.whiten(block))
            ratios = self.responses.ratios(
                self.lines.values.cumsum(axis=1), self.lines.weights.cumsum(axis=1)
            )
            self._update(ratios)
            yield ratios * (_TRUST * self._n_blocks / (self._n_blocks + _HALF_TRUST_BLOCKS))

    def _update(self, ratios: Floats) -> None:
        self._n_blocks += 1
        turn = self._n_blocks % _CYCLE_BLOCKS
        if turn == 0:
            likeliest = np.argsort(-ratios.max(axis=1))[:_MOST_SPARED]
            self._background.refit(self.lines.hz.reshape(-1, HARMONICS)[likeliest].ravel())
        elif turn == 1:
            self.lines.refresh()
        elif turn == 3:
            self.responses.refresh()
        elif turn == 5:
            self.tuning.search(self.lines, self.responses)
            self.lines.tune(self.tuning.lines_hz())
