from itertools import pairwise

import numpy as np
import pytest

from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict
from bcid.decoders.registry import decoder_settings
from bcid.pipeline.mending import mend_whole
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from bcid.pipeline.stamps import StampWatch
from bcid.recording.model import Recording
from bcid.study.feeding import feed_with_gaps
from bcid.study.scoring import decode
from benchmarks.loss import without
from tests.support import synthetic_eeg

EEG = synthetic_eeg(13, 8)
SAMPLES = np.arange(EEG.shape[1])
HUM = np.sin(2 * np.pi * 50.03 / 256 * SAMPLES)


class Eager(Decoder):
    """Keeps its windows, and commands whenever `choose` says so."""

    def __init__(self, choose):
        super().__init__(Setup(256, (13, 17), 4), DecoderSettings(step_s=0.25))
        self.windows, self._choose = [], choose

    def decide(self, window):
        self.windows.append(window)
        return Verdict(np.zeros(2), 0 if self._choose(window) else None)


def pipeline(choose=lambda _: True):
    return Pipeline(Eager(choose), Montage.find("abcd", "abcd"), ["left", "right"])


def mended(eeg, gaps=()):
    mender = mend_whole(eeg, gaps, 256, 50)
    return mender.ring.latest(mender.ring.count), mender.mended(mender.ring.count)


@pytest.mark.parametrize("filler", [0, np.nan, np.inf, 187_500, -187_500])
@pytest.mark.parametrize("rows", [[1], [0, 1, 2, 3]], ids=["one", "all"])
@pytest.mark.parametrize("size", [1, 2, 12, 70])
def test_fillers_on_an_offset_are_found_wherever_they_fall(filler, rows, size):
    lost = np.zeros(EEG.shape, bool)
    for start in (300, 640 - size, 896, 1279, 1660):  # among them, at the edges of a step
        lost[rows, start : start + size] = True
    eeg, flags = mended(np.where(lost, filler, EEG + 500))
    assert np.array_equal(flags, lost)
    assert np.array_equal(eeg[~lost], (EEG + 500)[~lost])
    assert np.abs(eeg - 500).max() < 1.5 * np.abs(EEG).max()


def test_held_values_and_zeros_with_no_offset_are_found():
    eeg = EEG.copy()
    eeg[:, 600:620], eeg[2, 900:912] = eeg[:, 599:600], 0
    assert np.array_equal(mended(eeg)[1], eeg != EEG)


@pytest.mark.parametrize("gain", [1, 3, 20, 1000])
@pytest.mark.parametrize("n_channels", [1, 4])
def test_coarse_counts_are_no_loss(gain, n_channels):
    assert mended(np.round(gain * synthetic_eeg(13, 60, 256, n_channels)))[1] is None


def test_a_gap_keeps_the_phase_and_the_hum_goes_on_through_it():
    lost = SAMPLES % 200 >= 188
    recording = without(Recording(EEG + 300 * HUM, 256, tuple("abcd")), lost)
    eeg, flags = mended(recording.eeg, recording.gaps)
    assert (flags == lost).all()
    assert (eeg - 300 * HUM - EEG)[:, lost].std() < 1.5 * EEG.std()


@pytest.mark.parametrize("name", ["cca", "adaptive"])
@pytest.mark.parametrize("mains_hz", [50, 60], ids=["mains as set", "mains set wrongly"])
def test_regular_loss_under_strong_mains_is_no_response(name, mains_hz):
    samples = np.arange(40 * 256)
    eeg = synthetic_eeg(None, 40) + 1000 + 30 * np.sin(2 * np.pi * 50 / 256 * samples)
    recording = without(Recording(eeg, 256, tuple("abcd")), (samples % 16 > 13) & (samples < 10200))
    targets_hz = (11, 16, 18, 23)  # the packets' rate is 16 Hz, and 18 Hz is 50 - 2 * 16
    settings = decoder_settings(name, step_s=0.25)
    decisions = decode(recording, targets_hz, settings, "abcd", mains_hz=mains_hz)
    assert all(decision.best for decision in decisions)
    assert np.mean([decision.command in ("16 Hz", "18 Hz") for decision in decisions]) < (
        0.02 if name == "adaptive" else 0.6
    )


@pytest.mark.parametrize(
    "lost", [(SAMPLES >= 1030) & (SAMPLES < 1088), SAMPLES % 40 >= 28], ids=["step", "window"]
)
def test_no_command_starts_on_what_is_much_mended(lost):
    running = pipeline(lambda w: w.mended is not None and w.mended[:, -w.n_new :].any())
    decisions = running.push(np.where(lost, np.nan, EEG))
    assert all(decision.best and decision.command == "idle" for decision in decisions)


def test_a_command_goes_on_through_a_short_gap_but_not_a_long_one():
    for lost, commands in ((76, {"left"}), (78, {"left", "idle"}), (0, {"left", "idle"})):
        running = pipeline()
        decisions = list(feed_with_gaps(running, EEG, ((1000, lost),)))
        assert {decision.command for decision in decisions} == commands
        assert [decision.t for decision in decisions] == list(np.arange(2, 8.1, 0.25))
        assert running.mender.lost_samples == lost


def test_heavy_loss_stops():
    decisions = pipeline().push(np.where(SAMPLES % 20 >= 8, 0, EEG + 500))
    assert not any(decision.best for decision in decisions)


def test_the_chunks_size_changes_nothing():
    rng = np.random.default_rng(0)
    eeg = np.where(np.repeat(rng.random((4, 256)) < 0.03, 8, axis=1), 0, EEG + 500)
    gaps = ((64, 3), (700, 12), (701, 1), (1280, 40))
    whole, pieces = pipeline(), pipeline()
    list(feed_with_gaps(whole, eeg, gaps))
    for start, end in pairwise([0, *sorted(rng.integers(2048, size=300)), 2048]):
        inside = tuple((at - start, lost) for at, lost in gaps if start <= at < end)
        list(feed_with_gaps(pieces, eeg[:, start:end], inside))
    assert len(whole.decoder.windows) == 25
    for one, other in zip(whole.decoder.windows, pieces.decoder.windows, strict=True):
        assert np.array_equal(one.eeg, other.eeg) and np.array_equal(one.mended, other.mended)


@pytest.mark.parametrize("true_hz", [256, 254.5])
def test_exact_stamps_show_frequent_loss_from_the_start(true_hz):
    kept, watch = np.flatnonzero(SAMPLES % 40 < 28), StampWatch(256)
    found = [lost for at in np.array_split(kept, 99) for _, lost in watch.gaps(at / true_hz)]
    assert found == [12] * 51


def test_a_counter_outranks_the_stamps():
    watch, stamps_s = StampWatch(256), np.delete(np.arange(400), [100, 300]) / 256
    assert watch.gaps(stamps_s[:200], ((90, 9),)) == ((90, 9),)
    assert watch.gaps(stamps_s[200:]) == ()


def test_a_cap_that_was_never_on_is_noticed():
    noise = np.random.default_rng(0).normal(size=EEG.shape)
    assert not any(decision.best for decision in pipeline().push(noise + 300 * HUM))


def test_strong_mains_on_a_worn_cap_is_only_a_warning():
    for hum, is_strong in ((0, False), (30, True)):
        running = pipeline()
        assert all(decision.best for decision in running.push(EEG + hum * HUM))
        assert running.health.cap.has_strong_mains == is_strong
