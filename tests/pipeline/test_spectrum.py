import numpy as np
import pytest
from scipy.signal import welch

from bcid.pipeline.spectrum import power_spectrum, prominence

EEG = np.random.default_rng(0).normal(1000, 1, (3, 2560))
HUM = np.sin(2 * np.pi * 60 * np.arange(2560) / 256)


def test_it_is_scipys_welch_up_to_a_factor():
    hz, power = power_spectrum(EEG, 256, 512, 128, padding=2)
    expected_hz, expected = welch(EEG, 256, np.hanning(512), noverlap=384, nfft=1024)
    ratios = (power / expected)[:, 1:-1]
    assert hz == pytest.approx(expected_hz)
    assert ratios == pytest.approx(ratios[0, 0])


def test_only_a_peak_below_nyquist_is_prominent():
    hz, power = power_spectrum(EEG + HUM, 256, 512, 256)
    at_50, at_60, at_200 = (prominence(hz - at_hz, power, 0.5, 4) for at_hz in (50, 60, 200))
    assert at_200 == 0 < at_50 < 3 < 30 < at_60
