"""The whole path from a decision to an action, for the daemon, `replay --unseen` and the tests.

For each chunk of EEG, call `eeg_is_fresh` or `eeg_is_late`, and then `before_chunk`. Push the
chunk, give each decision to `follow`, and call `after_chunk`.
"""

from collections.abc import Mapping

from bcid.control.actions import DecisionWithAction, motion_of, with_action
from bcid.control.challenges import Request
from bcid.control.dark_checks import DarkChecks
from bcid.control.permit import Mark, Permit
from bcid.control.safety import STALE_S, Safety
from bcid.pipeline.mending import LONGEST_GAP_S
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.ports import PLACES

_FIRST_CHUNK_S = 0.25


class Controller:
    """For one pipeline. `Safety` outlives it, and has the last word when a device acts."""

    def __init__(
        self,
        pipeline: Pipeline,
        safety: Safety,
        listen_s: float | None,
        *,
        checks: bool = True,
        places: Mapping[str, str] | None = None,
        reads_eeg: bool = True,
    ) -> None:
        """`listen_s` is the dark wait before the first flicker, or None with no frame.

        With `checks`, commands are challenged, or failing that checked in the dark. `places`
        says where each target's light is, and is given only if the frame can be challenged.
        Without `reads_eeg`, any fresh signal lets the lights flicker, such as a photodiode's.
        """
        self.pipeline, self.safety = pipeline, safety
        self.reads_eeg = reads_eeg
        self.permit = Permit(pipeline, safety)
        self.dark_checks: DarkChecks | None = None
        if listen_s is not None and pipeline.decoder.listens_in_dark:
            self.dark_checks = DarkChecks(pipeline, listen_s)
        self.challenges = checks and bool(places) and pipeline.decoder.asks_for_challenges
        self.request: Request | None = None  # as of the last chunk. The frame's thread reads it.
        self._checks_in_dark, self._places = checks and not self.challenges, places or {}
        self._reconnected_at: int | None = None

    @property
    def wants_dark(self) -> bool:
        return bool(self.dark_checks and self.dark_checks.wait)

    @property
    def has_just_reconnected(self) -> bool:
        """The break at a reconnection spoils a window, but is no fault of the signal."""
        pipeline, at = self.pipeline, self._reconnected_at
        settling = pipeline.decoder.window_samples + pipeline.rate_hz / 2
        return at is not None and pipeline.count - at <= settling

    def reconnected(self) -> None:
        self._reconnected_at = self.pipeline.count

    def eeg_is_late(self, n_samples: int = 0) -> None:
        """Nothing up to the end of the next `n_samples` may drive."""
        self.safety.eeg_lost()
        self.permit.fresh_from = self.pipeline.count + n_samples

    def eeg_is_fresh(self, newest_s: float, now_s: float, after_silence: bool = False) -> None:
        pipeline = self.pipeline
        if self.reads_eeg and not pipeline.health.is_sound(pipeline.montage.n_channels):
            return
        # The first chunk counts whole, unless it is long enough to be a backlog's start.
        oldest_s = now_s - after_silence * min(pipeline.decoder.window_s / 4, _FIRST_CHUNK_S)
        self.safety.eeg_arrived(oldest_s, newest_s, now_s)
        if pipeline.is_usable or self.has_just_reconnected or not self.reads_eeg:
            # A gap that is still open may yet prove too long, and then counts from its start.
            self.safety.window_usable(newest_s - pipeline.mender.is_in_gap * LONGEST_GAP_S)

    def before_chunk(self, n_samples: int, newest_s: float, now_s: float) -> list[Mark]:
        """`n_samples` includes lost ones, and is 0 if no chunk has come. Gives events to record."""
        return self.permit.update(n_samples, newest_s, now_s)

    def follow(
        self, decision: Decision, now_s: float, may_check: bool = True
    ) -> DecisionWithAction:
        """Without `may_check`, a long command is never checked in the dark."""
        acted = with_action(decision)
        until_s = now_s + self.pipeline.decoder.step_s + STALE_S
        self.safety.order(motion_of(acted.action), self.permit.since_s, until_s)
        if self.dark_checks and self._checks_in_dark and may_check:
            self.dark_checks.follow(decision)
        return acted

    def after_chunk(self) -> None:
        if not self.pipeline.is_usable:
            self.safety.cancel()
        if self.dark_checks:
            self.dark_checks.advance()
        self.request = self._request()

    def _request(self) -> Request | None:
        pipeline = self.pipeline
        if not self.challenges or pipeline.challenge is None or not pipeline.is_usable:
            return None
        target = pipeline.targets[pipeline.challenge]
        return Request(target, PLACES.index(self._places[target]), pipeline.next_decision)
