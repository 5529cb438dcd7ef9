"""A long gaze must not be taken for a spur, and a muted target must be named."""

from dataclasses import replace

import numpy as np
import pytest

from bcid.decoders.adaptive.blocks import Blocks
from bcid.decoders.base import Muting, Window
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from benchmarks import long_gaze
from benchmarks.no_flicker import REST_SETS
from tests.decoders.support import decoder_for
from tests.decoders.test_adaptive_stillness import RATE_HZ, TARGETS, line
from tests.support import synthetic_eeg


@pytest.mark.parametrize(
    ("name", "dark_s"), [("HS24EO", 10), ("HS24EO", 0), ("HS18EO", 10), ("MDDS30EO", 10)]
)
def test_long_gazes_are_obeyed_throughout_ten_minutes(shared_data, name, dark_s):
    ((_, rest),) = replace(REST_SETS["mumtaz"], pattern=f"{name}.edf").recordings(shared_data)
    percents = long_gaze.obedience(rest, 600, dark_s)
    assert len(percents) == 25
    assert percents.min() > 85


def pipeline_after(eeg, dark_s):
    montage = Montage.find(tuple("abcd"), "abcd", None)
    pipeline = Pipeline(decoder_for("adaptive", TARGETS), montage, "wxyz")
    pipeline.dark_until = dark_s * RATE_HZ
    return pipeline, pipeline.push(eeg)


def test_a_gaze_that_returns_after_each_rest_is_not_muted():
    gazing = np.arange(400 * RATE_HZ) / RATE_HZ % 28 > 10
    pipeline, decisions = pipeline_after(synthetic_eeg(None, 400) + line(400, 21) * gazing, 10)
    assert {d.command for d in decisions if d.t % 28 > 13} == {"z"}
    assert not pipeline.muted


@pytest.mark.parametrize(
    ("seconds", "hz", "from_s", "expected"),
    [
        (20, 17, 0, Muting(2, (17,), "dark")),
        (20, 34, 0, Muting(2, (34,), "dark")),
        (230, 21, 20, Muting(3, (21,), "overlong")),
        (60, (14.4, 13), 0, Muting(1, (13,), "nearby")),
    ],
)
def test_a_muted_target_is_named_with_its_cause(seconds, hz, from_s, expected):
    eeg = synthetic_eeg(None, seconds) + line(seconds, hz, during_s=(from_s, seconds))
    assert pipeline_after(eeg, 10)[0].muted == (expected,)


@pytest.mark.parametrize("step_s", [0.05, 0.1, 0.15, 0.25, 0.35, 0.6, 1])
@pytest.mark.parametrize("window_s", [1, 1.1])
def test_blocks_last_a_quarter_second_whatever_the_step(window_s, step_s):
    rate_hz, blocks, heard = 200, Blocks(window_s, step_s, 1), []
    length, step = round(window_s * rate_hz), round(step_s * rate_hz)
    for end in range(length, 4000, step):
        eeg = np.arange(end - length, end, dtype=float)[np.newaxis]
        window = Window(eeg, np.ones(1, bool), end > length, step if end > length else length)
        if completed := blocks.completed_by(window):
            assert completed[0].shape[1] % 50 == 0
            heard += completed[0][0].tolist()
        assert end - 1 - heard[-1] < 50
    assert heard == list(range(length - 200, int(heard[-1]) + 1))


@pytest.mark.parametrize("step_s", [0.1, 0.35, 0.4])
def test_the_step_does_not_change_the_scores(step_s):
    eeg = synthetic_eeg(None, 28, 200) + 0.1 * np.sin(2 * np.pi * 17 * np.arange(5600) / 200)

    def last_scores(step_s):
        decoder, step = decoder_for("adaptive", TARGETS, 200, step_s=step_s), round(200 * step_s)
        for end in range(400, 400 + 14 * 200 + 1, step):
            n_new = step if end > 400 else 400
            window = Window(eeg[:, end - 400 : end], np.ones(4, bool), end > 400, n_new)
            scores = decoder.decide(window).scores
        return scores

    assert last_scores(step_s) == pytest.approx(last_scores(0.25), rel=1e-6, abs=0)
