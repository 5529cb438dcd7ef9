"""The one path from samples to decisions, for live driving, `replay` and `evaluate` alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.decoders.base import Decoder, Muting, Window
from bcid.pipeline.dark import DarkLog, Darkness
from bcid.pipeline.health import CHECK_EVERY_S, HISTORY_S, Health
from bcid.pipeline.mending import Mender
from bcid.pipeline.montage import Montage
from bcid.pipeline.phase_track import PhaseTrack
from bcid.ports import IDLE

METHOD = 2  # rises with each change to mending or the guards that alters decisions
# With more than these shares mended, a command may go on or end, but none starts.
_MOST_MENDED_OF_STEP, _MOST_MENDED_OF_WINDOW = 0.5, 0.2

Reason = Literal["no_evidence", "dark", "poor_signal", "not_permitted"]


@dataclass(frozen=True)
class Decision:
    t: float  # the window's end, in seconds of EEG
    sample: int  # the same, as a count of the samples that arrived
    best: str | None  # None where the signal is unusable
    command: str  # a target's name, or "idle"
    scores: dict[str, float]
    reason: Reason | None = None  # why the command is idle

    def as_json(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("t", "best", "command", "scores", "reason")}


class Pipeline:
    """Its decisions depend on the samples, and on where `mark_gap`, `drive_from`, `dark` and
    the changes to `phases` and `shifts` fell among them. They never depend on the size of the
    chunks or on a clock.

    Every count here is of samples that arrived, as in a recording, so its events stay aligned.
    Only `ring`, and the windows cut from it, also hold the samples that fill gaps.
    """

    def __init__(
        self,
        decoder: Decoder,
        montage: Montage,
        targets: Sequence[str],
        start_s: float = 0.0,
        history_s: float = 0.0,
    ) -> None:
        """`targets` names the decoder's frequencies. `history_s` keeps more EEG in `ring`."""
        self.decoder, self.montage, self.targets = decoder, montage, tuple(targets)
        self.rate_hz = decoder.setup.rate_hz
        self.start_s = start_s
        held = max(decoder.window_samples, math.ceil(max(HISTORY_S, history_s) * self.rate_hz))
        self.mender = Mender(self.rate_hz, decoder.setup.mains_hz, len(montage.rows), held)
        self.ring = self.mender.ring
        self.health = Health(decoder.setup, len(montage.rows), decoder.window_samples)
        # A window that starts before this sample gives no command; None allows none at all.
        self.drive_from: int | None = 0
        self.halted = False  # whether a pause or a fault is why `drive_from` is None
        self.dark = False  # whether no light flickered during the samples that are pushed next
        self.dark_until = 0  # the samples before this one count as dark, whatever `dark` says
        self.darkness = Darkness(self.ring.capacity)
        self.dark_log = DarkLog(self.rate_hz)
        self.muted: tuple[Muting, ...] = ()  # as of the last verdict in the light
        self.phases = PhaseTrack(self.ring, self.rate_hz)
        self.shifts = PhaseTrack(self.ring, self.rate_hz)
        self.lone_light = PhaseTrack(self.ring, self.rate_hz)  # a scan's; no decoder is given it
        self.challenge: int | None = None  # the target that the last decision would have challenged
        self.phase_locking: float | None = None  # as of the last verdict
        self._logged = 0
        self._rows = np.array(montage.rows)
        self._steps = math.ceil(decoder.window_s / decoder.step_s - 1e-9)
        self._checks = 1
        self._previous: tuple[int, bytes, int | None] | None = None
        self._command = IDLE

    @property
    def count(self) -> int:
        return self.mender.arrived

    @property
    def is_usable(self) -> bool:
        """Whether the latest window has a channel to decode."""
        return bool(self.health.usable[: self.montage.n_channels].any())

    @property
    def next_decision(self) -> int:
        """The count of samples at which the next decision falls."""
        return self.sample_of_step(self._steps)

    def sample_of_step(self, index: int) -> int:
        return round(index * self.decoder.step_s * self.rate_hz)

    def mark_gap(self, lost_samples: int = 0) -> None:
        """The next sample does not follow straight on from the last. 0 lost is a reconnection."""
        if not self.mender.bridge(lost_samples):
            self.health.mark_gap(self.ring.count, lost_samples)
            self._previous = None
            for track in (self.phases, self.shifts, self.lone_light):
                track.skip(lost_samples)
        if not lost_samples:
            self.phases.clear()

    def recall(self, spells: Sequence[Floats]) -> None:
        """Before the first sample: give the decoder an earlier `DarkLog.spells`."""
        n_channels = self.montage.n_channels
        as_they_are = Montage(tuple(range(n_channels)), self.montage.names[:n_channels], n_channels)
        for eeg in spells:
            earlier = Pipeline(self.decoder, as_they_are, self.targets)
            earlier.dark = True
            earlier.push(eeg)

    def push(self, eeg: Floats) -> list[Decision]:
        """Take (all of the stream's channels, samples)."""
        decisions = []
        while eeg.shape[1]:
            check_at = round(self._checks * CHECK_EVERY_S * self.rate_hz)
            decide_at = self.next_decision
            due_at = min(check_at, decide_at)
            taken = min(due_at - self.count, eeg.shape[1])
            is_early = self.count < self.dark_until
            if is_early:
                taken = min(taken, self.dark_until - self.count)
            self.mender.append(eeg[self._rows, :taken])
            self.darkness.extend(self.ring.count, self.dark or is_early)
            eeg = eeg[:, taken:]
            if self.count == due_at:
                self.mender.mend()
                self.health.check(self.ring, self.mender.mended(self.decoder.window_samples))
                self._log_dark()
                self._checks += self.count == check_at
            if self.count == decide_at:
                self._steps += 1
                if self.count >= self.decoder.window_samples:
                    decisions.append(self._decide())
                    self._command = decisions[-1].command
        return decisions

    def _log_dark(self) -> None:
        n_new, self._logged = self.ring.count - self._logged, self.ring.count
        dark, usable = self.darkness.latest(n_new), self.health.usable
        if dark is not None and dark.all() and self.is_usable:
            self.dark_log.add(self.montage.referenced(self.ring.latest(n_new), usable), usable)
        else:
            self.dark_log.interrupt()

    def _decide(self) -> Decision:
        t = self.start_s + self.count / self.rate_hz
        usable = self.health.usable
        if not self.is_usable:
            self._previous = self.challenge = None
            scores = dict.fromkeys(self.targets, 0.0)
            return Decision(t, self.count, None, IDLE, scores, "poor_signal")
        start = self.count - self.decoder.window_samples
        may_drive = self.drive_from is not None and start >= self.drive_from
        window = self._window(usable, self.drive_from if may_drive else None)
        verdict = self.decoder.decide(window)
        self.challenge, self.phase_locking = verdict.challenge, verdict.phase_locking
        if not self.darkness.is_dark:  # the first seconds of dark raise suspicions that pass
            self.muted = verdict.muted
        best = self.targets[int(np.argmax(verdict.scores))]
        choice = IDLE if verdict.choice is None else self.targets[verdict.choice]
        reason = self._reason_to_idle(choice, window, may_drive)
        scores = dict(zip(self.targets, verdict.scores.tolist(), strict=True))
        return Decision(t, self.count, best, IDLE if reason else choice, scores, reason)

    def _reason_to_idle(self, choice: str, window: Window, may_drive: bool) -> Reason | None:
        is_dark = self.darkness.is_dark
        if is_dark or not may_drive:
            return "dark" if is_dark and not self.halted else "not_permitted"
        if choice == IDLE:
            return "no_evidence"
        return "poor_signal" if choice != self._command and is_much_mended(window) else None

    def _window(self, usable: Mask, permit: int | None) -> Window:
        length = self.decoder.window_samples
        # A new permit breaks the run too, so that no evidence from before a fault can drive.
        circumstances = (usable.tobytes(), permit)
        previous, self._previous = self._previous, (self.ring.count, *circumstances)
        n_new = self.ring.count - previous[0] if previous else length
        continues = previous is not None and previous[1:] == circumstances and n_new <= length
        mended = self.mender.mended(length)
        return Window(
            self.montage.referenced(self.ring.latest(length), usable),
            usable[: self.montage.n_channels],
            continues,
            n_new if continues else length,
            None if mended is None else self.montage.touched(mended, usable),
            self.darkness.latest(length),
            self.phases.latest(length),
            self.shifts.latest(length),
        )


def is_much_mended(window: Window) -> bool:
    """On such a window a command may go on or end, but none starts."""
    if window.mended is None:
        return False
    flags = window.mended[window.usable]
    in_step = flags[:, -window.n_new :].mean()
    return bool(in_step > _MOST_MENDED_OF_STEP or flags.mean() > _MOST_MENDED_OF_WINDOW)
