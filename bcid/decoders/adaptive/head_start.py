"""A starting state for the `adaptive` decoder, from gazes at known frequencies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.adaptive import learned
from bcid.decoders.adaptive.background import Background
from bcid.decoders.adaptive.blocks import Samples
from bcid.decoders.adaptive.constants import BLOCK_S, DEFAULT, HARMONICS
from bcid.decoders.adaptive.evidence import Evidence
from bcid.decoders.adaptive.responses import nearness
from bcid.decoders.base import DecoderSettings, Setup

# A frequency in Hz, which need be no target. The EEG (channels, samples) of a gaze at it,
# referenced as for driving. Optionally, that light's phase (samples,) in cycles.
Trial = tuple[float, Floats] | tuple[float, Floats, Floats | None]

_SHORTEST_S = 0.75


def head_start(setup: Setup, settings: DecoderSettings, trials: Sequence[Trial]) -> NamedArrays:
    """A state for `restore`. No setting changes it. Flat and non-finite channels are left out."""
    backgrounds: dict[bytes, Background] = {}  # one for each set of usable channels
    by_frequency: dict[float, Evidence] = {}
    for frequency_hz, eeg, *phases in trials:
        if eeg.ndim != 2 or len(eeg) != setup.n_channels:
            raise ValueError(f"A trial is {eeg.shape}, not ({setup.n_channels}, samples).")
        if not 0 < frequency_hz < setup.rate_hz / 2:
            raise ValueError(f"EEG at {setup.rate_hz:g} Hz cannot show {frequency_hz:g} Hz.")
        usable = np.isfinite(eeg).all(axis=1) & (eeg != eeg[:, :1]).any(axis=1)
        if not usable.any() or eeg.shape[1] < _SHORTEST_S * setup.rate_hz:
            continue
        if frequency_hz not in by_frequency:
            alone = replace(setup, frequencies_hz=(frequency_hz,))
            by_frequency[frequency_hz] = Evidence(alone, DEFAULT)
        evidence = by_frequency[frequency_hz]
        evidence.restart(usable, backgrounds.get(usable.tobytes()))
        samples = _samples(eeg[usable], phases[0] if phases else None, setup.rate_hz)
        list(evidence.take(samples, is_gaze=True))
        evidence.background.refit(evidence.lines.hz)
        backgrounds[usable.tobytes()] = evidence.background
    return learned.state_of(_for_targets(setup, by_frequency))


def _samples(eeg: Floats, phases: Floats | None, rate_hz: float) -> Samples:
    """Its last whole blocks, since the gaze may still be arriving at its start."""
    never, unknown = np.zeros(eeg.shape[1], bool), np.full((1, eeg.shape[1]), np.nan)
    known = unknown if phases is None else phases[np.newaxis]
    n_samples = round(eeg.shape[1] // (BLOCK_S * rate_hz) * BLOCK_S * rate_hz)
    return Samples(eeg.astype(float), never, never, known, unknown).part(np.s_[-n_samples:])


def _for_targets(setup: Setup, by_frequency: dict[float, Evidence]) -> Evidence:
    """Each harmonic teaches its like, the more so the nearer the target is to the trial."""
    joined, targets_hz = Evidence(setup, DEFAULT), np.array(setup.frequencies_hz, float)
    own = joined.responses.learned
    for frequency_hz, evidence in by_frequency.items():
        shown = evidence.responses.learned
        near = nearness(targets_hz, np.array([frequency_hz]), DEFAULT.sharing_width / 2)
        if frequency_hz in targets_hz and shown.weights.any():  # a phase tells of no other light
            same = np.kron(targets_hz[:, np.newaxis] == frequency_hz, np.eye(HARMONICS))
            own.totals += same @ shown.totals
            own.weights += same @ shown.weights
        shares = np.kron(near, np.eye(HARMONICS))
        own.products += np.tensordot(shares, shown.products, 1)
        own.counts += shares @ shown.counts
        joined.tuning.evidence += evidence.tuning.evidence / len(targets_hz)
    return joined
