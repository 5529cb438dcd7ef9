import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import bcid
from tests.study.cohort import cued
from tests.support import synthetic_eeg


def test_importing_bcid_loads_no_numpy():
    code = "import bcid, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


def test_decode_and_score():
    recording = cued()
    decoder = bcid.Decoder("cca", [13, 17, 21], channels=["O1", 2], window_s=1, step_s=1)
    decisions = decoder.decode(recording)
    assert [(d.t, d.best) for d in decisions[3:5]] == [(4, "13 Hz"), (5, "17 Hz")]
    score = decoder.score(recording, bcid.find_trials(recording, start_s=1))
    assert (score.accuracy, score.windows, score.rest_windows) == (1, 27, 9)


def test_mistakes_are_input_errors():
    with pytest.raises(bcid.InputError, match="two or more"):
        bcid.Decoder("cca", [13, 13])
    with pytest.raises(bcid.InputError, match="No event marks a trial"):
        bcid.find_trials(cued(), {1: 13})


def test_own_arrays_may_be_lists_but_not_transposed():
    eeg, decoder = synthetic_eeg(13, 2, n_channels=2), bcid.Decoder("cca", [13, 17])
    (decision,) = decoder.decode(bcid.Recording(eeg.tolist(), 256, ["O1", "O2"]))
    assert decision.best == "13 Hz"
    for wrong, cause in (
        (bcid.Recording(eeg.T, 256, ("O1", "O2")), r"shape \(512, 2\)"),
        (bcid.Recording(eeg[0], 256, ("O1",)), r"shape \(512,\)"),
        (bcid.Recording(eeg, 0, ("O1", "O2")), "rate"),
        ("run.csv", "not a str"),
    ):
        for call in (decoder.decode, bcid.find_trials, lambda r: decoder.score(r, [])):
            with pytest.raises(bcid.InputError, match=cause):
                call(wrong)


def test_a_wrong_decoder_call_says_what_to_do():
    with pytest.raises(bcid.InputError, match="no list of numbers"):
        bcid.Decoder("cca", ["left", "right"])
    recording = bcid.Recording(synthetic_eeg(13, 2, n_channels=1), 256, ("Oz",))
    with pytest.raises(bcid.InputError, match="Use `score`"):
        bcid.Decoder("band-power", [13, 17]).decode(recording)


def test_paths_may_be_text(tmp_path):
    np.savetxt(eeg := tmp_path / "run.csv", synthetic_eeg(13, 2).T, delimiter=",")
    (events := tmp_path / "marks.tsv").write_text("onset\tduration\ttrial_type\n0\t2\t13 Hz\n")
    recording = bcid.read_recording(str(eeg), 256, events=str(events))
    assert bcid.find_trials(recording) == [bcid.Trial(0, 2, 13)]


def test_codes_are_not_taken_for_frequencies_in_silence(caplog):
    recording = cued((13, 17, 21))

    def coded(*labels):
        events = zip(recording.annotations, labels, strict=True)
        return replace(recording, annotations=tuple(replace(e, label=x) for e, x in events))

    assert bcid.Decoder("cca", [13, 17, 21]).score(coded("13", "17", "21")).accuracy == 1
    assert "taken for" not in caplog.text
    bcid.Decoder("cca", [12, 13, 21]).score(coded("11", "12", "13"))
    assert "['12', '13'] are taken for frequencies, and ['11'] are ignored" in caplog.text
    bcid.Decoder("cca", {11: 13, 12: 17})
    assert "taken for the frequencies: 11, 12 Hz" in caplog.text
    with pytest.raises(bcid.InputError, match="no list of numbers"):
        bcid.Decoder("cca", "13")
    with pytest.raises(bcid.InputError, match="no dictionary"):
        bcid.find_trials(recording, [13, 17, 21])
