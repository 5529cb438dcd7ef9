"""Whitens the background EEG, in time and across channels, with a vector autoregression."""

from collections import deque
from functools import lru_cache

import numpy as np

from bcid.common.arrays import Floats, Ints, Mask
from bcid.decoders.adaptive.algebra import inverse_root
from bcid.decoders.adaptive.constants import Constants
from bcid.decoders.parts.signals import sinusoids

_MOST_PREDICTORS = 64  # lags × channels; more cost time, and overfit the first seconds
_LEAST_LAGS = 2
_LEAST_FIT_S = 1.5
_LEVEL_BLOCKS = 20
_TINY = 1e-290


class Background:
    """The model knows only the background's shape: every block enters it at the same power.

    So neither the unit, nor an artefact, nor a change of gain has a lasting effect.
    """

    def __init__(self, n_channels: int, rate_hz: float, constants: Constants) -> None:
        self._n_channels, self._rate_hz, self._constants = n_channels, rate_hz, constants
        affordable = max(_LEAST_LAGS, _MOST_PREDICTORS // n_channels)
        self._lags = _lags(round(constants.ar_span_s * rate_hz), min(constants.ar_lags, affordable))
        size = len(self._lags) * n_channels
        self._products = np.zeros((size, size))
        self._n_samples = 0.0
        self._filter: Floats | None = None
        self._powers: deque[float] = deque(maxlen=_LEVEL_BLOCKS)
        self.restart()

    @property
    def fitted(self) -> bool:
        return self._filter is not None

    def restart(self) -> None:
        self._past: Floats = np.zeros((self._lags[0], self._n_channels))
        self._waiting: list[tuple[Floats, float]] = []

    def prime(self, blocks: list[Floats], spared_hz: Floats) -> None:
        """Fit the first model to blocks of (channels, samples), once there are enough."""
        for block in blocks:
            self._waiting.append((self._lagged(block), float(np.square(block).mean()) + _TINY))
        self.refit(spared_hz)
        if self.fitted:
            self.restart()  # these blocks are whitened next

    def whiten(self, block: Floats, measured: Mask) -> tuple[Floats, Floats]:
        """Residuals (samples, channels) of about unit power, and each sample's weight.

        A sample that was not `measured`, but filled in, has no weight.
        """
        assert self._filter is not None
        lagged = self._lagged(block)
        residuals = lagged @ self._filter
        power = np.einsum("sc,sc->s", residuals, residuals) / self._n_channels + _TINY
        n_measured = int(np.count_nonzero(measured))
        is_mostly_measured = 2 * n_measured > len(power)
        if is_mostly_measured or not self._powers:
            self._powers.append(float(power @ measured) / max(n_measured, 1) + _TINY)
        usual = sorted(self._powers)[len(self._powers) // 2]
        least = self._constants.least_power * usual
        if is_mostly_measured:
            self._waiting.append((lagged, max(self._powers[-1], least)))
        smoothing = _moving_mean(len(power), round(self._constants.burst_s / 2 * self._rate_hz))
        nearby = smoothing @ np.where(measured, power, usual)
        return residuals / usual**0.5, measured * usual / np.maximum(nearby, least)

    def discard(self) -> None:
        """Leave the blocks since the last fit out of the next."""
        self._waiting = []

    def refit(self, spared_hz: Floats) -> None:
        """Take in the blocks since the last fit, less their sinusoids at `spared_hz`.

        The model would otherwise learn to predict a long gaze's response, and so cancel it.
        """
        if not self._waiting:
            return
        scales = np.concatenate([np.full(len(rows), power**-0.5) for rows, power in self._waiting])
        lagged = np.concatenate([rows for rows, _ in self._waiting]) * scales[:, np.newaxis]
        self._waiting = []
        waves = sinusoids(spared_hz, self._rate_hz, len(lagged)).reshape(-1, len(lagged)) * scales
        waves /= scales.max()
        shares = waves @ lagged
        overlaps = waves @ waves.T + 1e-6 * np.eye(len(waves))
        kept = np.exp(-len(lagged) / self._rate_hz / self._constants.ar_memory_s)
        self._products *= kept
        self._products += lagged.T @ lagged - shares.T @ np.linalg.solve(overlaps, shares)
        self._n_samples = kept * self._n_samples + len(lagged)
        if self._n_samples >= _LEAST_FIT_S * self._rate_hz and self._products.trace() > 0:
            self._solve()

    def _solve(self) -> None:
        # The scale is arbitrary, and would drift out of range over days.
        scale = self._products.trace() / len(self._products) / self._n_samples
        self._products /= scale
        self._powers = deque((power * scale for power in self._powers), _LEVEL_BLOCKS)
        products, past = self._products / self._n_samples, len(self._products) - self._n_channels
        predictors = products[:past, :past] + 1e-9 * np.eye(past)
        model = np.linalg.solve(predictors, products[:past, past:])
        errors = np.vstack([-model, np.eye(self._n_channels)])
        self._filter = errors @ inverse_root(errors.T @ products @ errors)

    def _lagged(self, block: Floats) -> Floats:
        """(samples, lags × channels): each sample after those that predict it."""
        signal = np.concatenate([self._past, block.T])
        self._past = signal[-self._lags[0] :]
        return signal.take(_lag_rows(block.shape[1], self._lags), axis=0).reshape(
            block.shape[1], -1
        )


def _lags(longest: int, most: int) -> tuple[int, ...]:
    """In falling order, down to 0. They spread out, to resolve alpha."""
    count = min(max(longest, 1), most)
    spread = np.geomspace(1, max(longest, 1), count)
    return (*(max(n + 1, round(spread[n])) for n in reversed(range(count))), 0)


@lru_cache(maxsize=16)
def _lag_rows(n_samples: int, lags: tuple[int, ...]) -> Ints:
    rows: Ints = np.subtract.outer(np.arange(n_samples) + lags[0], lags)
    return rows


@lru_cache(maxsize=16)
def _moving_mean(n_samples: int, reach: int) -> Floats:
    near = np.abs(np.subtract.outer(np.arange(n_samples), np.arange(n_samples))) <= reach
    shares: Floats = near / near.sum(axis=1, keepdims=True)
    return shares
