"""Joins the parts that turn EEG into evidence for each target."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bcid.common.arrays import Complexes, Floats, Mask
from bcid.decoders.adaptive.algebra import shift_in
from bcid.decoders.adaptive.background import Background
from bcid.decoders.adaptive.front_end import FrontEnd
from bcid.decoders.adaptive.lines import Lines
from bcid.decoders.adaptive.responses import HARMONICS, Responses, by_target, lines_of
from bcid.decoders.adaptive.spurs.standing import Block, Standing
from bcid.decoders.adaptive.tuning import Tuning
from bcid.decoders.base import Setup

BLOCK_S = 0.25
_CYCLE_BLOCKS = 8  # each costly update runs once in a cycle, and no two in one block
_MOST_SPARED = 4  # targets; with more, too much of the spectrum would be left out
# Real EEG is less tidy than the model, whose ratios are therefore too sure; the more so while
# the background is new, which lasts longer with more channels.
_TRUST = 0.95
_HALF_TRUST_BLOCKS = 12
_MORE_BLOCKS_PER_CHANNEL = 1.5
_HUM_REACH_HZ = 0.6
_NO_CREDIT = 0.02
_AFTERGLOW_BLOCKS = 2  # for which a response outlasts its light


class Evidence(NamedTuple):
    """Log-likelihood ratios. Column n is for a response through the last n + 1 blocks."""

    of_lines: Floats  # (lines, SPANS)
    newest: Floats  # (targets, SPANS): the part that the newest block added
    trust: float  # the share of the ratios that can be believed
    dark: bool


class Listener:
    """`restart` must come before the first `hear`."""

    def __init__(self, setup: Setup) -> None:
        frequencies_hz = np.array(setup.frequencies_hz, float)
        self.responses = Responses(lines_of(frequencies_hz), setup.n_channels)
        self.tuning = Tuning(frequencies_hz, BLOCK_S)
        self.n_blocks = 0  # heard on the present channels
        self._block_samples = BLOCK_S * setup.rate_hz
        self._front_end = FrontEnd(setup)
        self.standing = Standing(lines_of(frequencies_hz), BLOCK_S, self._front_end.rate_hz)
        self._audible = _audible(lines_of(frequencies_hz), setup.mains_hz, self._front_end.rate_hz)
        self._usable: Mask = np.zeros(setup.n_channels, bool)
        self._n_dark = _AFTERGLOW_BLOCKS

    def restart(self, usable: Mask) -> None:
        """The next EEG does not follow on from the last, and holds only these channels."""
        self.standing.restart()
        if not np.array_equal(usable, self._usable):
            self._usable, self.n_blocks = usable.copy(), 0
            n_channels, rate_hz = int(usable.sum()), self._front_end.rate_hz
            self._background = Background(n_channels, rate_hz)
            self.lines = Lines(self.tuning.lines_hz(), self._audible, n_channels, rate_hz)
            self.responses.use(usable)
        self._front_end.restart()
        self._background.restart()
        self.lines.restart()
        self._ratios = self._score()

    def hear(self, eeg: Floats, mended: Mask, dark: Mask) -> Iterator[Evidence]:
        """The evidence after each block of (usable channels, samples). The masks are (samples,)."""
        n_samples = eeg.shape[1]
        n_blocks = max(1, round(n_samples / self._block_samples))
        parts = [
            slice(n * n_samples // n_blocks, (n + 1) * n_samples // n_blocks)
            for n in range(n_blocks)
        ]
        blocks = [self._front_end(eeg[:, part]) for part in parts]
        if not self._background.fitted:
            # A first fit flatters all but the lines that it spares, which then look like spurs.
            self._background.prime(blocks, self.lines.hz[self._audible & ~dark.all()])
        if self._background.fitted:
            for block, part in zip(blocks, parts, strict=True):
                yield self._hear_block(block, mended[part], bool(dark[part].all()))
                self._update()

    def learn(self, chances: Floats) -> None:
        """From the newest block, given each target's chance from before that block."""
        self.standing.gazes.add(chances)
        self.responses.learn(self.lines, np.repeat(chances, HARMONICS) * self.standing.credit)

    def ratios(self, totals: Complexes, weights: Floats) -> Floats:
        """As `Responses.ratios`, less what standing lines explain."""
        if self.standing.comb.any():
            totals = totals / np.sqrt(1 + weights * self.standing.comb)[:, :, np.newaxis]
        return self.responses.ratios(totals, weights) * self.standing.credit[:, np.newaxis]

    def _hear_block(self, block: Floats, mended: Mask, dark: bool) -> Evidence:
        n_samples = block.shape[1]  # fewer than in `mended`, where the front end decimates
        measured = ~mended[np.arange(n_samples) * len(mended) // n_samples]
        values, weight = self.lines.add(*self._background.whiten(block, measured))
        self._n_dark = self._n_dark + 1 if dark else 0
        earlier, self._ratios = self._ratios, self._score()
        shift_in(earlier, 0)
        newest, credit = by_target(self._ratios - earlier), self.standing.credit
        self.standing.add(Block(block, values, weight), self._n_dark > _AFTERGLOW_BLOCKS)
        if self.standing.credit is not credit:
            self._ratios = self._score()  # or the change would pass for news
        self.n_blocks += 1
        doubt = _HALF_TRUST_BLOCKS + _MORE_BLOCKS_PER_CHANNEL * len(block)
        trust = _TRUST * self.n_blocks / (self.n_blocks + doubt)
        return Evidence(self._ratios, newest, trust, dark)

    def _score(self) -> Floats:
        return self.ratios(self.lines.values.cumsum(axis=1), self.lines.weights.cumsum(axis=1))

    def _update(self) -> None:
        turn = self.n_blocks % _CYCLE_BLOCKS
        if turn == 2:
            ranks = np.argsort(np.argsort(-by_target(self._ratios).max(axis=1)))
            spared = self._audible & np.repeat(ranks < _MOST_SPARED, HARMONICS)
            self._background.refit(self.lines.hz[spared])
        elif turn == 1:
            self.lines.refresh()
        elif turn == 3:
            self.responses.forget(self.standing.credit < _NO_CREDIT)
            self.responses.refresh()
            # The new responses fit the blocks that taught them, which must not pass for news.
            self._ratios = self._score()
        elif turn == 5:
            self.tuning.search(self.lines, self.ratios)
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
