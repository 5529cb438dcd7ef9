"""The lines at which a decoder looks for each target, and the settings that choose them."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from bcid.common.arrays import Floats
from bcid.common.settings import Hertz, Number, Seconds
from bcid.decoders.base import LONGEST_WINDOW_S, DecoderSettings
from bcid.decoders.parts.bandpass import BandPass
from bcid.decoders.parts.signals import sinusoids
from bcid.errors import InputError

Lines = Sequence[Sequence[float]]  # in Hz, for each target


def _listed(value: object) -> object:
    if not isinstance(value, list | tuple):
        raise ValueError("list the multiples of a target's frequency, as in [1, 2]")
    return value


def _distinct(harmonics: tuple[float, ...]) -> tuple[float, ...]:
    if not 1 <= len(harmonics) <= 12 or len(set(harmonics)) < len(harmonics):
        raise ValueError("list 1 to 12 multiples, each once, as in [1, 2]")
    return tuple(sorted(harmonics))


def _rising(band_hz: tuple[float, float]) -> tuple[float, float]:
    if not 0.09 < band_hz[0] < band_hz[1] < 1000.1:
        raise ValueError("give the low edge and then the high, from 0.1 to 1000 Hz, as in [5, 30]")
    return band_hz


Harmonics = Annotated[
    tuple[Annotated[Number, Field(gt=0, le=20)], ...],
    BeforeValidator(_listed),
    AfterValidator(_distinct),
]
Step = Annotated[Seconds, Field(ge=0.05, le=LONGEST_WINDOW_S)]
Band = Annotated[tuple[Hertz, Hertz], AfterValidator(_rising)]


class HarmonicSettings(DecoderSettings):
    """The defaults are the best of Purushothaman et al. 2018."""

    step_s: Step = 1.0
    harmonics: Harmonics = (1.0, 2.0)  # 0.5 is the sub-harmonic
    band_hz: Band = (5.0, 30.0)


def lines_in_band(
    targets_hz: Sequence[float], harmonics: Sequence[float], band_pass: BandPass
) -> Lines:
    """Each target's harmonics that the filter lets through."""
    lines = [[h * f for h in harmonics if band_pass.passes(h * f)] for f in targets_hz]
    for target_hz, found in zip(targets_hz, lines, strict=True):
        if not found:
            low_hz, high_hz = band_pass.band_hz
            raise InputError(
                f"None of the harmonics of the {target_hz:g} Hz target lies within "
                f"{low_hz:g} to {min(high_hz, band_pass.rate_hz / 2):g} Hz and clear of the mains.",
                "Add 1 to `decoder.harmonics`, or widen `decoder.band_hz`.",
            )
    return lines


def waves(lines: Lines, rate_hz: float, n_samples: int) -> Floats:
    """Each line's cosine and sine: (targets, rows, samples), with zeros in the spare rows."""
    found = np.zeros((len(lines), 2 * max(map(len, lines)), n_samples))
    for rows, lines_hz in zip(found, lines, strict=True):
        pairs = sinusoids(np.array(lines_hz), rate_hz, n_samples)
        rows[: 2 * len(lines_hz)] = pairs.reshape(-1, n_samples)
    return found


class LinePower:
    """The power in each target's lines, whether or not they lie on FFT bins."""

    def __init__(self, target_waves: Floats) -> None:
        """Takes (targets, rows, n), where n counts samples or coefficients."""
        self._shape = target_waves.shape[:2]
        self._waves = target_waves.reshape(-1, target_waves.shape[2]).T.copy()

    def __call__(self, signals: Floats) -> Floats:
        """(signals, n) to (signals, targets)."""
        parts = np.square(signals @ self._waves)
        power: Floats = parts.reshape(len(signals), *self._shape).sum(axis=2)
        return power
