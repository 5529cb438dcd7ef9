"""What every decoder must do, whatever its method."""

from functools import cache

import numpy as np
import pytest

from bcid.decoders.base import Setup
from bcid.decoders.registry import DECODER_NAMES, build_decoder, decoder_settings
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from tests.decoders.support import synthetic_model
from tests.support import synthetic_eeg

FREQUENCIES_HZ = (8.57, 11.0, 13.0, 14.5)

pytestmark = pytest.mark.parametrize("name", DECODER_NAMES)


@cache
def model(name, setup):
    """From other synthetic EEG than any test decodes."""
    return synthetic_model(setup, decoder_settings(name), trial_s=2)


def decide(name, eeg, rate_hz=256, chunk=10**9):
    labels = [f"C{row}" for row in range(len(eeg))]
    decoder = build_decoder(Setup(rate_hz, FREQUENCIES_HZ, len(eeg)), decoder_settings(name))
    if decoder.needs_training:
        decoder.restore(model(name, decoder.setup))
    pipeline = Pipeline(decoder, Montage.find(labels, labels), list(map(str, FREQUENCIES_HZ)))
    chunks = (eeg[:, start : start + chunk] for start in range(0, eeg.shape[1], chunk))
    return [decision for part in chunks for decision in pipeline.push(part)]


def assert_finds(frequency_hz, decisions):
    assert decisions[-1].best == decisions[-1].command == str(frequency_hz)
    assert all(np.isfinite(list(decision.scores.values())).all() for decision in decisions)


@pytest.mark.parametrize("frequency_hz", FREQUENCIES_HZ)
def test_finds_each_target_on_or_off_a_bin(name, frequency_hz):
    assert_finds(frequency_hz, decide(name, synthetic_eeg(frequency_hz, 6)))


def test_chunk_size_changes_nothing(name):
    eeg = synthetic_eeg(13, 6, amplitude=0.3)
    whole = decide(name, eeg)
    assert [decide(name, eeg, chunk=chunk) for chunk in (1, 37, 512)] == [whole] * 3


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e-12, 0), (1e6, 0), (40, 187_000)])
def test_scale_and_offset_change_nothing(name, scale, offset):
    eeg = synthetic_eeg(13, 6, amplitude=0.5)
    plain, scaled = decide(name, eeg), decide(name, eeg * scale + offset)
    assert [(d.best, d.command) for d in scaled] == [(d.best, d.command) for d in plain]
    assert scaled[-1].scores == pytest.approx(plain[-1].scores, rel=1e-2, abs=1e-3)


@pytest.mark.parametrize("rate_hz", [125, 128, 200, 250, 500, 2048])
def test_any_rate(name, rate_hz):
    assert_finds(13.0, decide(name, synthetic_eeg(13, 6, rate_hz), rate_hz))


@pytest.mark.parametrize("n_channels", [1, 2, 16, 64])
def test_any_number_of_channels(name, n_channels):
    assert_finds(13.0, decide(name, synthetic_eeg(13, 6, n_channels=n_channels)))


def test_dependent_channels(name):
    eeg = synthetic_eeg(13, 6)
    assert_finds(13.0, decide(name, np.vstack([eeg, eeg[0] - eeg[1], 3 * eeg[2]])))


def test_a_channel_that_drops_out(name):
    eeg = synthetic_eeg(13, 10)
    eeg[1, 3 * 256 :] = np.nan
    assert_finds(13.0, decide(name, eeg))
