"""Finds lost samples in a board's own rows. A counter that misbehaves is not believed."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcid.ports import Floats
from bcid_drivers.brainflow.boards import UNICORN

Gaps = tuple[tuple[int, int], ...]

_PACKETS_JUDGED = 64
_FEWEST_REGULAR = 3
_SHORT_S = 0.1
_LONG_S = 1.0


@dataclass(frozen=True)
class Counter:
    cycle: int  # the packets after which it starts again
    step: int = 1
    samples: int = 1  # in a packet

    def lost(self, before: float, after: float) -> int | None:
        """The samples between two packets. None if the board does not count like that."""
        limit = self.cycle * self.step
        if not (0 <= before < limit and 0 <= after < limit) or (after - before) % self.step:
            return None
        return (int(after - before) // self.step - 1) % self.cycle * self.samples


class GanglionCounter(Counter):
    """Firmware 3 counts 0 to 99, or 100 to 199.

    Firmware 2 counts 1 to 100, or 101 to 200, after a packet 0 that holds a single sample.
    """

    _has_firmware_2 = False

    def lost(self, before: float, after: float) -> int | None:
        if before % 1 or after % 1 or not (0 <= before <= 200 and 0 <= after <= 200):
            return None
        self._has_firmware_2 |= 200 in (before, after) or (before, after) == (100, 0)
        if self._has_firmware_2:
            return (self._place(after) - self._place(before) - (2 if before else 1)) % 201
        return super().lost(before % 100, after % 100)

    @staticmethod
    def _place(number: float) -> int:
        """Of a packet's first sample, among the 201 of a cycle."""
        return int(number - 1) % 100 * 2 + 1 if number else 0


def _counter_of(board_id: int) -> Counter | None:
    match board_id:
        case -1 | 0:  # synthetic, Cyton
            return Counter(256)
        case 2:  # Cyton with Daisy
            return Counter(128, step=2)
        case 1 | 46:
            return GanglionCounter(100, samples=2)
        case 8:  # Unicorn. Its number is a 32-bit float, which cannot count by ones beyond this
            return Counter(2**24)
        case 38 | 39 | 41:  # Muse 2, S and 2016
            return Counter(2**16, samples=12)
    return None


class LossWatch:
    def __init__(self, board_id: int, description: Mapping[str, Any], rate_hz: float) -> None:
        self._counter, self._rate_hz = _counter_of(board_id), rate_hz
        self._eeg_rows = description["eeg_channels"]
        self._number_row = description.get("package_num_channel", 0)
        self._time_row = description["timestamp_channel"]
        self._valid_row = description["other_channels"][0] if board_id == UNICORN else None
        self._regular: deque[bool] = deque(maxlen=_PACKETS_JUDGED)
        self._first = self._last = self._held = np.empty((description["num_rows"], 0))
        self._in_packet = 1
        self._unreported = 0
        self._is_misnumbered = False

    def take(self, rows: Floats) -> tuple[Floats, Gaps]:
        """The board's (rows, samples) give (EEG channels, samples) that are real, and the gaps.

        A packet whose number jumps is held back until the next one bears it out.
        """
        if self._counter is None or not rows.shape[1]:
            return rows[self._eeg_rows], ()
        start = self._last.shape[1]
        self._first = self._first if start else rows[:, :1]
        rows = np.hstack([self._last, self._held, rows])
        lost = self._count(self._counter, rows)
        end = len(lost)
        self._last, self._held = rows[:, end - 1 : end], rows[:, end:]
        is_copy = self._copies(rows[:, :end])
        missed = self._unreported + np.cumsum((lost + is_copy)[start:])
        kept = np.flatnonzero(~is_copy[start:])
        before_each = np.diff(missed[kept], prepend=0)
        if len(missed):
            self._unreported = int(missed[-1] - before_each.sum())
        gaps = tuple((int(index), int(before_each[index])) for index in np.flatnonzero(before_each))
        return rows[self._eeg_rows][:, kept + start], gaps

    def _count(self, counter: Counter, rows: Floats) -> Floats:
        """The samples lost before each sample, as far as that can be told yet."""
        numbers = rows[self._number_row]
        starts = (np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist()
        lost, end, began = np.zeros(len(numbers)), len(numbers), 1 - self._in_packet
        for index, following in zip(starts, [*starts[1:], None], strict=False):
            before = numbers[index - 1]
            skipped = counter.lost(before, numbers[index])
            if skipped and self._is_trusted() and not self._is_misnumbered:
                if following is None and end - index <= counter.samples:
                    end = index
                    break
                after = numbers[following] if following else None
                self._is_misnumbered = after is not None and (
                    counter.lost(before, after) == counter.samples
                )
                if not self._is_misnumbered and self._is_likely(counter, skipped, rows, index):
                    lost[index] = skipped
            else:
                self._is_misnumbered = False
            self._regular.append(skipped == 0 and index - began == counter.samples)
            began = index
        self._in_packet = end - began
        return lost[:end]

    def _is_trusted(self) -> bool:
        return sum(self._regular) >= max(_FEWEST_REGULAR, len(self._regular) / 2)

    def _is_likely(self, counter: Counter, skipped: int, rows: Floats, index: int) -> bool:
        content = [self._number_row, *self._eeg_rows]
        if np.array_equal(rows[content, index], self._first[content, 0]):
            return False  # a playback has started again
        lost_s = skipped / self._rate_hz
        may_be_a_step_back = skipped > counter.cycle * counter.samples / 2
        may_be_a_restart = lost_s > _SHORT_S and rows[self._number_row, index] == 0
        if not (may_be_a_step_back or may_be_a_restart or lost_s > _LONG_S):
            return True
        # Stamps are taken on arrival, which is too uneven to show a short loss.
        return bool(rows[self._time_row, index] - rows[self._time_row, index - 1] > lost_s / 2)

    def _copies(self, rows: Floats) -> Any:
        """A Unicorn's library counts on through a loss, and repeats a sample marked as invalid."""
        if self._valid_row is None:
            return np.zeros(rows.shape[1], bool)
        eeg = rows[self._eeg_rows]
        repeats = np.r_[False, (eeg[:, 1:] == eeg[:, :-1]).all(axis=0)]
        return repeats & (rows[self._valid_row] == 0)
