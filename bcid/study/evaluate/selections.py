"""How long each trial took to give a command, and the ITR that follows from it."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean

from bcid.pipeline.pipeline import Decision
from bcid.ports import IDLE
from bcid.recording.model import Trial
from bcid.reporting.metrics import itr_bits_per_min
from bcid.study.scoring import GRID_S, target_name


@dataclass(frozen=True)
class Selection:
    """A trial's first command."""

    seconds: float  # since the cue; with no command, to the trial's end
    is_right: bool | None  # None with no command


def first_command(
    decisions: Sequence[Decision],
    trial: Trial,
    window_s: float,
    can_idle: bool,
    lead_s: float = 0.0,
) -> Selection:
    """For a trial with a target, whose cue came `lead_s` before its start.

    A decoder that can idle answers when it starts a command. Any other command may be left over
    from the last gaze, so it counts only once a whole window lies within the trial.
    """
    cue_s, settled_s = trial.start_s - lead_s, trial.start_s + window_s - GRID_S / 2
    first = bisect.bisect_right(decisions, cue_s + GRID_S / 2, key=lambda d: d.t)
    for index in range(first, len(decisions)):
        decision, before = decisions[index], decisions[index - 1].command if index else IDLE
        if decision.t > trial.end_s + GRID_S / 2:
            break
        starts = can_idle and decision.command != before
        if decision.command != IDLE and (starts or decision.t >= settled_s):
            is_right = decision.command == target_name(trial.frequency_hz or 0)
            return Selection(decision.t - cue_s, is_right)
    return Selection(trial.end_s - cue_s, None)


@dataclass(frozen=True)
class CommandFigures:
    """Shares run from 0 to 1. The second and third are None where no trial gave a command."""

    commanded: float  # of the trials
    command_accuracy: float | None
    command_s: float | None  # the mean time from the cue
    command_itr_bits_per_min: float

    @classmethod
    def of(cls, selections: Sequence[Selection], n_targets: int) -> "CommandFigures":
        """A trial with no command carries no bits, and costs all of its time."""
        given = [selection for selection in selections if selection.is_right is not None]
        if not given:
            return cls(0.0, None, None, 0.0)
        accuracy = sum(bool(selection.is_right) for selection in given) / len(given)
        each_s = sum(selection.seconds for selection in selections) / len(given)
        return cls(
            len(given) / len(selections),
            accuracy,
            mean(selection.seconds for selection in given),
            itr_bits_per_min(accuracy, n_targets, each_s),
        )
