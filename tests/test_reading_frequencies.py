"""A frequency is read alike wherever a user writes one."""

import json

import numpy as np
import pytest

from bcid import Decoder, Recording, SsvepClassifier, find_trials
from bcid.cli.file_options import Number
from bcid.recording.labels import frequency_in
from bcid.recording.model import Annotation
from tests.lockstep import simulated_subject
from tests.support import ROOT, bcid, synthetic_eeg

EEG = synthetic_eeg(8.57, 4)


def marked(label):
    return Recording(EEG, 256, ("O1", "O2", "Oz", "POz"), (Annotation(0, 4, label),))


@pytest.mark.parametrize("text", ["8.57", "8,57", "8,57 Hz", " 8.57hz ", "8,57\xa0HZ", "8p57_Hz"])
def test_everywhere(text):
    assert simulated_subject(targets={"left": text, "right": 17}).targets_hz["left"] == 8.57
    assert Number("Hz", 1, 60).convert(text, None, None) == 8.57
    assert find_trials(marked("1"), {1: text})[0].frequency_hz == 8.57
    assert Decoder("cca", [text, 17]).score(marked(text)).confusion.truths == ("8.57 Hz",)
    fitted = SsvepClassifier("cca", rate_hz=256).fit(np.array([EEG, EEG]), [text, "17"])
    assert sorted(fitted.frequencies_hz_) == [8.57, 17]
    if "hz" in text.lower():
        assert find_trials(marked(text))[0].frequency_hz == 8.57
        assert frequency_in(f"S1_{text}_run2", 256) == 8.57


@pytest.mark.parametrize("text", ["8.57,13,17", "8,57; 13; 17", "8,57 Hz, 13 Hz,17Hz"])
def test_in_a_list(text):
    path = ROOT / "tests/formats/recording-2-cued.xdf"
    printed = bcid("evaluate", path, "--decoder", "cca", "--targets", text, "--json").stdout
    assert json.loads(printed)["recordings"][0]["targets_hz"] == [8.57, 13, 17]
