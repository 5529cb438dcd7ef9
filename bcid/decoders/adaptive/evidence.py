"""Joins the stages that turn EEG into evidence for each target."""

from collections.abc import Iterator

import numpy as np

from bcid.common.arrays import Complexes, Floats, Mask
from bcid.decoders.adaptive.algebra import shift_in
from bcid.decoders.adaptive.background import Background
from bcid.decoders.adaptive.blocks import Samples
from bcid.decoders.adaptive.constants import BLOCK_S, HARMONICS, REFRESH_BLOCKS, Constants
from bcid.decoders.adaptive.front_end import FrontEnd
from bcid.decoders.adaptive.gaze import GazeFilter
from bcid.decoders.adaptive.lights import Lights
from bcid.decoders.adaptive.lines import Lines, by_target, lines_of
from bcid.decoders.adaptive.responses import Responses
from bcid.decoders.adaptive.spurs.standing import Block, Standing
from bcid.decoders.adaptive.tuning import SEARCHED_BLOCKS, Tuning
from bcid.decoders.base import Setup

_HUM_REACH_HZ = 0.6
_ALPHA_HZ = 10.0
_DECAY_BLOCKS = 2  # for which a response outlasts its light
_SURE_RUN = 5  # blocks after which a gaze is sure enough to teach its phase
_NO_CREDIT = 0.02


class Evidence:
    """`restart` must come before the first `take`."""

    def __init__(self, setup: Setup, constants: Constants) -> None:
        targets_hz = np.array(setup.frequencies_hz, float)
        self.constants, self._nominal_hz = constants, lines_of(targets_hz)
        self._block_samples, self._front_end = BLOCK_S * setup.rate_hz, FrontEnd(setup)
        self.lights = Lights(targets_hz, setup.rate_hz)
        self.responses = Responses(self._nominal_hz, setup.n_channels, constants)
        self.tuning = Tuning(targets_hz, constants)
        self.standing = Standing(self._nominal_hz, self._front_end.rate_hz, constants)
        self._used = _clear_of_hum(self._nominal_hz, setup.mains_hz, self._front_end.rate_hz)
        in_alpha = np.exp(-(((self._nominal_hz - _ALPHA_HZ) / constants.alpha_width_hz) ** 2))
        self._discounts = 1 / (1 + constants.alpha_discount * in_alpha)
        self._usable: Mask = np.zeros(setup.n_channels, bool)
        self._n_blocks, self._n_dark = 0, _DECAY_BLOCKS
        self.locked_gazes = np.zeros(2)  # how many returned with their phase, and of how many

    @property
    def locking(self) -> float:
        """The chance that a gaze's response has the phase of the earlier ones."""
        least, (locked, of) = self.constants.least_locking, self.locked_gazes.tolist()
        return min(max(float(locked + 0.5) / float(of + 2), least), 1 - least)

    @property
    def measured_locking(self) -> float | None:
        """None until there have been gazes to tell by."""
        return self.locking if self.locked_gazes[1] > 1 else None

    @property
    def trust(self) -> float:
        """How far the ratios can be believed, while the models of the noise are still new."""
        warm_up_blocks = self.constants.warm_up_blocks * int(np.count_nonzero(self._usable))
        return self._n_blocks / (self._n_blocks + warm_up_blocks)

    def restart(self, usable: Mask, background: Background | None = None) -> None:
        """The next EEG does not follow on from the last, and holds only these channels."""
        constants, n_targets = self.constants, len(self.lights.shifts)
        if not np.array_equal(usable, self._usable):
            self._usable, self._n_blocks = usable.copy(), 0
            n_channels, rate_hz = int(usable.sum()), self._front_end.rate_hz
            self.background = background or Background(n_channels, rate_hz, constants)
            self.lines = Lines(self.tuning.lines_hz(), self._used, n_channels, rate_hz, constants)
            self.responses.use(usable)
        for stage in (self._front_end, self.background, self.lights, self.lines, self.standing):
            stage.restart()
        self.gaze = GazeFilter(n_targets, constants)
        self._looked_at = np.zeros((n_targets, constants.span_blocks))  # in hindsight
        self._credit = self.standing.credit
        self._score()

    def take(self, samples: Samples, is_gaze: bool = False) -> Iterator[bool]:
        """After each block, says whether it was dark. `is_gaze` is a label, for a head start."""
        n_samples = len(samples.dark)
        n_blocks = max(1, round(n_samples / self._block_samples))
        edges = [n * n_samples // n_blocks for n in range(n_blocks + 1)]
        blocks = [samples] if n_blocks == 1 else [*map(samples.part, map(slice, edges, edges[1:]))]
        filtered = [self._front_end(block.eeg) for block in blocks]
        if not self.background.fitted:
            # The first fit is scored on its own data, so its residuals are too small except at
            # the frequencies that it leaves out. In the dark, those would pass for spurs.
            self.background.prime(filtered, self.lines.hz[self._used & ~samples.dark.all()])
        for block, eeg in zip(blocks, filtered, strict=True):
            self.lights.add(block)
            if self.background.fitted:
                yield self._take_block(block, eeg, is_gaze)
                self._refresh()

    def ratios(self, totals: Complexes, weights: Floats) -> Floats:
        """As `Responses.ratios`, as far as each line counts."""
        return self.responses.ratios(self._less_comb(totals, weights), weights) * self._counts()

    def _take_block(self, block: Samples, eeg: Floats, is_gaze: bool) -> bool:
        lights, lines, is_dark = self.lights, self.lines, bool(block.dark.all())
        n_samples = eeg.shape[1]  # fewer than in `block`, where the front end decimates
        measured = ~block.mended[np.arange(n_samples) * len(block.mended) // n_samples]
        if lights.has_phase:
            lines.anchor(self._nominal_hz)
            self._learn_phase()
        residuals, weights = self.background.whiten(eeg, measured)
        raw, weight = lines.add(residuals, weights, lights.offsets, self.gaze.chances)
        self._n_blocks, self._n_dark = self._n_blocks + 1, (self._n_dark + 1) * is_dark
        if not is_dark:
            self._learn_covariance(is_gaze)
            self.standing.gazes.add(self.gaze.chances)
        earlier = self._ratios
        self._score()
        shift_in(earlier, 0)
        newest = self.trust * (self._ratios - earlier)
        # A response's lag is not known exactly, so it seems to fade while its light shifts.
        if (self.gaze.runs * newest)[lights.is_shifting].sum() < 0:
            newest[:] = 0
        self.gaze.update(newest)
        self._note_gazes(lights.has_phase and not is_dark, is_gaze)
        steady = raw * np.exp(2j * np.pi * lines_of(lights.shifts))[:, np.newaxis]
        has_decayed = self._n_dark > _DECAY_BLOCKS
        self.standing.add(Block(eeg, steady, weight), has_decayed, lights.can_be_challenged)
        return is_dark

    def _learn_covariance(self, is_gaze: bool) -> None:
        coverage = np.ones_like(self.gaze.coverage) if is_gaze else self.gaze.coverage
        if coverage[:, 0].max() > _NO_CREDIT:
            of_lines = np.repeat(coverage, HARMONICS, axis=0) * self._credit[:, np.newaxis]
            self.responses.learn_covariance(self.lines.values, self.lines.weights, of_lines)

    def _learn_phase(self) -> None:
        """From the block that is about to leave the span, so that none is used twice."""
        if self._looked_at[:, -1].max() > _NO_CREDIT:
            shares = np.repeat(self._looked_at[:, -1], HARMONICS) * self._credit
            self.responses.learn_phase(self.lines.values[:, -1], self.lines.weights[:, -1], shares)

    def _note_gazes(self, has_phase: bool, is_gaze: bool) -> None:
        shift_in(self._looked_at, 0)
        if is_gaze and has_phase:
            self.responses.learn_phase(
                self.lines.values[:, 0], self.lines.weights[:, 0], self._credit
            )
        elif has_phase:
            older = np.s_[:, _SURE_RUN - 2 :]
            self._looked_at[older] = np.maximum(self._looked_at[older], self.gaze.coverage[older])
            runs = self.gaze.runs[:, _SURE_RUN]
            self.locked_gazes *= 1 - runs.sum() / self.constants.phase_memory_blocks
            self.locked_gazes += [runs @ self._locked_shares, runs.sum()]

    def _score(self) -> None:
        """`_ratios` (targets, blocks) is for a response through the last 1, 2, ... blocks."""
        weights = self.lines.weights.cumsum(axis=1)
        totals = self._less_comb(self.lines.values.cumsum(axis=1), weights)
        self._ratios = by_target(self.responses.ratios(totals, weights) * self._counts())
        if self.lights.has_phase:
            locked = by_target(self.responses.locked_ratios(totals, weights) * self._counts())
            locked += np.log(locking := self.locking)
            self._ratios = np.logaddexp(locked, self._ratios + np.log1p(-locking))
            self._locked_shares = np.exp(locked - self._ratios)[:, _SURE_RUN]

    def _counts(self) -> Floats:
        counts: Floats = (self._credit * self._discounts)[:, np.newaxis]
        return counts

    def _less_comb(self, totals: Complexes, weights: Floats) -> Complexes:
        if self.standing.comb.any():
            totals = totals / np.sqrt(1 + weights * self.standing.comb)[:, :, np.newaxis]
        return totals

    def _refresh(self) -> None:
        """Each costly update has a block of its own."""
        turn, responses = self._n_blocks % REFRESH_BLOCKS, self.responses
        if turn == 1:
            self.lines.refresh()
        elif turn == 2:
            if self.lights.steady_blocks.min() < REFRESH_BLOCKS + _DECAY_BLOCKS:
                self.background.discard()  # a response that has shifted could not be spared
            self.background.refit(self.lines.hz[self._used])
        elif turn == 3:
            responses.learned.copy_from(responses.confirmed, self.standing.credit < _NO_CREDIT)
            responses.refresh()
        elif turn == 5 and not self.lights.has_phase:
            if self.lights.steady_blocks.min() > SEARCHED_BLOCKS:  # or a shift would mislead it
                self.tuning.search(self.lines, self.ratios)
            self.lines.tune(self.tuning.lines_hz())
        if turn == 3 or self.standing.credit is not self._credit:
            self._credit = self.standing.credit
            self._score()  # or the change would pass for new evidence


def _clear_of_hum(lines_hz: Floats, mains_hz: float, rate_hz: float) -> Mask:
    """Hum is as steady as a response, so a line on it must not count.

    Harmonics keep off both 50 and 60 Hz: a wrong `mains_hz`, or a screen, must not drive.
    """
    harmonic = np.arange(len(lines_hz)) % HARMONICS > 0
    clear: Mask = lines_hz < rate_hz / 2
    for hum_hz in (mains_hz, 50, 60):
        near = np.abs(lines_hz[:, np.newaxis] - hum_hz * np.arange(1, 5)) < _HUM_REACH_HZ
        clear &= ~(near.any(axis=1) & (harmonic | (hum_hz == mains_hz)))
    return clear
