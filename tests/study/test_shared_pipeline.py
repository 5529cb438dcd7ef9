from dataclasses import replace

import pytest

from bcid.decoders.base import Setup
from bcid.decoders.registry import DECODER_NAMES, build_decoder, decoder_settings
from bcid.pipeline.montage import Montage
from bcid.recording.model import Trial
from bcid.study.evaluate.plan import needs_training
from bcid.study.evaluate.shared_pipeline import decode_all
from bcid.study.scoring import GRID_S, decode, outcomes, window_ends_s
from tests.study.cohort import CHANNELS, cued


@pytest.mark.parametrize("rate_hz", [128, 125])
def test_sharing_a_pipeline_changes_no_decision(rate_hz):
    recording = replace(cued((13, 17, 21)), rate_hz=rate_hz, gaps=((700, 500), (1085, 36)))
    trials, ends_s = [Trial(0, 12, 13)], [1.8, 2.3, 3.125, 3.374, 5, 6.5, 8.876, 12]
    settings = [
        decoder_settings(n, window_s=2, step_s=GRID_S)
        for n in DECODER_NAMES
        if not needs_training(n)
    ]
    decoders = [(s.name, build_decoder(Setup(rate_hz, (13, 17, 21), 4), s)) for s in settings]
    together = decode_all(recording, decoders, Montage.find(CHANNELS, CHANNELS), ends_s)
    for own, decisions in zip(settings, together, strict=True):
        alone = outcomes(decode(recording, (13, 17, 21), own, CHANNELS), trials, ends_s)
        assert outcomes(decisions, trials, ends_s) == alone, own.name
        assert [outcome.decision.best for outcome in alone].count(None) == 1  # across the gap


@pytest.mark.parametrize(
    ("length_s", "overlap", "ends_s"),
    [
        (5, 0, [3, 5]),
        (4, 0.5, [2, 3, 4]),
        (1.99, 0, [1.99]),
        (1.5, 0, []),
        (2.5, 0.95, [2, 2.25, 2.5]),
    ],
)
def test_windows_are_laid_back_from_the_end_of_a_trial(length_s, overlap, ends_s):
    assert window_ends_s(Trial(0, length_s, 13), 2, overlap) == ends_s
