"""Gathers the windows' new samples into blocks of 0.25 s, whatever the step between windows."""

import math

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.decoders.adaptive.listener import BLOCK_S
from bcid.decoders.base import Window

Samples = tuple[Floats, Mask, Mask]  # (usable channels, samples), and which were mended and dark


class Blocks:
    """Time is counted in steps, not in samples. Samples that fill a gap then lengthen their block,
    which still ends on its step, so that no decision waits for a block to fill."""

    def __init__(self, window_s: float, step_s: float) -> None:
        self._window_s, self._step_s = window_s, step_s
        self.restart()

    def restart(self) -> None:
        self._waiting: list[Samples] = []
        self._waiting_s: float | None = None

    def completed_by(self, window: Window) -> Samples | None:
        """The whole blocks that this window completes, joined."""
        if self._waiting_s is None:  # the oldest samples, which make no whole block, are dropped
            self._waiting_s = _whole_blocks_s(self._window_s)
            n_new = round(window.n_new * self._waiting_s / self._window_s)
        else:
            self._waiting_s, n_new = self._waiting_s + self._step_s, window.n_new
        self._waiting.append(_latest(window, n_new))
        whole_s = _whole_blocks_s(self._waiting_s)
        if not whole_s:
            return None
        eeg, mended, dark = (np.concatenate(p, axis=-1) for p in zip(*self._waiting, strict=True))
        end = round(len(dark) * whole_s / self._waiting_s)
        self._waiting = [(eeg[:, end:], mended[end:], dark[end:])] if end < len(dark) else []
        self._waiting_s -= whole_s
        return eeg[:, :end], mended[:end], dark[:end]


def _whole_blocks_s(length_s: float) -> float:
    return BLOCK_S * math.floor(length_s / BLOCK_S + 1e-6)


def _latest(window: Window, n_samples: int) -> Samples:
    new, neither = np.s_[-n_samples:], np.zeros(n_samples, bool)
    mended = neither if window.mended is None else window.mended[window.usable, new].any(axis=0)
    dark = neither if window.dark is None else window.dark[new]
    return window.eeg[window.usable, new], np.asarray(mended), dark
