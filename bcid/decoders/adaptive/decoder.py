"""Asks how much likelier each target is than no response at all."""

import numpy as np
from pydantic import Field

from bcid.arrays import Floats, NamedArrays
from bcid.decoders.adaptive.algebra import inverse_root
from bcid.decoders.adaptive.background import Background
from bcid.decoders.adaptive.front_end import USABLE_BAND, FrontEnd
from bcid.decoders.adaptive.gaze import SPANS, GazeFilter
from bcid.decoders.base import LONGEST_WINDOW_S, Decoder, DecoderSettings, Setup, Verdict, Window
from bcid.settings import Number, Seconds

_STRENGTHS = (1.5, 0.67, 0.18)


class AdaptiveSettings(DecoderSettings):
    name: str = "adaptive"
    step_s: Seconds = Field(0.25, ge=0.05, le=LONGEST_WINDOW_S)
    caution: Number = Field(0.5, ge=0, le=1)


class AdaptiveDecoder(Decoder):
    Settings = AdaptiveSettings
    can_idle = True
    learns_while_driving = True

    def __init__(self, setup: Setup, settings: DecoderSettings) -> None:
        super().__init__(setup, settings)
        assert isinstance(settings, AdaptiveSettings)
        self._needed = 0.45 + settings.caution / 2
        self._front_end = FrontEnd(setup)
        n, self._hz = setup.n_channels, np.outer(setup.frequencies_hz, [1, 2, 3]).ravel()
        self._background = Background(n, self._front_end.rate_hz)
        self._sums = np.zeros((len(self._hz), n, n), complex)
        self._counts = np.zeros(len(self._hz))
        self._noise = self._sums + np.eye(n)
        self._clock = self._blocks = 0
        self._restart()

    def _restart(self) -> None:
        self._front_end.restart()
        self._gaze = GazeFilter(len(self.setup.frequencies_hz))
        self._lines = np.zeros((len(self._hz), SPANS, self.setup.n_channels), complex)
        self._weights = np.zeros(SPANS)

    def decide(self, window: Window) -> Verdict:
        if not window.continues:
            self._restart()
        n_blocks = max(1, round(4 * window.n_new / self.setup.rate_hz))
        for block in np.array_split(window.eeg[:, -window.n_new :], n_blocks, axis=1):
            chances = self._step(self._front_end(block))
        best = int(chances.argmax())
        return Verdict(chances, best if chances[best] > self._needed else None)

    def _step(self, eeg: Floats) -> Floats:
        residuals, weights = self._background(eeg)
        n, rate_hz = len(weights), self._front_end.rate_hz
        waves = np.exp(-2j * np.pi * np.outer(self._hz, self._clock + np.arange(n)) / rate_hz)
        waves[self._hz > USABLE_BAND * rate_hz] = 0
        self._clock += n
        self._lines = np.roll(self._lines, 1, axis=1)
        self._lines[:, 0] = (waves * weights) @ residuals / np.sqrt(n)
        self._weights = np.append(weights.mean(), self._weights[:-1])
        if self._blocks % 4 == 0:
            self._refresh()
        self._blocks += 1
        power = np.abs(np.cumsum(self._lines @ self._axes, axis=1)) ** 2
        spread = 1 + np.cumsum(self._weights)[:, None] * self._gains
        ratios = (power * self._gains / spread - np.log(spread)).sum(axis=2)
        chances = self._gaze.update(ratios.reshape(-1, 3, SPANS).sum(axis=1))
        turns = np.exp(2j * np.pi * np.outer([0, 1, -1, 2, -2], np.arange(8)) / 8)
        z = turns @ self._lines[:, :8] / np.sqrt(self._weights[:8].sum())
        self._noise += (z[:, 1:].swapaxes(1, 2) @ z[:, 1:].conj() / 4 - self._noise) / 160
        taught = np.repeat(chances > 0.7, 3)
        self._sums[taught] *= 0.999
        self._sums[taught] += 0.25 * z[taught, 0, :, None] * z[taught, 0, None, :].conj()
        self._counts[taught] = 0.999 * self._counts[taught] + 0.25
        return chances

    def _refresh(self) -> None:
        white, eye = inverse_root(self._noise), np.eye(self.setup.n_channels)
        counts = self._counts[:, None, None]
        prior = np.resize(_STRENGTHS, len(self._hz))[:, None, None] * eye
        excess = white @ self._sums @ white - counts * eye
        gains, axes = np.linalg.eigh((excess + 12 * prior) / (counts + 12))
        self._gains = np.maximum(gains, 0.15)[:, None] / 8
        self._axes = (white @ axes).conj()

    def state(self) -> NamedArrays:
        return {"sums": self._sums.copy(), "counts": self._counts.copy()}

    def restore(self, state: NamedArrays) -> None:
        for name, own in self.state().items():
            kept = state.get(name)
            if kept is None or (kept.shape, kept.dtype) != (own.shape, own.dtype):
                raise ValueError(f"'{name}' is missing, or does not fit")
            if not np.isfinite(kept).all():
                raise ValueError(f"'{name}' is damaged")
        self._sums, self._counts = state["sums"].copy(), state["counts"].copy()
