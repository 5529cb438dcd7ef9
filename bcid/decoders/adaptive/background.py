"""Whitens the background EEG, in time and across channels, with a vector autoregression."""

import numpy as np

from bcid.arrays import Floats
from bcid.decoders.adaptive.algebra import inverse_root


class Background:
    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self._n = n_channels
        self._lags = max(1, min(round(0.047 * rate_hz), 64 // n_channels))
        size = (self._lags + 1) * n_channels
        self._products = np.zeros((size, size))
        self._count = 0.0
        self._blocks = 0
        self._half = round(0.0625 * rate_hz)
        self._past = np.zeros((self._lags, n_channels))
        self._filter = np.zeros((size, n_channels))

    def __call__(self, eeg: Floats) -> tuple[Floats, Floats]:
        """(channels, samples) to the residuals (samples, channels) and each sample's weight."""
        signal = np.concatenate([self._past, eeg.T])
        n = eeg.shape[1]
        self._past = signal[n:]
        lagged = np.hstack([signal[lag : lag + n] for lag in range(self._lags + 1)])
        residuals = lagged @ self._filter
        power = np.square(residuals).mean(axis=1)
        near = np.abs(np.subtract.outer(np.arange(n), np.arange(n))) <= self._half
        weights = 1 / np.maximum(near @ power / near.sum(axis=1), 0.7)
        self._products = 0.992 * self._products + lagged.T @ lagged / max(1, power.mean())
        self._count = 0.992 * self._count + n
        self._blocks += 1
        if self._blocks >= 4 and (self._blocks < 32 or self._blocks % 4 == 0):
            past = self._lags * self._n
            products = self._products / self._count
            ridge = (1e-9 * products.trace() + 1e-300) * np.eye(past)
            model = np.linalg.solve(products[:past, :past] + ridge, products[:past, past:])
            errors = np.vstack([-model, np.eye(self._n)])
            self._filter = errors @ inverse_root(errors.T @ products @ errors)
        return residuals, weights
