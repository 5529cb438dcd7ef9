"""cca, msi, psda and fbcca, each against the paper's equations written out in full."""

import numpy as np
import pytest
from scipy import fft, linalg, signal

from bcid.decoders.base import Setup
from bcid.decoders.parts.bandpass import BandPass
from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from tests.decoders.support import decoder_for, window
from tests.support import synthetic_eeg

TARGETS_HZ = (7.5, 8.57, 11, 14)


def filtered(eeg, rate_hz=256):
    band_pass = BandPass((5, 30), Setup(rate_hz, TARGETS_HZ, len(eeg)), eeg.shape[1])
    return fft.idct(band_pass(eeg), n=eeg.shape[1], norm="ortho")


def references(target_hz, harmonics, rate_hz=256):
    time_s = np.arange(1, 2 * rate_hz + 1) / rate_hz
    lines_hz = [h * target_hz for h in harmonics if 5 <= h * target_hz <= 30]
    rows = np.array([wave(2 * np.pi * f * time_s) for f in lines_hz for wave in (np.sin, np.cos)])
    return rows - rows.mean(axis=1, keepdims=True)


def scores(name, eeg, rate_hz=256, targets_hz=TARGETS_HZ, **options):
    decoder = decoder_for(name, targets_hz, rate_hz, len(eeg), **options)
    return decoder.decide(window(eeg)).scores


@pytest.mark.parametrize("harmonics", [(1,), (1, 2), (0.5, 1, 2, 3, 4)])
@pytest.mark.parametrize(("n_channels", "rate_hz"), [(1, 256), (4, 125), (16, 1000)])
def test_cca_agrees_with_principal_angles(harmonics, n_channels, rate_hz):
    eeg = synthetic_eeg(11, 2, rate_hz, n_channels, amplitude=0.3)
    expected = [
        np.cos(
            linalg.subspace_angles(filtered(eeg, rate_hz).T, references(f, harmonics, rate_hz).T)
        ).max()
        for f in TARGETS_HZ
    ]
    assert scores("cca", eeg, rate_hz, harmonics=harmonics) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("n_channels", [1, 3, 8])
def test_msi_agrees_with_the_papers_equations(n_channels):
    eeg, harmonics = synthetic_eeg(11, 2, n_channels=n_channels, amplitude=0.3), (0.5, 1, 2, 3)
    expected = []
    for target_hz in TARGETS_HZ:
        parts = filtered(eeg), references(target_hz, harmonics)
        whitening = [linalg.fractional_matrix_power(part @ part.T, -0.5) for part in parts]
        both = linalg.block_diag(*whitening) @ np.vstack(parts)
        shares = np.linalg.eigvalsh(both @ both.T) / len(both)
        expected.append(1 + (shares * np.log(shares)).sum() / np.log(len(both)))
    assert scores("msi", eeg, harmonics=harmonics) == pytest.approx(expected, abs=1e-9)


def test_on_one_channel_cca_and_msi_tie_only_with_equal_harmonics():
    def agreements(harmonics):
        pair = [decoder_for(n, TARGETS_HZ, 256, 1, harmonics=harmonics) for n in ("cca", "msi")]
        noise = (window(synthetic_eeg(None, 2, n_channels=1, seed=seed)) for seed in range(100))
        return sum(np.array_equal(*(d.decide(w).scores.argsort() for d in pair)) for w in noise)

    assert agreements((1, 2)) == 100
    assert agreements((1, 2, 3)) < 100


def test_psda_is_the_periodogram_at_the_harmonics():
    eeg = synthetic_eeg(11, 2)
    power = signal.periodogram(filtered(eeg), 256)[1].sum(axis=0)
    expected = np.array([power[15] + power[30], power[22] + power[44], power[34]]) / power.sum()
    assert scores("psda", eeg, targets_hz=(7.5, 11, 17)) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["cca", "msi", "psda"])
def test_the_band_limits_the_harmonics(name):
    eeg = synthetic_eeg(34, 2, amplitude=3)
    assert scores(name, eeg, targets_hz=(13, 17), band_hz=(5, 40)).argmax() == 1
    only_first = scores(name, eeg, targets_hz=(13, 17), harmonics=[1])
    assert scores(name, eeg, targets_hz=(13, 17))[1] == pytest.approx(only_first[1])


@pytest.mark.parametrize("name", ["cca", "msi", "psda"])
def test_a_sub_harmonic_counts_when_it_is_chosen(name):
    eeg = synthetic_eeg(7, 2, amplitude=2) - 0.5 * synthetic_eeg(None, 2)
    plain, with_half = (scores(name, eeg, 256, (11, 14), harmonics=h) for h in ([1], [0.5, 1]))
    assert with_half[1] > 1.1 * plain[1]


@pytest.mark.parametrize("name", ["ica", "psd", "cca", "msi", "psda", "fbcca"])
@pytest.mark.parametrize(
    ("targets_hz", "rate_hz"), [((3.5, 4.5), 125), ((33, 38, 43), 125), ((9, 49, 70), 512)]
)
def test_the_band_widens_to_hold_every_target(name, targets_hz, rate_hz):
    for index, target_hz in enumerate(targets_hz):
        eeg = synthetic_eeg(target_hz, 2, rate_hz, amplitude=2)
        assert scores(name, eeg, rate_hz, targets_hz).argmax() == index


def test_a_target_with_no_harmonic_in_the_band_is_refused():
    with pytest.raises(InputError, match=r"17 Hz target.*band_hz"):
        decoder_for("cca", (13, 17), harmonics=[2])


@pytest.mark.parametrize(
    "options",
    [
        {"harmonics": 2},
        {"harmonics": []},
        {"harmonics": [1, 1]},
        {"harmonics": [0, 1]},
        {"band_hz": [30, 5]},
        {"band_hz": [0, 30]},
        {"band_hz": [5]},
    ],
)
def test_wrong_settings_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        decoder_settings("cca", **options)


def test_fbcca_finds_a_weak_harmonic_under_strong_alpha():
    time_s = np.arange(512) / 256
    eeg = synthetic_eeg(None, 2, n_channels=1) + 0.6 * np.sin(2 * np.pi * 39 * time_s)
    eeg += 1.5 * np.sin(2 * np.pi * 10.25 * time_s)
    options = {"harmonics": [1, 2, 3], "targets_hz": (10, 13)}
    assert scores("cca", eeg, band_hz=(5, 88), **options).argmax() == 0
    assert scores("fbcca", eeg, **options).argmax() == 1


@pytest.mark.parametrize("name", ["cca", "msi", "fbcca"])
def test_many_channels_in_a_short_window_do_not_fit_every_target(name):
    eeg = synthetic_eeg(17, 0.5, n_channels=64)
    found = scores(name, eeg, targets_hz=(13, 17, 21), window_s=0.5)
    assert found[1] > 1.02 * max(found[0], found[2])
