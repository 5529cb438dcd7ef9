"""Joins the parts that turn EEG into evidence for each target."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.decoders.adaptive.algebra import shift_in
from bcid.decoders.adaptive.background import Background
from bcid.decoders.adaptive.front_end import FrontEnd
from bcid.decoders.adaptive.lines import Lines
from bcid.decoders.adaptive.responses import HARMONICS, Responses, lines_of
from bcid.decoders.adaptive.tuning import Tuning
from bcid.decoders.base import Setup

BLOCK_S = 0.25
_CYCLE_BLOCKS = 8  # each costly update runs once in a cycle, and no two in one block
_MOST_SPARED = 4  # targets; with more, too much of the spectrum would be left out
# Real EEG is less tidy than the model, whose ratios are therefore too sure; the more so while
# the background is new, which lasts longer with more channels.
_TRUST = 0.95
_HALF_TRUST_BLOCKS = 24
_MORE_BLOCKS_PER_CHANNEL = 1.5
_HUM_REACH_HZ = 0.6


class Evidence(NamedTuple):
    """Log-likelihood ratios (targets, SPANS). Column n is for a response through n + 1 blocks."""

    whole: Floats
    newest: Floats  # the part that the newest block added


class Listener:
    """`restart` must come before the first `hear`."""

    def __init__(self, setup: Setup, block_s: float = BLOCK_S) -> None:
        frequencies_hz = np.array(setup.frequencies_hz, float)
        self.responses = Responses(lines_of(frequencies_hz), setup.n_channels)
        self.tuning = Tuning(frequencies_hz, block_s)
        self._block_samples = block_s * setup.rate_hz
        self._front_end = FrontEnd(setup)
        self._audible = _audible(lines_of(frequencies_hz), setup.mains_hz, self._front_end.rate_hz)
        self._usable: Mask = np.zeros(setup.n_channels, bool)
        self._n_blocks = 0

    def restart(self, usable: Mask) -> None:
        """The next EEG does not follow on from the last, and holds only these channels."""
        if not np.array_equal(usable, self._usable):
            self._usable, self._n_blocks = usable.copy(), 0
            n_channels, rate_hz = int(usable.sum()), self._front_end.rate_hz
            self._background = Background(n_channels, rate_hz)
            self.lines = Lines(self.tuning.lines_hz(), self._audible, n_channels, rate_hz)
            self.responses.use(usable)
        self._front_end.restart()
        self._background.restart()
        self.lines.restart()
        self._ratios = self._score()

    def hear(self, eeg: Floats) -> Iterator[Evidence]:
        """The evidence after each block of (usable channels, samples)."""
        n_blocks = max(1, round(eeg.shape[1] / self._block_samples))
        parts = np.array_split(eeg, n_blocks, axis=1) if n_blocks > 1 else [eeg]
        blocks = [self._front_end(part) for part in parts]
        if not self._background.fitted:
            self._background.prime(blocks, self.lines.hz[self._audible])
        for block in blocks if self._background.fitted else []:
            self.lines.add(*self._background.whiten(block))
            earlier, self._ratios = self._ratios, self._score()
            shift_in(earlier, 0)
            self._n_blocks += 1
            doubt = _HALF_TRUST_BLOCKS + _MORE_BLOCKS_PER_CHANNEL * len(eeg)
            trust = _TRUST * self._n_blocks / (self._n_blocks + doubt)
            yield Evidence(trust * self._ratios, trust * (self._ratios - earlier))
            self._update()

    def _score(self) -> Floats:
        totals, weights = self.lines.values.cumsum(axis=1), self.lines.weights.cumsum(axis=1)
        return self.responses.ratios(totals, weights)

    def _update(self) -> None:
        turn = self._n_blocks % _CYCLE_BLOCKS
        if turn == 0:
            ranks = np.argsort(np.argsort(-self._ratios.max(axis=1)))
            spared = self._audible & np.repeat(ranks < _MOST_SPARED, HARMONICS)
            self._background.refit(self.lines.hz[spared])
        elif turn == 1:
            self.lines.refresh()
        elif turn == 3:
            self.responses.refresh()
            # The new responses fit the blocks that taught them, which must not pass for news.
            self._ratios = self._score()
        elif turn == 5:
            self.tuning.search(self.lines, self.responses)
            self.lines.tune(self.tuning.lines_hz())


def _audible(lines_hz: Floats, mains_hz: float, rate_hz: float) -> Mask:
    """Hum is as steady as a response, so a line on it must not count.

    Harmonics keep off both 50 and 60 Hz: a wrong `mains_hz`, or a screen, must not drive.
    """
    harmonic = np.arange(len(lines_hz)) % HARMONICS > 0
    audible: Mask = lines_hz < rate_hz / 2
    for hum_hz in (mains_hz, 50, 60):
        near = np.abs(lines_hz[:, np.newaxis] - hum_hz * np.arange(1, 5)) < _HUM_REACH_HZ
        audible &= ~(near.any(axis=1) & (harmonic | (hum_hz == mains_hz)))
    return audible
