"""Measures each spectral line, block by block, against the noise right beside it."""

import numpy as np

from bcid.common.arrays import Complexes, Floats, Mask
from bcid.decoders.adaptive.algebra import inverse_root, shift_in, squared
from bcid.decoders.adaptive.constants import HARMONICS, Constants

_NOISE_BLOCKS = 16
_NEIGHBOURS = (-3, -2, -1, 1, 2, 3)  # bins of those blocks: 0.25 to 0.75 Hz from the line
_NOISE_EVERY = 4  # blocks
_LEAKS_HZ = 1.25  # a response that starts or ends within those blocks spreads about so far
_TURNS = np.exp(2j * np.pi * np.outer(_NEIGHBOURS, np.arange(_NOISE_BLOCKS)) / _NOISE_BLOCKS)
_ORDERS = np.arange(1, HARMONICS + 1)


def lines_of(of_targets: Floats) -> Floats:
    """A frequency or a phase for each target's harmonics in turn: (targets × HARMONICS,)."""
    return np.outer(of_targets, _ORDERS).ravel()


def by_target(of_lines: Floats) -> Floats:
    """Sums (lines, n) over each target's harmonics: (targets, n)."""
    sums: Floats = of_lines.reshape(-1, HARMONICS, of_lines.shape[1]).sum(axis=1)
    return sums


class Lines:
    """The last blocks' amplitudes against their lights, newest first.

    `values` is (lines, blocks, channels) and `weights` is (lines, blocks). A response `a` gives a
    value of `weight × a`, plus white complex noise of variance `weight`.
    """

    def __init__(
        self, lines_hz: Floats, used: Mask, n_channels: int, rate_hz: float, constants: Constants
    ) -> None:
        self._rate_hz, self._used, self._constants = rate_hz, used, constants
        self._shape = (len(lines_hz), n_channels)
        self._noise = np.zeros((*self._shape, n_channels), complex)
        self._n_noise = np.zeros(len(lines_hz))
        self._whiteners = self._noise + np.eye(n_channels)
        is_near = np.abs(np.subtract.outer(lines_hz, lines_hz)) < _LEAKS_HZ
        self._near_targets = (by_target(is_near * 1.0) > 0).T
        self.hz: Floats = np.zeros(0)
        self.tune(lines_hz)
        self.restart()

    def restart(self) -> None:
        (n_lines, n_channels), span = self._shape, self._constants.span_blocks
        self.values = np.zeros((n_lines, span, n_channels), complex)
        self.weights = np.zeros((n_lines, span))
        self._raw = np.zeros((n_lines, _NOISE_BLOCKS, n_channels), complex)
        self._raw_weights = np.zeros((1, _NOISE_BLOCKS))
        self._gazes = np.zeros((n_lines // HARMONICS, _NOISE_BLOCKS))
        self._phases = np.ones(n_lines, complex)
        self._n_blocks = self._n_samples = 0

    def tune(self, lines_hz: Floats) -> None:
        if not np.array_equal(lines_hz, self.hz):
            self.hz = lines_hz
            self._waves: Complexes = np.empty((0, 0), complex)

    def anchor(self, lines_hz: Floats) -> None:
        """Measure the next block against sinusoids that began at the restart."""
        self.tune(lines_hz)
        self._phases = np.exp(-2j * np.pi * lines_hz * self._n_samples / self._rate_hz)

    def add(
        self, residuals: Floats, weights: Floats, offsets: Floats, gazes: Floats
    ) -> tuple[Complexes, float]:
        """Take a block of `Background.whiten`, each light's offset and each target's chance.

        Gives its (lines, channels) before the lines' own whitening, and its weight.
        """
        n_samples, tail = len(weights), self._constants.tail
        if self._waves.shape[1] <= n_samples:
            turns = np.outer(self.hz / self._rate_hz, np.arange(n_samples + 2))
            self._waves = np.exp(-2j * np.pi * turns)
        raw = self._waves[:, :n_samples] @ (residuals * weights[:, np.newaxis])
        to_light = self._phases * np.exp(-2j * np.pi * lines_of(offsets))
        raw *= (to_light * self._used / n_samples**0.5)[:, np.newaxis]
        self._phases *= self._waves[:, n_samples]
        self._n_samples += n_samples
        weight = weights.sum() / n_samples + 1e-12
        self._learn_noise(raw, weight, gazes)
        white = (self._whiteners @ raw[:, :, np.newaxis])[:, :, 0]
        # A burst at one line, as alpha makes, counts for less the louder it is.
        robust = (tail + self._shape[1]) / (tail + squared(white).sum(axis=1) / weight)
        # The loudest blocks are scaled down instead, so that a huge response still counts.
        least = self._constants.least_weight * np.count_nonzero(weights) / n_samples + 1e-12
        weights = np.maximum(weight * robust, least)
        shift_in(self.values, white * np.sqrt(weights * robust / weight)[:, np.newaxis])
        shift_in(self.weights, weights * self._used)
        return raw, float(weight)

    def refresh(self) -> None:
        """Whiten later blocks by the noise as it is now known."""
        n_channels = self._shape[1]
        prior = self._constants.noise_prior * n_channels
        # The noise's level shows long before its pattern, as every channel tells of it.
        power = np.trace(self._noise, axis1=1, axis2=2).real
        level = (power + self._constants.level_prior) / (
            self._n_noise * n_channels + self._constants.level_prior
        )
        guess = level[:, np.newaxis, np.newaxis] * np.eye(n_channels)
        noise = (self._noise + prior * guess) / (self._n_noise + prior)[:, np.newaxis, np.newaxis]
        self._whiteners = inverse_root(noise, self._constants.least_noise)

    def _learn_noise(self, raw: Complexes, weight: float, gazes: Floats) -> None:
        """A steady response has no power in the neighbours, but its start and its end do."""
        shift_in(self._raw, raw)
        shift_in(self._raw_weights, weight)
        shift_in(self._gazes, gazes)
        self._n_blocks += 1
        if self._n_blocks < _NOISE_BLOCKS / 2 or self._n_blocks % _NOISE_EVERY:
            return
        weights, constants = self._raw_weights[0], self._constants
        turns = _TURNS - (_TURNS @ weights / weights.sum())[:, np.newaxis]
        beside = turns @ self._raw / np.sqrt(squared(turns) @ weights)[:, np.newaxis]
        spoilt = np.minimum(self._near_targets @ self._gazes.sum(axis=1) / 5, 1)  # by 5 blocks
        shares = 1 - (1 - constants.gaze_in_noise) * spoilt
        kept = 1 - shares * _NOISE_EVERY / constants.noise_memory_blocks
        self._noise *= kept[:, np.newaxis, np.newaxis]
        self._noise += beside.swapaxes(1, 2) @ beside.conj() * shares[:, np.newaxis, np.newaxis]
        self._n_noise = kept * self._n_noise + shares * len(_NEIGHBOURS)
