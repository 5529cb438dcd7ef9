"""Each guard alone, and what a decoder is told when one acts."""

import numpy as np
import pytest

from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict
from bcid.pipeline.health import Defect
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from tests.support import synthetic_eeg

RATE_HZ = 256
EEG = synthetic_eeg(13, 8)
HUM = np.sin(2 * np.pi * 50 / RATE_HZ * np.arange(EEG.shape[1]))
NOISE = np.random.default_rng(0).normal(size=EEG.shape)


class AlwaysLeft(Decoder):
    def decide(self, window):
        self.window = window
        return Verdict(np.zeros(2), 0)


def pipeline(channels="abcd", targets_hz=(13, 17)):
    """With windows of 2 s, four times a second."""
    decoder = AlwaysLeft(Setup(RATE_HZ, targets_hz, len(channels)), DecoderSettings(step_s=0.25))
    return Pipeline(decoder, Montage.find(channels, channels), ["left", "right"])


def refused_s(decisions):
    return [decision.t for decision in decisions if decision.best is None]


@pytest.mark.parametrize(
    ("spoil", "defect"),
    [
        (lambda values: np.full_like(values, values[0]), Defect.FLAT),
        (lambda values: np.clip(HUM[: len(values)] * 9 + values, -5, 5), Defect.RAILED),
        (lambda values: EEG[0, -len(values) :], Defect.COPY),
        (lambda values: values * np.nan, Defect.LOST),
    ],
    ids=["flat", "railed", "copy", "lost"],
)
def test_a_bad_channel_is_dropped_and_the_decoder_starts_afresh(spoil, defect):
    running, eeg = pipeline(), EEG.copy()
    eeg[2, 1024:] = spoil(eeg[2, 1024:])
    running.push(eeg[:, :1024])
    assert running.decoder.window.continues
    for step in np.split(eeg[:, 1024:], 16, axis=1):
        (decision,) = running.push(step)
        if not (window := running.decoder.window).usable.all():
            break
    assert decision.t <= 4.75 and decision.command == "left"
    assert running.health.defects() == [None, None, defect, None]
    assert not window.continues and not window.eeg[2].any()


def test_half_a_second_of_one_value_spoils_the_channel():
    running, eeg = pipeline(), EEG.copy()
    eeg[2, 1024:1152] = eeg[2, 1023]
    running.push(eeg[:, :1280])
    assert running.health.defects() == [None, None, Defect.FLAT, None]


def test_zeros_on_every_channel_are_a_loss_and_not_four_dead_electrodes():
    running = pipeline()
    running.push(np.hstack([EEG, np.zeros((4, RATE_HZ))]))
    assert running.health.defects() == [Defect.LOST] * 4


@pytest.mark.parametrize("ago_s", [1, 11])
def test_eeg_that_is_sent_again_is_refused_at_once(ago_s):
    running, eeg = pipeline(), synthetic_eeg(13, 14)
    assert not refused_s(running.push(eeg))
    assert refused_s(running.push(eeg[:, -ago_s * RATE_HZ :][:, :64])) == [14.25]
    assert running.health.defects() == [Defect.REPEATED] * 4


def test_a_sender_that_restarts_may_play_the_same_file_again():
    running = pipeline()
    running.push(EEG)
    running.mark_gap(0)
    assert refused_s(running.push(EEG)) == list(np.arange(8.25, 10, 0.25))


def test_coarse_counts_on_one_channel_are_no_repeat():
    decisions = pipeline("a").push(np.round(4 * synthetic_eeg(13, 30, n_channels=1)))
    assert len(decisions) == 113 and not refused_s(decisions)


def test_a_cap_that_comes_off_is_noticed_on_one_channel_alone():
    decisions = pipeline("a").push(np.hstack([EEG, NOISE + 30 * HUM])[:1])
    assert 8 < refused_s(decisions)[0] <= 8.75 and refused_s(decisions)[-1] == 16


def test_a_response_above_the_slow_eeg_is_a_sign_of_life():
    # Out of step with each other, so that the channels have nothing in common.
    phase = 2 * np.pi * 20 / RATE_HZ * np.arange(EEG.shape[1]) + [[0], [np.pi / 2]]
    eeg = NOISE[:2] + 30 * HUM + 1.5 * np.sin(phase)
    assert not refused_s(pipeline("ab", (20, 17)).push(eeg))
    assert refused_s(pipeline("ab", (8, 10)).push(eeg))


def test_a_permit_to_drive_needs_a_whole_new_window_and_no_earlier_evidence():
    running = pipeline()
    running.drive_from = None
    running.push(EEG[:, :1024])
    running.drive_from = running.count
    commands = [decision.command for decision in running.push(EEG[:, 1024:1536])]
    assert commands == ["idle"] * 7 + ["left"]
    assert not running.decoder.window.continues
