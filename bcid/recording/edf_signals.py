"""Turns EEG into EDF's 16 bits, a stretch at a time."""

import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bcid.common.arrays import Floats
from bcid.pipeline.mending import find_fillers
from bcid.recording.model import Opened, Spans

log = logging.getLogger(__name__)

_LARGEST = 9_999_999  # a header's numbers have 8 characters
_COARSE_STEP_UV = 1.0
_STRETCH = 4096  # samples


def edf_signals(
    opened: Opened, names: Sequence[str], rate_hz: float, padding: int
) -> tuple[list[Any], list[Spans]]:
    """An `edfio.EdfSignal` for each channel, and the spans in which it had lost values."""
    from edfio import EdfSignal

    lows, highs, means = _extent_uv(opened)
    counts = np.zeros((len(names), opened.n_samples + padding), np.int16)
    signals, ranges_uv = [], []
    for name, row, low, high in zip(names, counts, lows, highs, strict=True):
        unit, unit_uv = ("V", 1e6) if max(-low, high) > _LARGEST else ("uV", 1.0)
        low, high = math.floor(1e3 * low / unit_uv) / 1e3, math.ceil(1e3 * high / unit_uv) / 1e3
        limits = (low, high if high > low else low + 1)
        signal = EdfSignal.from_digital(
            row, rate_hz, label=name, physical_dimension=unit, physical_range=limits
        )
        signals.append(signal)
        ranges_uv.append(np.multiply(signal.physical_range, unit_uv))  # as its header rounds it
    lows, highs = np.array(ranges_uv).T[:, :, None]
    steps_uv = (highs - lows) / (2**16 - 1)
    edges: list[list[int]] = [[] for _ in names]  # where a channel is lost, or comes back
    was_known = np.ones((len(names), 1), bool)
    for index, eeg in enumerate(_microvolts(opened)):
        span, known = slice(index * _STRETCH, index * _STRETCH + eeg.shape[1]), np.isfinite(eeg)
        for channel, at in np.argwhere(np.diff(known, prepend=was_known)).tolist():
            edges[channel].append(span.start + at)
        was_known = known[:, -1:]
        levels = np.round((np.where(known, eeg, means[:, None]) - lows) / steps_uv)
        counts[:, span] = levels.clip(0, 2**16 - 1) - 2**15
    counts[:, opened.n_samples :] = counts[:, [opened.n_samples - 1]]
    if coarse := [names[row] for row in np.flatnonzero(steps_uv > _COARSE_STEP_UV).tolist()]:
        log.warning(
            "EDF's 16 bits give %s steps of over 1 µV. FIF loses nothing.", ", ".join(coarse)
        )
    ends = [[*own[1::2], opened.n_samples] for own in edges]  # the last may be lost to the end
    return signals, [tuple(zip(a[::2], b, strict=False)) for a, b in zip(edges, ends, strict=True)]


def _microvolts(opened: Opened) -> Iterator[Floats]:
    """With NaN where a receiver put zeros for lost samples. Rounded, they would pass for EEG."""
    for eeg in opened.stretches(_STRETCH):
        microvolts = eeg * (opened.outline.unit_v * 1e6)
        if (is_zero := ~eeg.any(axis=0)).any():
            microvolts[:, is_zero & find_fillers(eeg).all(axis=0)] = np.nan
        yield microvolts


def _extent_uv(opened: Opened) -> tuple[Floats, Floats, Floats]:
    """Each channel's lowest, highest and mean value. They are 0 for one that has none."""
    lows = np.full(len(opened.outline.channels), np.inf)
    highs, sums, counts = -lows, np.zeros_like(lows), np.zeros_like(lows)
    for eeg in _microvolts(opened):
        known = np.isfinite(eeg)
        lows = np.minimum(lows, eeg.min(axis=1, where=known, initial=np.inf))
        highs = np.maximum(highs, eeg.max(axis=1, where=known, initial=-np.inf))
        sums, counts = sums + eeg.sum(axis=1, where=known), counts + known.sum(axis=1)
    return np.where(counts, lows, 0), np.where(counts, highs, 0), sums / np.maximum(counts, 1)
