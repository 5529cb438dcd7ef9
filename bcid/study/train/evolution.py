"""Fits `phase-cca`: an evolutionary search for A and B (Trigui et al. 2020, section 3.1)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import differential_evolution

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.phase_cca import PhaseCcaDecoder
from bcid.study.train.examples import Example

_BOUNDS = ((0, 100), (-25, 25))  # A in per cent, and B in per cent for each unit of SNR
_POPULATION = 12
_GENERATIONS = 10
_MOST_WINDOWS = 240  # more would take longer, and hardly change two parameters


def fit(decoder: PhaseCcaDecoder, examples: Sequence[Example]) -> NamedArrays:
    examples = examples[:: math.ceil(len(examples) / _MOST_WINDOWS)]

    def model(genes: Floats) -> NamedArrays:
        return {"a": np.array(genes[0]), "b": np.array(genes[1])}

    def n_errors(genes: Floats) -> int:
        candidate = model(genes)
        return sum(decoder.classify(e.features, candidate).choice != e.target for e in examples)

    found = differential_evolution(
        n_errors,
        _BOUNDS,
        popsize=_POPULATION // len(_BOUNDS),
        maxiter=_GENERATIONS,
        polish=False,
        seed=0,
    )
    return model(found.x)
