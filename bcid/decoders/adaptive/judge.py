"""Turns a target's cues into the odds that a gaze is there, and that a known gaze goes on.

It is a small neural network that treats all targets alike. `benchmarks/fit_judge.py` fits it.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import as_file, files

import numpy as np

from bcid.common.arrays import Floats

FILE_NAME = "judge.npz"


def squashed(cues: Floats) -> Floats:
    """Ratios span orders of magnitude, and only the small ones are in doubt."""
    return np.arcsinh(cues / 2)


@dataclass(frozen=True)
class Judge:
    lowest: Floats  # (cues,): the range that the fit saw, beyond which it knows nothing
    highest: Floats
    hidden: Floats  # (cues, units)
    hidden_bias: Floats
    out: Floats  # (units, 2)
    out_bias: Floats

    def log_odds(self, cues: Floats) -> Floats:
        """(..., cues) in; (..., 2) out: that a gaze is there, and that a known one goes on."""
        inputs = np.minimum(np.maximum(squashed(cues), self.lowest), self.highest)
        odds: Floats = np.tanh(inputs @ self.hidden + self.hidden_bias) @ self.out + self.out_bias
        return odds


@cache
def shipped_judge() -> Judge:
    with as_file(files(__package__) / FILE_NAME) as path, np.load(path) as arrays:
        return Judge(**arrays)
