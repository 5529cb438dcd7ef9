"""Gathers the windows' new samples into blocks of 0.25 s, whatever the step between windows."""

import math
from typing import NamedTuple

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.decoders.adaptive.constants import BLOCK_S
from bcid.decoders.base import Window


class Samples(NamedTuple):
    eeg: Floats  # (usable channels, samples)
    mended: Mask  # (samples,)
    dark: Mask
    phases: Floats  # (targets, samples) in cycles, or NaN where they are not known
    shifts: Floats  # the same

    def part(self, which: slice) -> "Samples":
        return Samples._make(values[..., which] for values in self)


class Blocks:
    """Time is counted in steps, not in samples. Samples that fill a gap then lengthen their block,
    which still ends on its step, so that no decision waits for a block to fill."""

    def __init__(self, window_s: float, step_s: float, n_targets: int) -> None:
        self._window_s, self._step_s, self._n_targets = window_s, step_s, n_targets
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
        self._waiting.append(latest(window, n_new, self._n_targets))
        whole_s = _whole_blocks_s(self._waiting_s)
        if not whole_s:
            return None
        waiting, *more = self._waiting
        if more:
            waiting = Samples._make(np.concatenate(p, -1) for p in zip(*self._waiting, strict=True))
        n_samples = len(waiting.dark)
        end = round(n_samples * whole_s / self._waiting_s)
        self._waiting = [waiting.part(np.s_[end:])] if end < n_samples else []
        self._waiting_s -= whole_s
        return waiting.part(np.s_[:end]) if self._waiting else waiting


def _whole_blocks_s(length_s: float) -> float:
    return BLOCK_S * math.floor(length_s / BLOCK_S + 1e-6)


def latest(window: Window, n_samples: int, n_targets: int) -> Samples:
    new, neither = np.s_[-n_samples:], np.zeros(n_samples, bool)
    mended = neither if window.mended is None else window.mended[window.usable, new].any(axis=0)
    dark = neither if window.dark is None else window.dark[new]
    phases, shifts = (
        np.full((n_targets, n_samples), np.nan) if cycles is None else cycles[:, new]
        for cycles in (window.phases, window.shifts)
    )
    return Samples(window.eeg[window.usable, new], np.asarray(mended), dark, phases, shifts)
