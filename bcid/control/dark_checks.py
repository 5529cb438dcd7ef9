"""Keeps the lights dark while a decoder measures what is in the EEG without them.

That is before the first flicker. Where no light can be challenged, it is also whenever one command
has lasted for long.
"""

import logging
from collections import defaultdict
from dataclasses import dataclass

from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.ports import IDLE

log = logging.getLogger(__name__)

CHECK_S = 4.0  # the response fades, and then a spur that can drive shows within 3 s
CHECK_AFTER_S = 30.0
_LONGEST_IDLE_S = 5.0  # that is still part of one long command
_LONGEST_OTHER_S = 1.5  # the same, for other commands


@dataclass(frozen=True)
class Wait:
    length_s: float
    until_s: float  # in all of the dark EEG so far
    command: str | None = None  # the one that is checked; None before the first flicker


@dataclass
class _Streak:
    lasted_s: float = 0.0
    idle_s: float = 0.0  # since it was last the command
    others_s: float = 0.0


class DarkChecks:
    """For one pipeline. All times are seconds of EEG, so a fault holds the count."""

    def __init__(self, pipeline: Pipeline, listen_s: float) -> None:
        self._pipeline = pipeline
        self.wait = Wait(listen_s, listen_s) if pipeline.dark_log.total_s < listen_s else None
        self._streaks: defaultdict[str, _Streak] = defaultdict(_Streak)

    def remaining_s(self, wait: Wait) -> float:
        return max(wait.until_s - self._pipeline.dark_log.total_s, 0.0)

    def advance(self) -> None:
        """After each chunk."""
        if self.wait and not self.remaining_s(self.wait):
            self.wait = None
            self._streaks.clear()
        elif self._pipeline.dark_log.spell_s >= CHECK_S:  # a pause is as good as a check
            self._streaks.clear()

    def follow(self, decision: Decision) -> None:
        """Start a check if a command has lasted for long."""
        if self.wait or decision.best is None or self._pipeline.drive_from is None:
            return
        command, step_s = decision.command, self._pipeline.decoder.step_s
        self._age_streaks(command, step_s)
        if command == IDLE:
            return
        lasted_s = self._streaks[command].lasted_s + step_s
        self._streaks[command] = _Streak(lasted_s)
        if lasted_s >= CHECK_AFTER_S:
            self._check(command, lasted_s)

    def _age_streaks(self, command: str, step_s: float) -> None:
        for name, streak in list(self._streaks.items()):
            streak.idle_s += step_s * (command == IDLE)
            streak.others_s += step_s * (command not in (IDLE, name))
            if streak.idle_s > _LONGEST_IDLE_S or streak.others_s > _LONGEST_OTHER_S:
                del self._streaks[name]

    def _check(self, command: str, lasted_s: float) -> None:
        log.info("%s has lasted for %.0f s, so the lights go dark to check it.", command, lasted_s)
        self.wait = Wait(CHECK_S, self._pipeline.dark_log.total_s + CHECK_S, command)
