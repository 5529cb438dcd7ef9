"""The detection of Rejer and Cieszyński 2018, section 2.2."""

import math

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.base import Setup
from bcid.decoders.parts.bandpass import BandPass, InverseCosineTransform, holding
from bcid.decoders.parts.fastica import independent_components
from bcid.decoders.psd import BAND_HZ
from bcid.scan.model import Epoch, Scan

_REACH_HZ = 5.0
_MOST_ITERATIONS = 30  # on real EEG, FastICA often never converges


def filtered(epoch: Epoch, mains_hz: float) -> Floats:
    """The 3-37 Hz filter of the `ica` decoder, widened for a flicker beyond the paper's range."""
    n_channels, n_samples = epoch.eeg.shape
    shown_hz = epoch.frequency_hz or BAND_HZ[0] + 2
    band_hz = holding(BAND_HZ, (0.75 * shown_hz, shown_hz + 2))
    setup = Setup(epoch.rate_hz, (shown_hz,), n_channels, mains_hz)
    band_pass = BandPass(band_hz, setup, n_samples, margin=0)
    return InverseCosineTransform(n_samples, band_pass.n_coefficients)(band_pass(epoch.eeg))


def components(eeg: Floats) -> Floats:
    return independent_components(eeg, _MOST_ITERATIONS)


def peaks_at(signals: Floats, rate_hz: float, frequency_hz: float) -> bool:
    """Whether, in any of (signals, samples), PSD(F) + PSD(2F) within 5 Hz is highest there."""
    n_samples = signals.shape[1]
    bin_hz = rate_hz / n_samples
    reach = math.floor(_REACH_HZ / bin_hz + 0.01)
    bins = np.arange(max(-reach, math.floor(-frequency_hz / bin_hz) + 1), reach + 1)
    power = np.zeros((len(signals), len(bins)))
    for harmonic in (1, 2):
        # Shifted so that the flicker falls on a bin, whatever the rate and the window.
        shift = np.exp(-2j * np.pi * harmonic * frequency_hz / rate_hz * np.arange(n_samples))
        spectrum = np.fft.fft(signals * shift)[:, harmonic * bins % n_samples]
        power += np.abs(spectrum) ** 2 * (harmonic * (frequency_hz + bins * bin_hz) < rate_hz / 2)
    return bool((bins[power.argmax(axis=1)] == 0).any())


def detected_hz(scan: Scan) -> list[float]:
    """The frequencies that the paper's test finds with ICA, in all of the subject's channels."""
    found = []
    for frequency_hz, epoch in scan.first_epochs().items():
        eeg = filtered(epoch, scan.subject.mains_hz)[epoch.usable]
        first = eeg[:, : round(scan.subject.scan.detect_s * epoch.rate_hz)]
        if peaks_at(components(first), epoch.rate_hz, frequency_hz):
            found.append(frequency_hz)
    return found
