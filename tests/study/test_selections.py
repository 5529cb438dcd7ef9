import pytest

import bcid
from bcid.pipeline.pipeline import Decision
from bcid.study.evaluate.results import CommandFigures, Selection, first_command
from tests.study.cohort import cued

COMMANDS = {"r": "13 Hz", "w": "17 Hz", ".": "idle"}


@pytest.mark.parametrize(
    ("each_second", "can_idle", "lead_s", "expected"),
    [
        ("..rrrr", True, 0, Selection(1, True)),
        ("..rrrr", True, 0.5, Selection(1.5, True)),
        ("www.rr", True, 0, Selection(3, True)),  # the last gaze's command is no answer
        ("wwwwrr", True, 0, Selection(2, False)),  # unless it outlasts a window
        ("rrrrrr", True, 0, Selection(2, True)),
        ("wwrwrr", False, 0, Selection(2, False)),
        ("......r", True, 0, Selection(4, None)),
    ],
)
def test_the_first_command_of_a_trial(each_second, can_idle, lead_s, expected):
    decisions = [Decision(t, t, None, COMMANDS[c], {}) for t, c in enumerate(each_second)]
    assert first_command(decisions, bcid.Trial(1, 5, 13), 2, can_idle, lead_s) == expected


def test_a_trial_without_a_command_costs_its_time():
    pace = CommandFigures.of([Selection(1, True), Selection(5, None)], n_targets=4)
    assert pace == CommandFigures(0.5, 1, 1, 20)


def test_adaptive_is_charged_for_the_eeg_that_it_uses():
    trials = bcid.find_trials(recording := cued())
    cca, adaptive = (
        bcid.Decoder(n, [13, 17, 21]).score(recording, trials) for n in ("cca", "adaptive")
    )
    assert (cca.eeg_s, cca.command_s, adaptive.eeg_s) == (2, 2, 5)
    assert cca.command_itr_bits_per_min == pytest.approx(cca.itr_bits_per_min)
    assert adaptive.itr_bits_per_min <= cca.itr_bits_per_min * 2 / 5 + 1e-9
    assert 0.25 < adaptive.command_s < 4
