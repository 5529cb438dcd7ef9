"""Decides alone whether the robot may move and the lights may flicker. It does no I/O.

The device threads ask it at the moment they act, so a stalled decoder cannot keep anything going.
"""

import math
import threading
from dataclasses import dataclass

from bcid.ports import DARK, Motion

STALE_S = 0.8  # more than the 0.6 s between some sources' bursts, and time to stop within 1 s
MOVE_S = 0.4
DARK_AFTER_S = 4.5
FRAME_TRUSTED_S = 1.0  # less than the frame waits before it goes dark by itself


@dataclass(frozen=True)
class Order:
    motion: Motion
    until_s: float


class Safety:
    """Times are on one monotonic clock. Any thread may call any method."""

    def __init__(self, has_frame: bool, has_robot: bool, paused: bool = False) -> None:
        self._lock = threading.RLock()
        self._has_frame = has_frame
        self._paused = paused
        self._ended = False
        self._eeg_flows = False
        self._eeg_s = -math.inf  # when the newest usable sample was recorded
        self._window_s = -math.inf  # when the newest wholly usable window ended
        self._robot_until_s = -math.inf if has_robot else math.inf
        self._flicker_hz = DARK.frequencies_hz
        self._confirmed_s = -math.inf
        self._dark_s: tuple[float, float] | None = None  # when first and last confirmed
        self._clear_since_s = -math.inf
        self._order: Order | None = None

    def pause(self) -> None:
        with self._lock:
            self._paused, self._order = True, None

    def resume(self, now_s: float) -> None:
        with self._lock:
            if self._paused:
                self._paused = False
                self._start_afresh(now_s)

    def end(self) -> None:
        """For good: the daemon is stopping, or a part of it has failed."""
        with self._lock:
            self._ended, self._order = True, None

    def eeg_arrived(self, oldest_s: float, newest_s: float, now_s: float) -> None:
        """Usable EEG has come. If it ends a break, none from before `oldest_s` will count."""
        with self._lock:
            if not self._eeg_is_fresh(now_s):
                self._start_afresh(oldest_s)
            self._eeg_flows, self._eeg_s = True, newest_s

    def window_usable(self, end_s: float) -> None:
        """Flicker is no use where a defect spoils every window, however brief each is."""
        with self._lock:
            self._window_s = end_s

    def eeg_lost(self) -> None:
        with self._lock:
            self._eeg_flows, self._order = False, None

    def robot_answered(self, now_s: float) -> None:
        with self._lock:
            if self._robot_until_s != math.inf:
                self._robot_until_s = math.inf
                self._start_afresh(now_s)

    def robot_lost(self, last_answer_s: float) -> None:
        with self._lock:
            self._robot_until_s, self._order = min(self._robot_until_s, last_answer_s), None

    def frame_may_flicker(self) -> None:
        """It is about to be told to."""
        with self._lock:
            self._dark_s = None

    def frame_shows(self, frequencies_hz: tuple[float, ...], now_s: float) -> None:
        """What the frame has just confirmed."""
        with self._lock:
            if frequencies_hz != self._flicker_hz or not self._flickers(now_s):
                self._start_afresh(now_s)
            self._flicker_hz, self._confirmed_s = frequencies_hz, now_s
            dark_from_s = self._dark_s[0] if self._dark_s else now_s
            self._dark_s = None if any(frequencies_hz) else (dark_from_s, now_s)

    def frame_lost(self, now_s: float) -> None:
        """It is now known neither to flicker nor to be dark."""
        with self._lock:
            self._start_afresh(now_s)
            self._flicker_hz, self._dark_s, self._confirmed_s = DARK.frequencies_hz, None, -math.inf

    def dark_since_s(self, now_s: float) -> float | None:
        """Since when the frame is known to have been dark; None if it may be flickering."""
        with self._lock:
            if self._dark_s is None or now_s - self._dark_s[1] > FRAME_TRUSTED_S:
                return None
            return self._dark_s[0]

    def order(self, motion: Motion | None, permit_s: float | None, until_s: float) -> None:
        """Replace the order. `permit_s` is the `clear_since_s` under which it was decided."""
        with self._lock:
            is_current = permit_s is not None and permit_s >= self._clear_since_s
            self._order = Order(motion, until_s) if motion and is_current else None

    def cancel(self) -> None:
        """Stand still until the next decision."""
        with self._lock:
            self._order = None

    @property
    def has_order(self) -> bool:
        return self._order is not None

    def is_halted(self, now_s: float) -> bool:
        """Whether a pause or a fault forbids driving. A frame that confirms the dark is neither."""
        with self._lock:
            blocked = self._paused or self._ended or self._robot_until_s != math.inf
            frame_answers = now_s - self._confirmed_s <= FRAME_TRUSTED_S or not self._has_frame
            return blocked or not self._eeg_is_fresh(now_s) or not frame_answers

    def clear_since_s(self, now_s: float) -> float | None:
        """Since when nothing has stood in the way of driving; None while something does."""
        with self._lock:
            is_clear = self._flickers(now_s) and not self.is_halted(now_s)
            return self._clear_since_s if is_clear else None

    def move(self, now_s: float) -> tuple[Order, float] | None:
        """What the robot may do now, and for how many seconds."""
        with self._lock:
            if self._order is None or self.clear_since_s(now_s) is None:
                return None
            left_s = min(self._order.until_s, self._eeg_s + STALE_S) - now_s
            return (self._order, min(left_s, MOVE_S)) if left_s > 0 else None

    def may_flicker(self, now_s: float) -> bool:
        with self._lock:
            away_s = now_s - min(self._window_s, self._robot_until_s)
            return away_s < DARK_AFTER_S and not (self._paused or self._ended)

    def _eeg_is_fresh(self, now_s: float) -> bool:
        return self._eeg_flows and now_s - self._eeg_s <= STALE_S

    def _flickers(self, now_s: float) -> bool:
        confirmed = any(self._flicker_hz) and now_s - self._confirmed_s <= FRAME_TRUSTED_S
        return confirmed or not self._has_frame

    def _start_afresh(self, since_s: float) -> None:
        self._clear_since_s, self._order = max(self._clear_since_s, since_s), None
