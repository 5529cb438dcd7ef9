"""What a set-up would do with a recording of someone who saw none of its lights.

The daemon's own `control` runs on the EEG's clock, with a frame and a robot that never fail.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bcid.common.arrays import Floats
from bcid.control.actions import DecisionWithAction
from bcid.control.challenges import Challenges
from bcid.control.controller import Controller
from bcid.control.safety import Safety
from bcid.ports import DARK, PLACES, Layout
from bcid.recording.model import Recording
from bcid.recording.own.read import Run
from bcid.subject.model import Subject
from bcid.subject.start import start_pipeline

_CHUNK_S = 0.125

Piece = Floats | int  # EEG of (channels, samples), or a gap of so many lost samples


def replay_unseen(
    pieces: Iterable[Piece], layout: Layout, subject: Subject
) -> Iterator[DecisionWithAction]:
    """From a cold start. Dark spells and pauses that the recording marks are ignored."""
    pipeline, _ = start_pipeline(subject, layout)
    safety = Safety(has_frame=subject.listen_s is not None, has_robot=False)
    controller = Controller(
        pipeline, safety, subject.listen_s, checks=subject.challenges, places=subject.places
    )
    frame = None if subject.listen_s is None else _IdealFrame(subject, controller)
    rate_hz, n_passed, n_lost = layout.rate_hz, 0, 0
    for piece in pieces:
        if isinstance(piece, int):
            pipeline.mark_gap(piece)
            n_lost += piece
            continue
        while piece.shape[1]:
            length_s = _CHUNK_S
            if frame:
                frame.serve(n_passed / rate_hz, (n_passed + n_lost) / rate_hz)
                length_s = min(length_s, frame.challenges.ends_s - n_passed / rate_hz)
            eeg, piece = np.hsplit(piece, [max(round(length_s * rate_hz), 1)])
            n_samples, n_lost = eeg.shape[1] + n_lost, 0
            n_passed += n_samples
            now_s = n_passed / rate_hz
            controller.eeg_is_fresh(now_s, now_s)
            controller.before_chunk(n_samples, now_s, now_s)
            for decision in pipeline.push(eeg):
                yield controller.follow(decision, now_s)
            controller.after_chunk()


class _IdealFrame:
    """It changes its lights at once, and knows their phases exactly."""

    def __init__(self, subject: Subject, controller: Controller) -> None:
        self.challenges = Challenges()
        self._controller, self._lit = controller, subject.display()
        self._places = [PLACES.index(subject.places[name]) for name in subject.targets]
        self._cycles, self._hz = np.zeros((2, len(self._places)))
        self._shown_s = 0.0

    def serve(self, now_s: float, next_sample_s: float) -> None:
        """The next sample comes later than `now_s` after a gap."""
        controller, challenges = self._controller, self.challenges
        safety, pipeline = controller.safety, controller.pipeline
        plain = self._lit if safety.may_flicker(now_s) and not controller.wants_dark else DARK
        is_permitted = safety.clear_since_s(now_s) is not None
        display = challenges.display(plain, controller.request, is_permitted, now_s)
        safety.frame_shows(plain.frequencies_hz, now_s)
        challenges.confirmed(now_s)

        cycles = self._cycles + self._hz * (now_s - self._shown_s)
        self._hz = np.array([display.hz_at(PLACES[place]) for place in self._places])
        self._cycles, self._shown_s = np.where(self._hz > 0, cycles % 1, 0.0), now_s
        if self._hz.all():
            pipeline.phases.set(self._cycles + self._hz * (next_sample_s - now_s), self._hz)
        else:
            pipeline.phases.clear()
        if controller.challenges:
            shifts = challenges.shifts
            moved, rates_hz = np.array([shifts.cycles, shifts.frequencies_hz])[:, self._places]
            pipeline.shifts.set(moved + rates_hz * (next_sample_s - shifts.at_s), rates_hz)


def pieces_of_recording(recording: Recording) -> Iterator[Piece]:
    start = 0
    for at, n_lost in sorted(recording.gaps):
        yield from (recording.eeg[:, start:at], int(n_lost))
        start = at
    yield recording.eeg[:, start:]


def pieces_of_run(run: Run) -> Iterator[Piece]:
    end_sample = None
    for part in run.parts():
        if end_sample not in (None, part.header.first_sample):
            yield 0  # a file of the run is missing
        end_sample = part.end_sample
        for item in part.in_order({"gap"}):
            yield item["lost"] if isinstance(item, dict) else item


@dataclass
class ActionCount:
    """Give it each decision in turn."""

    n_starts: int = 0
    longest_s: float = 0.0
    total_s: float = 0.0
    _action: str | None = None
    _since_s: float = 0.0

    def add(self, decision: DecisionWithAction) -> None:
        if self._action:
            self.longest_s = max(self.longest_s, decision.t - self._since_s)
        if decision.action != self._action:
            self._action, self._since_s = decision.action, decision.t
            self.n_starts += decision.action is not None
        self.total_s = decision.t

    def summary(self) -> str:
        if not self.n_starts:
            return f"No action started in {self.total_s:.0f} s."
        return (
            f"Actions started: {self.n_starts} in {self.total_s:.0f} s, which is "
            f"{3600 * self.n_starts / self.total_s:.1f} an hour. "
            f"The longest lasted {self.longest_s:.1f} s."
        )
