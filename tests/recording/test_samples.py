"""Real files, as their programs saved them."""

import json
from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner

from bcid.cli.main import cli
from bcid.errors import InputError
from bcid.recording.read import read_recording


@pytest.mark.parametrize(
    ("name", "rate_hz", "n_channels", "n_samples", "some_events"),
    [
        ("formats/brainflow/cyton.csv", 250, 8, 1298, {}),
        ("formats/brainvision/test.vhdr", 1000, 26, 7900, {"Stimulus/S253": 2}),
        ("formats/brainvision/test.eeg", 1000, 26, 7900, {"Stimulus/S253": 2}),
        ("formats/edf/test.bdf", 2048, 69, 2048, {"128": 1}),
        ("formats/edf/test.edf", 512, 136, 3072, {"type A": 3}),
        ("formats/emotiv/epoc-x.csv", 128, 14, 7810, {}),
        ("formats/muse/ssvep.csv", 256, 5, 30732, {"1": 14, "2": 18}),
        ("formats/openbci/windows-2023.txt", 250, 8, 1237, {}),
        ("formats/openvibe/v1.csv", 512, 4, 512, {}),
        ("formats/openvibe/v2.csv", 512, 4, 512, {}),
        ("formats/xdf/clock_resets.xdf", 100, 8, 27815, {"Blah": 25}),
        ("formats/xdf/cyton-led.xdf", 250, 8, 39081, {"STIM_ON_8p57": 5}),
        ("formats/xdf/minimal.xdf", 10, 3, 9, {"Hello": 2}),
        ("exoskeleton/subject03/record-[2012.07.11-15.25.23].gdf", 256, 8, 59040, {"32779": 32}),
    ],
)
def test_inspect(name, rate_hz, n_channels, n_samples, some_events, shared_data):
    found = json.loads(
        CliRunner().invoke(cli, ["inspect", str(shared_data / name), "--json"]).stdout
    )
    assert (found["rate"], len(found["channels"]), found["samples"]) == (
        rate_hz,
        n_channels,
        n_samples,
    )
    assert found["events"].items() >= some_events.items()
    assert bool(found["events"]) == bool(some_events)
    gaps = {"clock_resets.xdf": 1, "cyton.csv": 1}
    assert found["gaps"] == gaps.get(name.split("/")[-1], 0)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("emotiv/no-raw-eeg.csv", "no raw EEG"),
        ("xdf/empty_streams.xdf", "no EEG stream"),
        ("openbci/sd-card-2014.txt", "--rate"),
    ],
)
def test_refusals(name, reason, shared_data):
    with pytest.raises(InputError, match=reason):
        read_recording(shared_data / "formats" / name)


def test_real_matlab_files(shared_data):
    continuous = read_recording(shared_data / "epoc/U002ai.mat", 128)
    assert (len(continuous.channels), continuous.gaps) == (4, ())
    epochs = read_recording(shared_data / "nakanishi/S010testEEG.mat", 256)
    assert (len(epochs.channels), len(epochs.gaps)) == (8, 59)
    assert Counter(e.label for e in epochs.annotations) == {str(n): 5 for n in range(1, 13)}


def test_the_sd_card_log_loses_only_its_cut_off_line(shared_data):
    eeg = read_recording(shared_data / "formats/openbci/sd-card-2014.txt", 250).eeg
    assert (eeg.shape, eeg[0, 0], eeg[-1, -1]) == ((8, 3471), -5758.949, -133713.58)


def test_openbci_layouts_give_the_same_eeg(shared_data):
    v4, *later = (read_recording(shared_data / f"formats/openbci/gui-v{n}.txt") for n in (4, 5, 6))
    assert (v4.eeg.shape, v4.eeg[0, 0], v4.eeg[-1, -1]) == ((8, 22490), 61379.36, -6470.99)
    for other in later:
        assert (other.layout, other.annotations, other.gaps) == (v4.layout, (), ())
        np.testing.assert_array_equal(other.eeg, v4.eeg)


def test_a_cut_off_edf_says_so(shared_data, tmp_path):
    (tmp_path / "cut.edf").write_bytes(
        (shared_data / "formats/edf/test.edf").read_bytes()[:500_000]
    )
    assert "3 s of the 6 s" in read_recording(tmp_path / "cut.edf").notes[0]


def test_inspect_points_out_railed_channels_and_triggers(shared_data):
    for name, text in {
        "formats/brainflow/cyton.csv": "EXG Channel 1 (railed)",
        "gtec/subject_1_fvep_led_training_1.EDF": "10 (a clock or a trigger)",
    }.items():
        assert text in CliRunner().invoke(cli, ["inspect", str(shared_data / name)]).stdout
