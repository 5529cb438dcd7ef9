"""Finds the response's phase in each recorded gaze, as the files do not hold the light's."""

from collections.abc import Sequence

import numpy as np

from bcid.common.arrays import Complexes, Floats
from benchmarks.drive.splicing import Piece

_ORDERS = np.array([1, 2])
_ASIDE_HZ = np.array([-2.0, -1.5, -1.0, -0.5, 0.5, 1.0, 1.5, 2.0])  # where the noise is measured
_PHASES_TRIED = np.arange(128) / 128
_ROUNDS = 10


def phased(gazes: Sequence[Floats], frequency_hz: float, rate_hz: float) -> list[Piece]:
    """One person's gazes at one light, each (channels, samples), with phases that agree.

    It fits one pattern for each harmonic and one phase for each gaze, in turn.
    """
    lines = np.stack([_whitened(gazes, order * frequency_hz, rate_hz) for order in _ORDERS], axis=1)
    first_pattern = np.linalg.svd(lines[:, 0], full_matrices=False)[2][0]
    phases_cycles = np.angle(lines[:, 0] @ first_pattern.conj()) / (2 * np.pi)
    for _ in range(_ROUNDS):
        patterns = np.einsum("ghc,gh->hc", lines, _turned_back(phases_cycles))
        matches = np.einsum("ghc,hc->gh", lines, patterns.conj())
        fits = (matches @ _turned_back(_PHASES_TRIED).T).real
        phases_cycles = _PHASES_TRIED[fits.argmax(axis=1)]
    return [
        Piece(eeg, frequency_hz, phase) for eeg, phase in zip(gazes, phases_cycles, strict=True)
    ]


def _turned_back(phases_cycles: Floats) -> Complexes:
    """(phases, harmonics)"""
    turns: Complexes = np.exp(-2j * np.pi * np.outer(phases_cycles, _ORDERS))
    return turns


def _whitened(gazes: Sequence[Floats], line_hz: float, rate_hz: float) -> Complexes:
    """(gazes, channels): the line's amplitude, in units of the noise beside it."""
    bins_hz = line_hz + np.append(0, _ASIDE_HZ)
    spectra = np.array(
        [
            eeg @ np.exp(-2j * np.pi * np.outer(np.arange(eeg.shape[1]) / rate_hz, bins_hz))
            for eeg in gazes
        ]
    )
    spectra /= np.linalg.norm(spectra[..., 1:], axis=(1, 2), keepdims=True)  # tames artefacts
    noise = np.einsum("gcb,gdb->cd", spectra[..., 1:], spectra[..., 1:].conj()).real
    powers, axes = np.linalg.eigh(noise)
    lines: Complexes = spectra[..., 0] @ (axes / np.sqrt(powers))
    return lines
