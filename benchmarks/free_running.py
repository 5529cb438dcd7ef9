"""Makes trials that are locked to their flicker look as if the lights had run freely."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bcid.common.arrays import Floats
from bcid.recording.model import Trial

_MOST_CYCLES_CUT = 2  # one would do, but for the choice of a whole sample


@dataclass(frozen=True)
class LockedTrial:
    eeg: Floats  # (channels, samples) from the flicker's start, with any pause after it
    frequency_hz: float
    flicker_s: float
    phase_cycles: float = 0.0  # of the light, at the first sample


def joined(locked: Iterable[LockedTrial], rate_hz: float) -> tuple[Floats, tuple[Trial, ...]]:
    """One run of (channels, samples), in which the light looked at has the phase Hz × t.

    Each trial loses up to two cycles of its start, so no phase tells when a gaze begins.
    """
    parts, trials, n_samples = [], [], 0
    for trial in locked:
        cycles_a_sample = trial.frequency_hz / rate_hz
        cuts = np.arange(int(_MOST_CYCLES_CUT / cycles_a_sample) + 1)
        ahead_cycles = trial.phase_cycles + (cuts - n_samples) * cycles_a_sample
        cut = int(np.abs(ahead_cycles - ahead_cycles.round()).argmin())
        start_s = n_samples / rate_hz
        trials.append(Trial(start_s, start_s + trial.flicker_s - cut / rate_hz, trial.frequency_hz))
        parts.append(trial.eeg[:, cut:])
        n_samples += parts[-1].shape[1]
    return np.hstack(parts), tuple(trials)
