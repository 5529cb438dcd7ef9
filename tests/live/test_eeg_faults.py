"""The faults of an EEG stream, each through a real LSL outlet into the running daemon."""

import itertools
import time

import numpy as np
import pytest

from tests.support import synthetic_eeg, wait_for

RNG = np.random.default_rng(0)


def mains(n_samples, counter):
    return np.sin(2 * np.pi * 50 / 256 * np.fromiter(counter, float, n_samples))


def test_a_sender_that_goes_quiet_stops_the_robot_within_a_second(bench, caplog):
    sender = bench.send()
    bench.start().drives()
    sender.quiet = True
    wait_for(lambda: not bench.brick.moving)
    assert time.monotonic() - sender.sent_s < 1
    bench.stops("no fresh EEG")
    sender.quiet, back_s = False, time.monotonic()
    bench.drives()
    assert time.monotonic() - back_s > 0.9  # a whole window
    assert caplog.text.count("no fresh EEG") == caplog.text.count("Fresh EEG is back") == 1


@pytest.mark.parametrize(
    "comeback", [{}, {"rate_hz": 500, "labels": ("Fz", "POz", "Oz", "O2", "O1")}], ids=str
)
def test_a_sender_that_dies_is_checked_afresh_when_it_returns(bench, comeback):
    first = bench.send()
    bench.start().drives()
    first.close()
    bench.stops("sender")
    bench.send(name=first.name, **comeback)
    bench.drives()
    assert bench.status()["source"]["rate_hz"] == comeback.get("rate_hz", 256)
    times_s = [decision.t for decision in bench.decisions]
    assert times_s == sorted(set(times_s))


def test_no_stream_matches_and_then_several_do(bench):
    other = bench.send()
    bench.start(source={"driver": "lsl", "name": "wanted"})
    assert other.name in bench.fault("No LSL stream has name 'wanted'")["cause"]
    bench.rig.source.stop()  # so that it cannot connect between the two
    bench.rig.source.join(10)
    twin, _ = bench.send(name="wanted"), bench.send(name="wanted")
    bench.rig.stop()
    bench.start(source={"driver": "lsl", "name": "wanted"})
    bench.stops("2 LSL streams have name 'wanted'")
    assert not bench.lit
    twin.close()
    bench.drives()


def test_wrong_labels_are_listed_and_positions_work(bench):
    bench.send(labels=("", "", "", ""))
    bench.start().stops("It has 1: (no label), 2: (no label)")
    assert not bench.decisions
    bench.rig.stop()
    bench.start(channels=[1, 2, 4]).drives()


@pytest.mark.parametrize("rate_hz", [125, 2048])
def test_other_rates_units_and_spellings(bench, rate_hz):
    labels = ("EEG O1-REF", "eeg o2", "OZ", "POz (uV)")
    bench.send(eeg=synthetic_eeg(13, 60, rate_hz) * 1e-6 + 0.05, rate_hz=rate_hz, labels=labels)
    bench.start().carries_on(1)


def test_a_wrong_rate_is_given_beside_the_declared_one(bench):
    bench.send(true_rate_hz=280)
    cause = bench.start().fault("declared as 256 Hz")["cause"]
    assert float(cause.split()[4]) == pytest.approx(280, abs=4)
    wait_for(lambda: not bench.brick.moving)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda stamps_s: stamps_s + RNG.uniform(-0.05, 0.05, len(stamps_s)),
        lambda stamps_s: np.full_like(stamps_s, stamps_s[-1] + 1.7e9),
        lambda stamps_s: stamps_s % 1 + 5,
    ],
    ids=["uneven", "repeated, on another clock", "jumping back"],
)
def test_odd_time_stamps_do_not_matter(bench, stamp):
    bench.send().stamp = stamp
    bench.start().carries_on()
    assert bench.status()["source"]["lost_samples"] == 0


def test_bursts_do_not_matter(bench):
    bench.send().period_s = 0.6
    bench.start().carries_on()


def repeat_one_window():
    window, counter = synthetic_eeg(13, 1), itertools.count()
    return lambda eeg: window[:, np.fromiter(counter, int, eeg.shape[1]) % 256]


def take_cap_off():
    counter = itertools.count()
    return lambda eeg: RNG.normal(size=eeg.shape) + 30 * mains(eeg.shape[1], counter)


@pytest.mark.parametrize(
    ("spoiler", "words"),
    [
        (repeat_one_window, "repeats samples"),
        (take_cap_off, "cap seems to be off"),
        (lambda: np.zeros_like, "lost, or filled"),
        (lambda: lambda eeg: eeg * np.nan, "lost, or filled"),
        (lambda: np.ones_like, "No channel is usable: O1 is flat"),
    ],
    ids=["one window again", "cap off", "zeros", "NaN", "all flat"],
)
def test_an_unusable_signal_stops_the_robot_until_it_is_good(bench, spoiler, words):
    sender = bench.send()
    bench.start().drives()
    sender.spoil = spoiler()
    bench.stops(words)
    assert wait_for(lambda: bench.decisions[-1].best is None)
    sender.spoil = lambda eeg: eeg
    bench.drives()


def test_chunks_sent_twice(bench):
    sender = bench.send()
    sender.period_s = 0.1
    bench.start().drives()
    sender.spoil = lambda eeg: np.hstack([eeg, eeg])
    bench.stops("repeats samples")


def test_a_lost_packet_is_mended_and_a_long_gap_stops(bench, caplog):
    sender, lost = bench.send(), []
    bench.start().drives()

    def lose_until(total):
        def spoil(eeg):
            if sum(lost) >= total:
                return eeg
            lost.append(eeg.shape[1])
            return eeg[:, :0]

        return spoil

    sender.spoil = lose_until(12)
    assert not bench.fault("Short gaps are mended")["stops"]
    bench.carries_on(1)
    assert all(decision.best for decision in bench.decisions)
    sender.spoil = lose_until(sum(lost) + 90)
    bench.stops("being lost")
    bench.drives()
    assert bench.status()["source"]["lost_samples"] == sum(lost)
    assert 0.02 < bench.status()["source"]["lost_share"] < 0.2
    assert f"Samples lost: {sum(lost)}." in caplog.text


def test_bad_channels_are_dropped_with_a_warning(bench):
    eeg = synthetic_eeg(13, 60, n_channels=6)
    eeg[1], eeg[2], eeg[3], eeg[5] = 7, np.clip(eeg[2], -0.05, 0.05), eeg[0], eeg[0] - eeg[4]
    bench.send(eeg=eeg, labels=tuple("abcdef"))
    bench.start(channels=list("abcdef"), decoder={"name": "ica", "window_s": 1, "step_s": 0.25})
    for words in ("b is flat", "c is railed", "d is a copy"):
        assert not bench.fault(words)["stops"]
    bench.carries_on(1)


def test_real_eeg_with_strong_mains_passes_and_fastica_logs_nothing(bench, shared_data, caplog):
    from benchmarks.datasets import SETS

    recording = SETS["gtec"].runs(shared_data)[0].recording
    eeg = recording.eeg[:4, 256 * 20 : 256 * 60]
    bench.send(eeg=eeg + 30 * eeg.std() * mains(eeg.shape[1], itertools.count()))
    bench.start(decoder={"name": "ica", "step_s": 0.25})
    wait_for(lambda: len(bench.decisions) > 10)
    assert all(decision.best for decision in bench.decisions)
    warnings = [r.message for r in caplog.records if r.levelname != "INFO"]
    assert all("mains hum" in text or "never says idle" in text for text in warnings)
