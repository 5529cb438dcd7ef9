"""The subject's response at each line: its strength, its pattern on the scalp, and its phase."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from bcid.common.arrays import Complexes, Floats, Mask
from bcid.decoders.adaptive.algebra import adjoint, squared
from bcid.decoders.adaptive.constants import HARMONICS, Constants


@dataclass
class Statistics:
    """What gazes have shown of each line. Every array's first axis is the lines."""

    products: Complexes  # (lines, channels, channels): the response's covariance, times `counts`
    counts: Floats
    totals: Complexes  # (lines, channels): the response against its light, times `weights`
    weights: Floats

    @classmethod
    def empty(cls, n_lines: int, n_channels: int) -> "Statistics":
        products = np.zeros((n_lines, n_channels, n_channels), complex)
        return cls(products, np.zeros(n_lines), products[:, 0].copy(), np.zeros(n_lines))

    def copy_from(self, other: "Statistics", lines: Mask | slice = np.s_[:]) -> None:
        for field in fields(self):
            getattr(self, field.name)[lines] = getattr(other, field.name)[lines]


def nearness(lines_hz: Floats, others_hz: Floats, width: float) -> Floats:
    """How alike two lines' responses tend to be, from 0 to 1: (lines, others)."""
    alike: Floats = np.exp(-0.5 * (np.log(np.divide.outer(lines_hz, others_hz)) / width) ** 2)
    return alike


class Responses:
    """A response is a complex normal vector over the channels.

    It is either drawn afresh for each gaze, or locked: the same as in the earlier gazes.
    """

    def __init__(self, lines_hz: Floats, n_channels: int, constants: Constants) -> None:
        self.learned = Statistics.empty(len(lines_hz), n_channels)
        self.confirmed = Statistics.empty(len(lines_hz), n_channels)  # as of a passed challenge
        self._constants = constants
        self._lending = nearness(lines_hz, lines_hz, constants.sharing_width)
        self._lending -= np.eye(len(lines_hz))
        self.use(np.ones(n_channels, bool))

    def use(self, usable: Mask) -> None:
        """Lines hold only these channels from now on."""
        self._rows: Any = np.s_[:] if usable.all() else usable
        self._part: Any = np.s_[:] if usable.all() else (slice(None), *np.ix_(usable, usable))
        self.refresh()

    def refresh(self) -> None:
        """Score later blocks by all that was learned."""
        learned, prior = self.learned, self._constants.prior_blocks
        products = learned.products[self._part]
        products = (products + adjoint(products)) / 2
        typical = self._constants.typical_power * np.array(self._constants.harmonic_decay)
        typical /= products.shape[1] ** 0.5  # further channels each add less
        guesses = self._strengths(products, typical)[:, None, None] * self._patterns(products)
        covariances = (products + prior * guesses) / (learned.counts + prior)[:, None, None]
        powers, axes = np.linalg.eigh(covariances)
        self._powers, self._axes = (
            np.maximum(powers, self._constants.weakest_power)[:, np.newaxis],
            axes.conj(),
        )
        self._earlier = learned.totals[:, np.newaxis, self._rows] @ self._axes
        self._earlier_weights = learned.weights[:, np.newaxis].copy()
        self._of_earlier = self._ratios(self._earlier, self._earlier_weights)

    def ratios(self, totals: Complexes, weights: Floats) -> Floats:
        """Log-likelihood ratios (lines, n) of a fresh response against none.

        `totals` (lines, n, channels) and `weights` (lines, n) are `Lines`' own, summed in n ways.
        """
        return self._ratios(totals @ self._axes, weights)

    def locked_ratios(self, totals: Complexes, weights: Floats) -> Floats:
        """The same for a locked response, which continues the earlier gazes."""
        joined = self._ratios(totals @ self._axes + self._earlier, weights + self._earlier_weights)
        return joined - self._of_earlier

    def learn_covariance(self, values: Complexes, weights: Floats, coverage: Floats) -> None:
        """From the newest block. `coverage` (lines, blocks) must date from before that block.

        Its noise is then independent both of `coverage` and of the earlier blocks that it is
        multiplied by. So noise averages to nothing, even under a wrong belief.
        """
        learned, shares = self.learned, coverage[:, :-1] / (coverage.shape[1] - 1)
        earlier = (shares[:, np.newaxis] @ values[:, 1:]).conj()
        kept = 1 - coverage[:, 0] / self._constants.response_memory_blocks
        learned.products *= kept[:, np.newaxis, np.newaxis]
        learned.products[self._part] += values[:, 0, :, np.newaxis] * earlier
        learned.counts = kept * learned.counts + weights[:, 0] * (shares * weights[:, 1:]).sum(1)

    def learn_phase(self, values: Complexes, weights: Floats, shares: Floats) -> None:
        """From one block's (lines, channels), with the chance that each line was looked at."""
        learned = self.learned
        kept = 1 - shares * weights / self._constants.phase_memory_blocks
        learned.totals *= kept[:, np.newaxis]
        learned.totals[:, self._rows] += shares[:, np.newaxis] * values
        learned.weights = kept * learned.weights + shares * weights

    def _ratios(self, projected: Complexes, weights: Floats) -> Floats:
        spread = 1 + weights[:, :, np.newaxis] * self._powers
        ratios: Floats = (squared(projected) * self._powers / spread - np.log(spread)).sum(axis=2)
        return ratios

    def _strengths(self, products: Complexes, typical: Floats) -> Floats:
        """A guess at each line's power: midway between a typical subject's and this one's."""
        prior = self._constants.prior_blocks
        shown = _mean_power(products).reshape(-1, HARMONICS).sum(axis=0)
        counts = self.learned.counts.reshape(-1, HARMONICS).sum(axis=0)
        own = (shown + prior * typical) / (counts + prior)
        return np.resize(np.sqrt(own * typical), len(products))

    def _patterns(self, products: Complexes) -> Complexes:
        """A guess at each line's pattern, of unit power, from the lines near it."""
        lent = (self._lending @ products.reshape(len(products), -1)).reshape(products.shape)
        even, unshared = np.eye(products.shape[1]), self._constants.unshared
        shared = (lent + self._constants.sharing_prior * even) / (
            _mean_power(lent) + self._constants.sharing_prior
        )[:, None, None]
        return np.asarray((1 - unshared) * shared + unshared * even, complex)


def _mean_power(products: Complexes) -> Floats:
    power: Floats = np.maximum(np.trace(products, axis1=1, axis2=2).real, 0) / products.shape[1]
    return power
