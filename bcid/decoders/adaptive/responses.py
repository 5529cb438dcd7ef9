"""The subject's response at each line: its strength and its pattern on the scalp."""

from typing import Any

import numpy as np

from bcid.common.arrays import Complexes, Floats, Mask
from bcid.decoders.adaptive.algebra import adjoint, squared
from bcid.decoders.adaptive.lines import SPANS, Lines

# A typical response at each harmonic: its power in one block of one channel, over the noise's.
_TYPICAL = (0.18, 0.14, 0.055, 0.025)
HARMONICS = len(_TYPICAL)
_WEAKEST = 0.009
_PRIOR_BLOCKS = 36.0  # how much gaze the typical response is worth
_MEMORY_BLOCKS = 800.0  # of gaze at that target
_KEPT_OF_SPUR = 0.7
_UNSHARED = 0.3  # of a guess stays even, so that a new pattern can be found
_KINSHIP = 0.5  # lines share a pattern over about this much of log frequency
_SHARING = 5.0  # the power that other lines must have shown to lend half of a line's pattern


def lines_of(frequencies_hz: Floats) -> Floats:
    """Each target's harmonics in turn: (targets × HARMONICS,)."""
    return np.outer(frequencies_hz, np.arange(1, HARMONICS + 1)).ravel()


def by_target(of_lines: Floats) -> Floats:
    """Sums (lines, n) over each target's harmonics: (targets, n)."""
    sums: Floats = of_lines.reshape(-1, HARMONICS, of_lines.shape[1]).sum(axis=1)
    return sums


def kinship(lines_hz: Floats, others_hz: Floats) -> Floats:
    """How alike two lines' responses tend to be, from 0 to 1: (lines, others)."""
    alike: Floats = np.exp(-0.5 * (np.log(np.divide.outer(lines_hz, others_hz)) / _KINSHIP) ** 2)
    return alike


class Responses:
    """A response is a complex normal vector over the channels, of covariance `sums / counts`."""

    def __init__(self, lines_hz: Floats, n_channels: int) -> None:
        self.sums: Complexes = np.zeros((len(lines_hz), n_channels, n_channels), complex)
        self.counts: Floats = np.zeros(len(lines_hz))
        self._kinship = kinship(lines_hz, lines_hz) - np.eye(len(lines_hz))
        self.use(np.ones(n_channels, bool))

    def use(self, usable: Mask) -> None:
        """Lines hold only these channels from now on."""
        self._part: Any = np.s_[:] if usable.all() else (slice(None), *np.ix_(usable, usable))
        self.refresh()

    def refresh(self) -> None:
        """Score later blocks by all that was learned."""
        sums = self.sums[self._part]
        sums = (sums + adjoint(sums)) / 2
        guesses = self._strengths(sums)[:, None, None] * self._patterns(sums)
        covariances = (sums + _PRIOR_BLOCKS * guesses) / (self.counts + _PRIOR_BLOCKS)[
            :, None, None
        ]
        powers, axes = np.linalg.eigh(covariances)
        self._powers = np.maximum(powers, _WEAKEST)[:, np.newaxis]
        self._axes = axes.conj()
        self.proof = _proof(sums, self.counts)
        # Each target's response beside a typical one, as a ratio of powers.
        whole = self._powers.reshape(len(powers) // HARMONICS, -1).sum(axis=1)
        self.clarity: Floats = whole / (sum(_TYPICAL) * sums.shape[1] ** 0.5)

    def _strengths(self, sums: Complexes) -> Floats:
        """A guess at each line's power: midway between a typical subject's and this one's."""
        n_channels = sums.shape[1]
        typical = np.array(_TYPICAL) / n_channels**0.5  # further channels each add less
        shown = _mean_power(sums).reshape(-1, HARMONICS).sum(axis=0)
        counts = self.counts.reshape(-1, HARMONICS).sum(axis=0)
        own = (shown + _PRIOR_BLOCKS * typical) / (counts + _PRIOR_BLOCKS)
        return np.resize(np.sqrt(own * typical), len(sums))

    def _patterns(self, sums: Complexes) -> Complexes:
        """A guess at each line's pattern, of unit power, from the lines near it."""
        lent = (self._kinship @ sums.reshape(len(sums), -1)).reshape(sums.shape)
        even = np.eye(sums.shape[1])
        shared = (lent + _SHARING * even) / (_mean_power(lent) + _SHARING)[:, None, None]
        return np.asarray((1 - _UNSHARED) * shared + _UNSHARED * even, complex)

    def ratios(self, totals: Complexes, weights: Floats) -> Floats:
        """Log-likelihood ratios (lines, n) of a response against none.

        `totals` (lines, n, channels) and `weights` (lines, n) are `Lines`' own, summed in n ways.
        """
        spread = 1 + weights[:, :, np.newaxis] * self._powers
        parts = squared(totals @ self._axes) * self._powers / spread - np.log(spread)
        ratios: Floats = parts.sum(axis=2)
        return ratios

    def forget(self, spurs: Mask) -> None:
        """Let go of some of what these (lines,) taught while they passed for a response."""
        self.sums[spurs] *= _KEPT_OF_SPUR
        self.counts[spurs] *= _KEPT_OF_SPUR

    def learn(self, lines: Lines, shares: Floats) -> None:
        """Learn from the newest block. `shares` (lines,) must date from before that block.

        Its noise is then independent both of `shares` and of the earlier blocks that it is
        multiplied by. So noise averages to nothing, even under a wrong belief.
        """
        earlier = lines.values[:, 1:].sum(axis=1).conj() * (shares / (SPANS - 1))[:, np.newaxis]
        kept = 1 - shares / _MEMORY_BLOCKS
        self.sums *= kept[:, np.newaxis, np.newaxis]
        self.sums[self._part] += lines.values[:, 0, :, np.newaxis] * earlier[:, np.newaxis]
        self.counts = kept * self.counts + shares * lines.weights[:, 0] * lines.weights[:, 1:].mean(
            axis=1
        )


def _proof(sums: Complexes, counts: Floats) -> Floats:
    """How surely a response has been seen, where noise averages to 0: (targets, 4).

    The columns are the target's first harmonic, its others, and the same of all other targets.
    """
    shown = np.stack([np.trace(sums, axis1=1, axis2=2).real, counts]).reshape(2, -1, HARMONICS)
    own = np.stack([shown[..., 0], shown[..., 1:].sum(axis=2)], axis=2)
    power, count = np.concatenate([own, own.sum(axis=1, keepdims=True) - own], axis=2)
    proof: Floats = power / np.sqrt((np.maximum(count, 0) + 1) * sums.shape[1] / SPANS)
    return proof


def _mean_power(sums: Complexes) -> Floats:
    power: Floats = np.maximum(np.trace(sums, axis1=1, axis2=2).real, 0) / sums.shape[1]
    return power
