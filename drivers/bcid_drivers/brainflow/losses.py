"""Finds lost samples in a board's own rows. A counter that misbehaves is not believed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bcid.ports import Floats, GanglionCounter, PacketCounter
from bcid_drivers.brainflow.boards import UNICORN

Gaps = tuple[tuple[int, int], ...]

_PACKETS_JUDGED = 64
_FEWEST_REGULAR = 3


def _counter_of(board_id: int) -> PacketCounter | None:
    match board_id:
        case -1 | 0:  # synthetic, Cyton
            return PacketCounter(256, highest=255)
        case 2:  # Cyton with Daisy
            return PacketCounter(128, step=2, highest=255)
        case 1 | 46:
            return GanglionCounter()
        case 8:  # Unicorn. Its number is a 32-bit float, which cannot count by ones beyond this
            return PacketCounter(2**24, highest=2**24 - 1)
        case 38 | 39 | 41:  # Muse 2, S and 2016
            return PacketCounter(2**16, samples=12, highest=2**16 - 1)
    return None


def _is_steady(counter: PacketCounter, numbers: Floats) -> bool:
    _, regular = counter.regular_steps(numbers[-_PACKETS_JUDGED * counter.samples :])
    return bool(regular.sum() >= max(_FEWEST_REGULAR, len(regular) / 2))


class LossWatch:
    def __init__(self, board_id: int, description: Mapping[str, Any], rate_hz: float) -> None:
        self._counter, self._rate_hz = _counter_of(board_id), rate_hz
        self._eeg_rows = description["eeg_channels"]
        self._number_row = description.get("package_num_channel", 0)
        self._time_row = description["timestamp_channel"]
        self._valid_row = description["other_channels"][0] if board_id == UNICORN else None
        self._first = self._recent = self._held = np.empty((description["num_rows"], 0))
        self._unreported = 0
        self.stamps_s: Floats = np.empty(0)  # of the samples that were last taken

    def take(self, rows: Floats) -> tuple[Floats, Gaps]:
        """The board's (rows, samples) give (EEG channels, samples) that are real, and the gaps.

        A packet whose number jumps is held back until the next one confirms it.
        """
        if self._counter is None or not rows.shape[1]:
            self.stamps_s = rows[self._time_row]
            return rows[self._eeg_rows], ()
        start = self._recent.shape[1]
        self._first = self._first if start else rows[:, :1]
        rows = np.hstack([self._recent, self._held, rows])
        lost = self._count(self._counter, rows, start)
        end = len(lost)
        self._recent = rows[:, :end][:, -_PACKETS_JUDGED * self._counter.samples :]
        self._held = rows[:, end:]
        is_copy = self._copies(rows[:, :end])
        missed = self._unreported + np.cumsum((lost + is_copy)[start:])
        kept = np.flatnonzero(~is_copy[start:])
        before_each = np.diff(missed[kept], prepend=0)
        if len(missed):
            self._unreported = int(missed[-1] - before_each.sum())
        gaps = tuple((int(index), int(before_each[index])) for index in np.flatnonzero(before_each))
        self.stamps_s = rows[self._time_row, kept + start]
        return rows[self._eeg_rows][:, kept + start], gaps

    def _count(self, counter: PacketCounter, rows: Floats, first_new: int) -> Floats:
        """The samples lost before each sample, as far as that can be told yet."""
        numbers, content = rows[self._number_row], [self._number_row, *self._eeg_rows]
        lost = np.zeros(len(numbers))
        for index, count in counter.losses(numbers, self._rate_hz, rows[self._time_row]).items():
            is_playback_restart = np.array_equal(rows[content, index], self._first[content, 0])
            if index < first_new or is_playback_restart or not _is_steady(counter, numbers[:index]):
                continue
            if len(numbers) - index <= counter.samples and (numbers[index:] == numbers[-1]).all():
                return lost[:index]
            lost[index] = count
        return lost

    def _copies(self, rows: Floats) -> Any:
        """A Unicorn's library counts on through a loss, and repeats a sample marked as invalid."""
        if self._valid_row is None:
            return np.zeros(rows.shape[1], bool)
        eeg = rows[self._eeg_rows]
        repeats = np.r_[False, (eeg[:, 1:] == eeg[:, :-1]).all(axis=0)]
        return repeats & (rows[self._valid_row] == 0)
