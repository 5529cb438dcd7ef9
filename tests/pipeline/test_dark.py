import json

import numpy as np
import pytest

import bcid
from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from bcid.study.feeding import feed_recording
from tests import support
from tests.support import ROOT, synthetic_eeg


class Eager(Decoder):
    """Always chooses the first target, and keeps the windows."""

    def __init__(self):
        super().__init__(Setup(256, (13, 17), 4), DecoderSettings(window_s=1, step_s=0.25))
        self.windows = []

    def decide(self, window):
        self.windows.append(window)
        return Verdict.highest(np.array([1.0, 0.0]))

    def dark_heard(self):
        light = np.zeros(self.window_samples, bool)
        return np.hstack([(light if w.dark is None else w.dark)[-w.n_new :] for w in self.windows])


def eager_pipeline():
    return Pipeline(Eager(), Montage.find("abcd", "abcd"), ("left", "right"))


def test_a_dark_start_is_marked_to_the_sample_and_breaks_no_run():
    pipeline, recording = eager_pipeline(), bcid.Recording(synthetic_eeg(0, 5), 256, tuple("abcd"))
    decisions = list(feed_recording(pipeline, recording, dark_s=2.1))
    assert all(d.command == ("idle" if d.t <= 2.1 else "left") for d in decisions)
    assert pipeline.decoder.dark_heard().tolist() == [n < 538 for n in range(1280)]
    assert all(window.continues for window in pipeline.decoder.windows[1:])
    assert pipeline.decoder.windows[-1].dark is None


def test_a_later_dark_spell_stays_in_place_across_a_mended_gap():
    pipeline, eeg = eager_pipeline(), synthetic_eeg(0, 4)
    pipeline.push(eeg[:, :300])
    pipeline.mark_gap(10)
    pipeline.push(eeg[:, 310:410])
    pipeline.dark = True
    assert {d.command for d in pipeline.push(eeg[:, 410:610])} == {"idle"}
    pipeline.dark = False
    assert {d.command for d in pipeline.push(eeg[:, 610:])} == {"left"}
    assert np.flatnonzero(pipeline.decoder.dark_heard()).tolist() == list(range(410, 610))


@pytest.mark.parametrize("dark_s", [-1, float("nan"), float("inf"), "10", None, True])
def test_a_bad_time_in_the_dark_is_refused(dark_s):
    recording = bcid.Recording(synthetic_eeg(13, 2, n_channels=1), 256, ("Oz",))
    with pytest.raises(bcid.InputError, match="0 or more seconds"):
        bcid.Decoder("cca", [13, 17]).decode(recording, dark_s=dark_s)


def test_decode_is_idle_in_the_dark_and_warns_if_that_is_all(caplog):
    recording = bcid.Recording(synthetic_eeg(13, 6, n_channels=1), 256, ("Oz",))
    decode = bcid.Decoder("cca", [13, 17], step_s=2).decode
    assert [d.command for d in decode(recording, dark_s=np.int64(4))] == ["idle", "idle", "13 Hz"]
    assert not caplog.text
    assert {d.command for d in decode(recording, dark_s=60)} == {"idle"}
    assert "covers all 6.0 s" in caplog.text


def test_replay_takes_a_dark_start(tmp_path):
    path = tmp_path / "run.csv"
    np.savetxt(path, synthetic_eeg(13, 6).T, delimiter=",", header="O1,O2,Oz,POz", comments="")
    config = ROOT / "configs/simulated.yaml"
    replay = ("replay", path, "--config", config, "--rate", 256, "--decoder", "ica", "--json")
    lines = support.bcid(*replay, "--dark", 4).stdout.splitlines()
    assert [json.loads(line)["command"] == "idle" for line in lines] == [True, True, False]
    refused = support.bcid(*replay, "--dark", -4)
    assert refused.returncode == 2
    assert "0 or more seconds" in refused.stderr
