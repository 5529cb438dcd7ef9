"""The cued test of Rejer and Cieszyński 2018, section 2.5."""

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from bcid.live.modes.gazes import cued_gaze
from bcid.live.modes.mode import Mode, trial_event
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.ports import IDLE
from bcid.recording.own.header import Event
from bcid.reporting.metrics import confusion_matrix, itr_bits_per_min
from bcid.subject.drivers import NONE
from bcid.subject.model import Subject


@dataclass(frozen=True)
class _Cue:
    target: str
    start: int
    end: int


def cue_order(targets: Sequence[str], n_cues: int, seed: int) -> list[str]:
    """Each target equally often, as far as `n_cues` allows."""
    order = [targets[index % len(targets)] for index in range(n_cues)]
    random.Random(seed).shuffle(order)
    return order


class CuedTest(Mode):
    """Each cue ends on a decision's sample, and is scored by that decision. A cue that a fault or
    a pause spoils is shown again."""

    name = "test"
    allows_checks = False
    gives_cues = True

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        self._subject, self._targets = subject, subject.targets_hz
        self._step_s = subject.decoder.step_s
        self._wanted_s, self.n_cues = subject.test.cue_s, subject.test.cues
        self._waiting = deque(cue_order(list(subject.targets), self.n_cues, subject.test.seed))
        self._shown: deque[_Cue] = deque()  # still without their decisions
        self._scored: list[tuple[str, Decision]] = []
        self.cue: str | None = None
        self._has_frame = subject.frame.driver != NONE
        self._basis: tuple[Pipeline, int | None] | None = None

    @property
    def cue_s(self) -> float:
        return math.ceil(self._wanted_s / self._step_s - 1e-9) * self._step_s

    def advance(
        self, pipeline: Pipeline, sample_now: int, decisions: Sequence[Decision]
    ) -> list[Event]:
        self._step_s = pipeline.decoder.step_s
        if self._basis != (pipeline, pipeline.drive_from):
            if self._basis and self._basis[0] is not pipeline:
                self.gazes.clear()  # they may be of another rate or other channels
            self._basis = (pipeline, pipeline.drive_from)
            self._waiting.extendleft(cue.target for cue in reversed(self._shown))
            self._shown.clear()
        following = self._shown[-1].end if self._shown else None
        events = [event for decision in decisions for event in self._score(decision, pipeline)]
        due = following is None or sample_now >= following
        if due and self._waiting and pipeline.drive_from is not None:
            events.append(self._show_next(pipeline, sample_now, following))
        showing = self._shown and sample_now < self._shown[-1].end
        self.cue = self._shown[-1].target if showing else None
        self.display = self._subject.display(cue=self.cue)
        self.finished = len(self._scored) == self.n_cues
        return events

    def _show_next(self, pipeline: Pipeline, sample_now: int, following: int | None) -> Event:
        step = self._step_s * pipeline.rate_hz
        if following is None or sample_now - following > step / 2:
            # A first cue is lit early, so that its whole window comes after the permit.
            lead = max(pipeline.decoder.window_s - self.cue_s, 0) * pipeline.rate_hz
            first_step = math.ceil((max(sample_now, pipeline.drive_from or 0) + lead) / step)
        else:
            first_step = round(following / step)
        last_step = first_step + round(self.cue_s / self._step_s)
        start, end = (pipeline.sample_of_step(index) for index in (first_step, last_step))
        self._shown.append(_Cue(self._waiting.popleft(), start, end))
        return {"event": "cue", "sample": min(start, sample_now), "cue": self._shown[-1].target}

    def _score(self, decision: Decision, pipeline: Pipeline) -> list[Event]:
        if not self._shown or decision.sample < self._shown[0].end:
            return []
        cue = self._shown.popleft()
        if decision.best is None or decision.sample != cue.end:
            self._waiting.append(cue.target)
            return []
        self._scored.append((cue.target, decision))
        if gaze := cued_gaze(pipeline, cue.target, cue.start, cue.end):
            self.gazes.append(gaze)
        return [trial_event(cue.start, cue.end, self._targets[cue.target])]

    def status(self) -> dict[str, object]:
        scored, names = list(self._scored), list(self._targets)
        accuracy = sum(cue == d.best for cue, d in scored) / len(scored) if scored else None
        return {
            "cues": self.n_cues,
            "done": len(scored),
            "cue_s": self.cue_s,
            "accuracy": accuracy,
            "itr_bits_per_min": itr_bits_per_min(accuracy or 0, len(names), self.cue_s),
            "targets": names,
            "confusion": confusion_matrix(((cue, d.best) for cue, d in scored), names, names),
            "right": sum(cue == d.command for cue, d in scored),
            "wrong": sum(d.command not in (cue, IDLE) for cue, d in scored),
        }

    def result(self) -> dict[str, object] | None:
        trials = [{"cue": cue, **decision.as_json()} for cue, decision in self._scored]
        return CuedTest.status(self) | {"trials": trials} if trials else None

    def summary(self) -> str:
        right = sum(cue == decision.best for cue, decision in list(self._scored))
        text = f"Cued test: {len(self._scored)} of {self.n_cues} cues, {right} right"
        if self.cue and not self._has_frame:
            return f"{text}. Look at {self._subject.labels[self.cue]}"
        return text
