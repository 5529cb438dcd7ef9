"""Canonical correlations between EEG and each target's sines and cosines (Lin et al. 2007)."""

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.parts.bandpass import BandPass
from bcid.decoders.parts.harmonics import Lines, waves
from bcid.decoders.parts.signals import whitened


class CanonicalCorrelations:
    """All targets at once, against references that are made orthonormal beforehand."""

    def __init__(self, lines: Lines, band_pass: BandPass) -> None:
        references = waves(lines, band_pass.rate_hz, band_pass.n_samples)
        for rows in references:
            basis = whitened(rows - rows.mean(axis=1, keepdims=True))
            rows[:] = 0
            rows[: len(basis)] = basis / np.sqrt(band_pass.n_samples)
        self.n_references = np.count_nonzero(references.any(axis=2), axis=1)
        self._shape = references.shape[:2]
        flat = band_pass.transform(references).reshape(-1, band_pass.n_coefficients)
        self._references = flat / np.sqrt(band_pass.n_coefficients)
        # With nearly as many channels as coefficients, every reference would fit.
        in_band = sum(map(band_pass.passes, band_pass.frequencies_hz))
        self._most_rows = max(in_band // 3, 1)

    def basis(self, coefficients: Floats) -> Floats:
        """(channels, coefficients) from the band-pass to uncorrelated (rank, coefficients)."""
        return whitened(coefficients)[: self._most_rows]

    def squared(self, basis: Floats) -> Floats:
        """The squares of each target's correlations, in rising order: (targets, correlations)."""
        if not len(basis):
            return np.zeros((self._shape[0], 1))
        cross = (self._references @ basis.T).reshape(*self._shape, len(basis))
        gram = cross @ cross.mT if self._shape[1] <= len(basis) else cross.mT @ cross
        squares: Floats = np.abs(np.linalg.eigvalsh(gram))  # rounding can take a zero below 0
        return squares

    def __call__(self, coefficients: Floats) -> Floats:
        """Each target's highest correlation with (channels, coefficients)."""
        return np.sqrt(self.squared(self.basis(coefficients))[:, -1])
