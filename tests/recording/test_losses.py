"""Counters, stamps and clocks in files."""

import numpy as np
import pytest

from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.recording.read import read_recording
from bcid.recording.time.timeline import Timeline
from bcid.study.scoring import decode
from tests.recording.writers import NAMES, write_openbci, write_table, write_xdf
from tests.support import synthetic_eeg

N = 5000
INDEX = np.arange(N)
EEG = np.random.default_rng(0).normal(0, 20, (3, N))


def after(sample, amount):
    return amount * (sample <= INDEX)


def cyton(folder, numbers, stamps_s):
    path = write_openbci(folder / "a.txt", EEG, 250, numbers % 256, 1.7e9 + stamps_s, INDEX * 0)
    return read_recording(path)


def test_stamps_that_stall_are_no_loss_while_the_counter_runs_on(tmp_path):
    assert cyton(tmp_path, INDEX, INDEX / 250 + after(900, 0.7) + after(3000, 0.7)).gaps == ()


def test_a_counter_shows_the_loss_that_bunched_stamps_hide(tmp_path):
    numbers = INDEX + after(700, 9) + after(1010, 9)  # the second is across the counter's end
    assert cyton(tmp_path, numbers, numbers // 120 * 0.48).gaps == ((700, 9), (1010, 9))


def test_the_stamps_tell_how_often_the_counter_went_round(tmp_path):
    numbers = INDEX + after(700, 2 * 256 + 9)
    assert cyton(tmp_path, numbers, numbers / 250).gaps == ((700, 521),)


@pytest.mark.parametrize(
    ("count", "lost"),
    [
        (lambda n: 2 * n % 256, 5),  # Daisy
        (lambda n: n // 2 % 100, 6),  # Ganglion
        (lambda n: n // 2 % 100 + 100, 6),
        (lambda n: np.where(n // 2 % 101, n // 2 % 101 + 100, 0), 6),
        (lambda n: (n // 12 + 65_500) % 2**16, 24),  # Muse
        (lambda n: n % 129, 3),  # EPOC
        (lambda n: n + 956_211, 300),
    ],
)
def test_how_a_board_counts_is_learned(count, lost):
    assert Timeline(250, None, [count(INDEX + after(1236, lost)) * 1.0]).gaps == ((1236, lost),)


def test_a_counter_that_misbehaves_is_not_believed():
    misnumbered, stamps_s = INDEX % 256.0, (INDEX + after(900, 4)) / 250
    misnumbered[500] = 7
    assert Timeline(250, INDEX / 250, [misnumbered]).gaps == ()
    for numbers in (INDEX * 0.0, np.round(EEG[0])):
        assert Timeline(250, stamps_s, [numbers]).gaps == ((900, 4),)


def test_scattered_loss_in_a_file_is_mended(tmp_path):
    kept = np.flatnonzero(INDEX % 100 != 50)
    eeg = 20 * synthetic_eeg(13, N / 250, 250, n_channels=3)[:, kept]
    path = write_openbci(tmp_path / "a.txt", eeg, 250, kept % 256, 1.7e9 + kept // 50 / 5, kept * 0)
    decisions = decode(read_recording(path), (13, 17), decoder_settings("cca"), (1, 2, 3))
    assert {decision.command for decision in decisions} == {"13 Hz"}


def test_row_numbers_do_not_outrank_the_stamps(tmp_path):
    columns = [INDEX, (INDEX + after(900, 4)) / 250, *EEG]
    path = write_table(tmp_path / "a.csv", columns, ["index", "time", *NAMES])
    assert read_recording(path).gaps == ((900, 4),)


def test_one_wrong_stamp_is_no_loss():
    assert Timeline(250, INDEX / 250 + (INDEX == 900)).gaps == ()


def test_a_unicorns_invalid_copies_are_lost(tmp_path):
    eeg, valid = EEG.copy(), (INDEX < 100) | (INDEX > 102)
    eeg[:, ~valid] = eeg[:, [99]]
    path = write_table(tmp_path / "a.csv", [*eeg, INDEX, valid], [*NAMES, "Counter", "Validation"])
    recording = read_recording(path, 250)
    assert np.flatnonzero(np.isnan(recording.eeg[0])).tolist() == [100, 101, 102]
    assert "3 samples" in recording.notes[0]


SAMPLES = [400, 1900, 2900, 4500]


def with_markers(folder, stamps_s, times_s):
    return read_recording(
        write_xdf(folder / "a.xdf", EEG, 250, stamps_s, [(t, "go") for t in times_s])
    )


def samples_of(recording):
    return [event.onset_s * 250 for event in recording.annotations]


@pytest.mark.parametrize(("shift_s", "gaps"), [(0.6, 1), (0.1, 1), (30, 1), (-1.5, 0), (-0.2, 0)])
@pytest.mark.parametrize("jitter_s", [0, 0.0003, 0.004])
def test_xdf_events_stay_on_their_samples(shift_s, gaps, jitter_s, tmp_path):
    true_s = 5000 + INDEX / 250 + after(2500, shift_s)
    late_s = np.repeat(np.random.default_rng(1).normal(0, jitter_s, N // 10), 10)
    recording = with_markers(tmp_path, true_s + late_s, true_s[SAMPLES])
    assert samples_of(recording) == pytest.approx(SAMPLES, abs=0.4)
    assert (
        recording.gaps == ((2500, pytest.approx(shift_s * 250, abs=800 * jitter_s + 0.1)),) * gaps
    )
    assert not any("--rate" in note for note in recording.notes)


def test_a_dropout_shows_between_long_bursts():
    stamps_s = INDEX // 120 * 0.48 + INDEX % 120 * 1e-5 + after(2400, 0.48)
    assert Timeline(250, stamps_s).gaps == ((2400, 120),)


def test_the_order_of_events_settles_a_time_that_came_twice(tmp_path):
    stamps_s = 5000 + INDEX / 250 - after(2500, 2)
    found = samples_of(with_markers(tmp_path, stamps_s, stamps_s[[2400, 2600]]))
    assert found == pytest.approx([2400, 2600])


def test_an_event_in_a_gap_goes_to_the_next_sample(tmp_path):
    assert samples_of(with_markers(tmp_path, INDEX / 250 + after(2500, 5), [12])) == [2500]


def test_markers_on_another_clock_are_left_out_with_a_note(tmp_path):
    recording = with_markers(tmp_path, 5000 + INDEX / 250, [1.7e9, 1.7e9 + 4])
    assert not recording.annotations and "clocks of 'cues' and 'amp' differ" in recording.notes[0]


def test_events_outside_the_eeg_get_a_warning(tmp_path):
    recording = with_markers(tmp_path, 100 + INDEX / 250, [95, 105, 130, 131])
    assert "1 before its start and 2 after its end" in recording.notes[0]


@pytest.mark.parametrize("step", [1 / 0.9, 0.3, 2.7])
def test_a_slow_log_is_not_taken_for_milliseconds(step, tmp_path):
    path = write_table(tmp_path / "a.csv", [INDEX * step, *EEG], ["time", *NAMES])
    with pytest.raises(InputError, match="--rate"):
        read_recording(path)
    assert read_recording(path, 1000 / step).notes == ()


@pytest.mark.parametrize("per_second", [1, 1000])
def test_nor_is_one_whose_times_are_whole_numbers(per_second, tmp_path):
    times = np.round(INDEX / 0.9 * per_second)
    with pytest.raises(InputError, match=r"0\.(9|89)\d* Hz in .* or (900|899).* --rate"):
        read_recording(write_table(tmp_path / "a.csv", [times, *EEG], ["time", *NAMES]))
