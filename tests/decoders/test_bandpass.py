import numpy as np
import pytest
from scipy import fft, signal

from bcid.decoders.base import Setup
from bcid.decoders.parts.bandpass import BandPass, CosineTransform, InverseCosineTransform
from tests.support import synthetic_eeg


def sine(frequency_hz, rate_hz=256):
    return np.sin(2 * np.pi * frequency_hz * np.arange(2 * rate_hz) / rate_hz + 0.7)


@pytest.mark.parametrize("n_samples", [31, 250, 512])
def test_the_transforms_are_scipys(n_samples):
    eeg = np.random.default_rng(0).normal(size=(3, n_samples))
    eeg -= eeg.mean(axis=1, keepdims=True)
    coefficients = CosineTransform(n_samples, n_samples)(eeg + 5)
    assert np.allclose(coefficients, fft.dct(eeg, norm="ortho"))
    assert np.allclose(InverseCosineTransform(n_samples, n_samples)(coefficients), eeg)


def test_it_is_a_butterworth_filter_run_both_ways():
    eeg = synthetic_eeg(13, 4, 2048, n_channels=1)
    band_pass = BandPass((3, 37), Setup(2048, (13,), 1), eeg.shape[1], margin=0)
    ours = fft.idct(band_pass(eeg), n=eeg.shape[1], norm="ortho")
    theirs = signal.sosfiltfilt(signal.butter(4, [3, 37], "bandpass", fs=2048, output="sos"), eeg)
    assert np.corrcoef(ours[0, 2048:-2048], theirs[0, 2048:-2048])[0, 1] > 0.999


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_and_drift_are_removed(mains_hz):
    band_pass = BandPass((5, 30), Setup(256, (13,), 1, mains_hz), 512)
    spoilt = sine(13) + 100 * sine(mains_hz + 0.03) + np.linspace(1e4, 1e4 + 100, 512)
    clean, cleaned = band_pass(np.array([sine(13), spoilt]))
    assert np.corrcoef(clean, cleaned)[0, 1] > 0.9


@pytest.mark.parametrize("frequency_hz", [5, 30])
def test_a_line_at_the_edge_of_the_band_is_not_halved(frequency_hz):
    band_pass = BandPass((5, 30), Setup(256, (13,), 1), 512)
    edge, middle = np.linalg.norm(band_pass(np.array([sine(frequency_hz), sine(13)])), axis=1)
    assert edge > 0.85 * middle


def test_the_notch_spares_a_target():
    assert not BandPass((5, 88), Setup(256, (25, 13), 1), 512).passes(50)
    assert BandPass((5, 88), Setup(256, (49, 13), 1), 512).passes(49)
