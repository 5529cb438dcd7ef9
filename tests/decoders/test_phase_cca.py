import numpy as np
import pytest
from scipy import signal

from bcid.decoders.phase_cca import (
    in_shortest_segments,
    instantaneous_phase,
    moving_average,
    segment_starts,
)
from tests.decoders.support import decoder_for, window
from tests.support import synthetic_eeg

TARGETS_HZ = (5, 6, 7, 8)


def sliding_window(values, threshold):
    """The paper's regression, with every line fitted afresh."""
    starts = [0]
    for last in range(2, len(values)):
        part = values[starts[-1] : last + 1]
        if len(part) > 2 and np.polyfit(range(len(part)), part, 1, full=True)[1][0] > threshold:
            starts.append(last)
    return starts


@pytest.mark.parametrize("n_samples", [255, 256])
def test_the_phase_is_hilberts(n_samples):
    eeg = synthetic_eeg(7, 1)[:, :n_samples]
    assert np.allclose(instantaneous_phase(eeg), np.angle(signal.hilbert(eeg)))


def test_one_pass_finds_the_segments_of_every_threshold():
    phase, thresholds = instantaneous_phase(synthetic_eeg(7, 1, n_channels=2)), [1e-6, 0.02, 1, 20]
    starts = segment_starts(phase, np.array(thresholds))
    shortest = in_shortest_segments(starts)
    for channel, column in np.ndindex(2, len(thresholds)):
        expected = sliding_window(phase[channel], thresholds[column])
        assert np.flatnonzero(starts[:, channel, column]).tolist() == expected
        lengths = np.diff([*expected, 256])
        # A lone last sample is no segment of two.
        assert np.array_equal(shortest[:, channel, column], np.repeat(lengths == 2, lengths))


def test_the_average_is_centred():
    assert moving_average(np.array([[0.0, 0, 3, 0, 0]]), 3).tolist() == [[0, 1, 1, 1, 0]]


def test_the_snr_is_the_papers():
    decoder = decoder_for("phase-cca", TARGETS_HZ)
    features = decoder.features(window(synthetic_eeg(7, 2)))
    power = np.abs(np.fft.rfft(features.signals * signal.windows.tukey(512, 0.1))) ** 2
    ratios = [
        6 * power[:, 2 * f] / sum(power[:, 2 * f + i] + power[:, 2 * f - i] for i in (1, 2, 3))
        for f in TARGETS_HZ
    ]
    assert features.snr == pytest.approx(np.mean(ratios, axis=0))


def test_the_share_of_breakpoints_sets_how_much_is_smoothed():
    eeg = window(synthetic_eeg(7, 2, amplitude=0.4))
    decoder = decoder_for("phase-cca", TARGETS_HZ)
    features = decoder.features(eeg)
    assert (features.breakpoints_percent[:, 0] > 97).all()
    assert (features.breakpoints_percent[:, -1] < 10).all()

    def scores(a, b):
        return decoder.classify(features, {"a": np.array(a), "b": np.array(b)}).scores

    plain = decoder_for("cca", TARGETS_HZ, harmonics=[1, 2, 3, 4], band_hz=[1, 100]).decide(eeg)
    assert scores(0, 0) == pytest.approx(plain.scores, abs=1e-9)
    assert scores(100, 0)[2] > scores(60, 0)[2] > scores(0, 0)[2]
    assert scores(0, 1000) == pytest.approx(scores(100, 0))
