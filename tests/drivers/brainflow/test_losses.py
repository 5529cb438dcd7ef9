import numpy as np
import pytest
from brainflow import BoardShim
from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.recording.time.timeline import Timeline
from bcid_drivers.brainflow.losses import LossWatch

CYTON, GANGLION, DAISY, UNICORN, MUSE = 0, 1, 2, 8, 38
N = 1500
STEPS = np.arange(N)


def firmware_2(first):
    return np.resize(np.r_[0, first + np.arange(200) // 2], N)


COUNTERS = {
    "Cyton": (CYTON, STEPS % 256),
    "Daisy": (DAISY, STEPS * 2 % 256),
    "Daisy, odd": (DAISY, (STEPS * 2 + 1) % 256),
    "Ganglion 3": (GANGLION, 100 + STEPS // 2 % 100),
    "Ganglion 3, with accelerometer": (GANGLION, STEPS // 2 % 100),
    "Ganglion 2": (GANGLION, firmware_2(101)),
    "Ganglion 2, with accelerometer": (GANGLION, firmware_2(1)),
    "Unicorn": (UNICORN, STEPS + 956_211),
    "Muse": (MUSE, (STEPS // 12 + 65_500) % 65_536),
}


def rows_of(board, numbers):
    about = BoardShim.get_board_descr(board)
    rows = np.ones((about["num_rows"], len(numbers)))
    rows[about["eeg_channels"]] = np.arange(len(numbers))
    rows[about["package_num_channel"]] = numbers
    rows[about["timestamp_channel"]] = np.arange(len(numbers)) / about["sampling_rate"]
    return rows


def watch(board, rows, size=16):
    """The first channel, and the gaps, when the rows come `size` samples at a time."""
    about = BoardShim.get_board_descr(board)
    losses, values, gaps = LossWatch(board, about, about["sampling_rate"]), [], []
    for start in range(0, rows.shape[1], size):
        eeg, found = losses.take(rows[:, start : start + size])
        gaps += [(len(values) + index, lost) for index, lost in found]
        values += eeg[0].tolist()
    return np.array(values), gaps


@pytest.mark.parametrize("name", COUNTERS)
@settings(max_examples=15)
@given(st.integers(0, 99), st.sampled_from([0, 0.01, 0.2]), st.sampled_from([1, 5, 16, N]))
def test_each_lost_packet_is_found_in_its_place(name, seed, share, size):
    board, numbers = COUNTERS[name]
    packets = np.cumsum(np.diff(numbers, prepend=numbers[0]) != 0)
    is_lost = (np.random.default_rng(seed).random(N) < share)[packets]
    is_lost[:210] = is_lost[-60:] = False
    is_lost &= ~np.isin(packets, packets[[209, -60]])
    values, gaps = watch(board, rows_of(board, numbers)[:, ~is_lost], size)
    assert values.tolist() == STEPS[~is_lost].tolist()
    skipped = np.diff(values, prepend=-1) - 1
    assert gaps == [(index, skipped[index]) for index in np.flatnonzero(skipped)]


@pytest.mark.parametrize("name", COUNTERS)
@pytest.mark.parametrize("lost", [slice(600, 612), slice(756, 780), slice(996, 1008)])
def test_a_file_shows_the_same_losses_as_its_stream(name, lost):
    board, numbers = COUNTERS[name]
    about, packets = BoardShim.get_board_descr(board), np.cumsum(np.diff(numbers, prepend=0) != 0)
    is_lost = np.isin(packets, packets[lost])
    rows = rows_of(board, numbers)[:, ~is_lost]
    in_file = Timeline(about["sampling_rate"], None, [numbers[~is_lost] * 1.0]).gaps
    assert list(in_file) == watch(board, rows)[1] == [(is_lost.argmax(), is_lost.sum())]


def test_a_long_loss_is_believed_where_the_time_has_passed():
    rows = np.delete(rows_of(*COUNTERS["Cyton"]), slice(300, 500), axis=1)
    assert watch(CYTON, rows)[1] == [(300, 200)]


@pytest.mark.parametrize("size", [1, 16])
@pytest.mark.parametrize(
    ("board", "numbers"),
    [
        (CYTON, STEPS * 0),
        (CYTON, STEPS * 2 % 256),
        (CYTON, STEPS % 200),
        (CYTON, STEPS),
        (CYTON, STEPS / 250),
        (CYTON, STEPS * np.nan),
        (CYTON, np.random.default_rng(0).integers(0, 256, N)),
        (CYTON, np.where(STEPS == 300, 77, STEPS % 256)),
        (CYTON, (STEPS - 5 * (STEPS > 300)) % 256),
        (DAISY, STEPS % 256),
        (GANGLION, STEPS % 256),
        (GANGLION, STEPS // 2 % 100 + 100 * (STEPS >= 300)),
        (UNICORN, np.float32(STEPS + 2**24 - 500)),
        (UNICORN, STEPS % 700 + 1),
        (UNICORN, STEPS + 10_000 * (STEPS > 300)),
        (MUSE, STEPS + 3 * (STEPS > 300)),
        (MUSE, STEPS // 12 % 50),
    ],
)
def test_a_counter_that_misbehaves_invents_no_loss(board, numbers, size):
    values, gaps = watch(board, rows_of(board, numbers), size)
    assert (len(values), gaps) == (N, [])


def test_a_unicorn_that_marks_all_as_invalid_loses_nothing():
    rows = rows_of(*COUNTERS["Unicorn"])
    rows[16] = 0
    assert len(watch(UNICORN, rows)[0]) == N


@pytest.mark.parametrize("size", [1, 5, 16, N])
def test_the_copies_that_a_unicorn_gives_for_lost_samples_are_gaps(size):
    """Its counter never skips. It repeats the last sample, and marks the copies as invalid."""
    is_valid = np.random.default_rng(0).random(N) > 0.1
    is_valid[400:700], is_valid[[0, -1]] = False, True
    valid = np.flatnonzero(is_valid)
    rows = rows_of(*COUNTERS["Unicorn"])
    rows[:8], rows[16] = np.maximum.accumulate(STEPS * is_valid), is_valid
    values, gaps = watch(UNICORN, rows, size)
    skipped = np.diff(valid, prepend=-1) - 1
    assert values.tolist() == valid.tolist()
    assert gaps == [(index, skipped[index]) for index in np.flatnonzero(skipped)]


def test_a_unicorns_valid_sample_is_kept_though_it_equals_the_last():
    rows = rows_of(*COUNTERS["Unicorn"])
    rows[:8, 300] = rows[:8, 299]
    values, gaps = watch(UNICORN, rows)
    assert (len(values), gaps) == (N, [])
