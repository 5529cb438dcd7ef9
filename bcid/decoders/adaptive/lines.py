"""Measures each spectral line, block by block, against the noise right beside it."""

import numpy as np

from bcid.common.arrays import Complexes, Floats, Mask
from bcid.decoders.adaptive.algebra import inverse_root, shift_in, squared

SPANS = 12  # blocks over which a response is taken to keep its phase

_NOISE_BLOCKS = 16
_NEIGHBOURS = (-3, -2, -1, 1, 2, 3)  # bins of those blocks: 0.25 to 0.75 Hz from the line
_NOISE_EVERY = 4
_NOISE_MEMORY_BLOCKS = 240
_PRIOR_PER_CHANNEL = 3.0  # how many measurements the guess of an even pattern is worth
_PRIOR_OF_LEVEL = 32.0
_TAIL = 10.0  # the noise is Student's t, with twice these degrees of freedom
_LEAST_WEIGHT = 0.25
_LEAST_NOISE = 0.9  # lines can seem quieter than white only because a response is loud
_TURNS = np.exp(2j * np.pi * np.outer(_NEIGHBOURS, np.arange(_NOISE_BLOCKS)) / _NOISE_BLOCKS)


class Lines:
    """The last blocks' amplitudes, newest first.

    `values` is (lines, SPANS, channels) and `weights` is (lines, SPANS). A response `a` gives a
    value of `weight × a`, plus white complex noise of variance `weight`.
    """

    def __init__(self, lines_hz: Floats, audible: Mask, n_channels: int, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.audible = audible
        self._shape = (len(lines_hz), n_channels)
        self._phases = np.ones(len(lines_hz), complex)
        self._noise = np.zeros((*self._shape, n_channels), complex)
        self._n_noise = 0.0
        self.noise_levels: Floats = np.ones(len(lines_hz))
        self._whiteners = self._noise + np.eye(n_channels)
        self.tune(lines_hz)
        self.restart()

    def restart(self) -> None:
        n_lines, n_channels = self._shape
        self.values = np.zeros((n_lines, SPANS, n_channels), complex)
        self.weights = np.zeros((n_lines, SPANS))
        self._raw = np.zeros((n_lines, _NOISE_BLOCKS, n_channels), complex)
        self._raw_weights = np.zeros((1, _NOISE_BLOCKS))
        self._n_blocks = 0

    def tune(self, lines_hz: Floats) -> None:
        self.hz = lines_hz
        self._waves: Complexes = np.empty((0, 0), complex)

    def add(self, residuals: Floats, weights: Floats) -> tuple[Complexes, float]:
        """Take a block of `Background.whiten`. Gives its raw (lines, channels), and its weight."""
        n_samples = len(weights)
        if self._waves.shape[1] <= n_samples:
            turns = np.outer(self.hz / self._rate_hz, np.arange(n_samples + 2))
            self._waves = np.exp(-2j * np.pi * turns)
        raw = self._waves[:, :n_samples] @ (residuals * weights[:, np.newaxis])
        raw *= (self._phases * self.audible / n_samples**0.5)[:, np.newaxis]
        self._phases *= self._waves[:, n_samples]
        weight = weights.sum() / n_samples + 1e-12
        self._learn_noise(raw, weight)
        white = (self._whiteners @ raw[:, :, np.newaxis])[:, :, 0]
        # A burst at one line, as alpha makes, counts for less the louder it is.
        loud = squared(white).sum(axis=1) / weight
        trust = (_TAIL + self._shape[1]) / (_TAIL + loud)
        # The loudest blocks are scaled down instead, so that a huge response still counts.
        weights = np.maximum(weight * trust, _LEAST_WEIGHT * np.mean(weights > 0) + 1e-12)
        shift_in(self.values, white * np.sqrt(weights * trust / weight)[:, np.newaxis])
        shift_in(self.weights, weights * self.audible)
        return raw, float(weight)

    def refresh(self) -> None:
        """Whiten later blocks by the noise as it is now known."""
        n_channels = self._shape[1]
        prior = _PRIOR_PER_CHANNEL * n_channels
        # The noise's level shows long before its pattern, as every channel tells of it.
        shown = np.trace(self._noise, axis1=1, axis2=2).real
        level = (shown + _PRIOR_OF_LEVEL) / (self._n_noise * n_channels + _PRIOR_OF_LEVEL)
        self.noise_levels = level
        guess = level[:, np.newaxis, np.newaxis] * np.eye(n_channels)
        noise = (self._noise + prior * guess) / (self._n_noise + prior)
        self._whiteners = inverse_root(noise, _LEAST_NOISE)

    def _learn_noise(self, raw: Complexes, weight: float) -> None:
        # A steady response has no power in the neighbours, so this needs no decision to go by.
        shift_in(self._raw, raw)
        shift_in(self._raw_weights, weight)
        self._n_blocks += 1
        if self._n_blocks >= _NOISE_BLOCKS / 2 and self._n_blocks % _NOISE_EVERY == 0:
            weights = self._raw_weights[0]
            turns = _TURNS - (_TURNS @ weights / weights.sum())[:, np.newaxis]
            beside = turns @ self._raw / np.sqrt(squared(turns) @ weights)[:, np.newaxis]
            kept = 1 - _NOISE_EVERY / _NOISE_MEMORY_BLOCKS
            self._noise = kept * self._noise + beside.swapaxes(1, 2) @ beside.conj()
            self._n_noise = kept * self._n_noise + len(_NEIGHBOURS)
