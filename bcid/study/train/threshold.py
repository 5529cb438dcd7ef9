"""Fits `harmonic-cca` (Sadeghi and Maleki 2019, section 2.3.2)."""

from collections.abc import Sequence

import numpy as np

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.harmonic_cca import HarmonicCcaDecoder
from bcid.errors import InputError
from bcid.study.train.examples import Example


def differences(
    decoder: HarmonicCcaDecoder, examples: Sequence[Example]
) -> tuple[list[float], list[float]]:
    """r(f) − r(2f) where f wins: in trials at f, and in trials at 2f."""
    at_single: list[float] = []
    at_double: list[float] = []
    for example in examples:
        winner = int(np.argmax(example.features))
        double = decoder.doubles.get(winner)
        if double is not None and example.target in (winner, double):
            difference = example.features[winner] - example.features[double]
            (at_single if example.target == winner else at_double).append(difference)
    return at_single, at_double


def means_and_spreads(
    decoder: HarmonicCcaDecoder, examples: Sequence[Example]
) -> tuple[Floats, Floats]:
    groups = differences(decoder, examples)
    if min(map(len, groups)) < 2:
        targets_hz = decoder.setup.frequencies_hz
        pairs = (f"{targets_hz[f]:g} and {targets_hz[d]:g} Hz" for f, d in decoder.doubles.items())
        raise InputError(
            "Too few windows show a response at both a target and its double.",
            f"Record more trials at {', or '.join(pairs)}.",
        )
    spreads = np.array([np.std(group, ddof=1) for group in groups])
    return np.array([np.mean(group) for group in groups]), np.maximum(spreads, 1e-9)


def fit(decoder: HarmonicCcaDecoder, examples: Sequence[Example]) -> NamedArrays:
    """The threshold lies as many standard deviations from one group's mean as from the other's."""
    if not decoder.doubles:
        return {"threshold": np.array(0.0)}
    means, spreads = means_and_spreads(decoder, examples)
    return {"threshold": np.array(np.average(means, weights=1 / spreads))}
