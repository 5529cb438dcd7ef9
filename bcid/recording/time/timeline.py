"""Decides what was lost and where each event belongs, for every format."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from bcid.common.arrays import Floats, Ints
from bcid.common.packet_counter import GanglionCounter, PacketCounter
from bcid.pipeline.stamps import Gaps
from bcid.recording.time.stamps import jumps_in, period_s

_CYCLES = (100, 101, 128, 129, 200, 201, 256, 2**16)  # of OpenBCI's, Emotiv's and Muse's boards
_FEWEST_PACKETS = 8


class Timeline:
    """From each sample's stamp and from counters, all (samples,). A counter outranks the stamps."""

    def __init__(
        self, rate_hz: float, stamps_s: Floats | None, counters: Sequence[Floats] = ()
    ) -> None:
        self.rate_hz, self._stamps_s = rate_hz, stamps_s
        self._jumps = {} if stamps_s is None else jumps_in(stamps_s)
        self.notes: list[str] = []
        for numbers in counters:
            if counter := _learned_counter(numbers):
                losses = counter.losses(numbers, rate_hz, stamps_s, self._jumps)
                break
        else:
            losses = self._stamped_losses()
        self.gaps: Gaps = tuple(losses.items())

    @cached_property
    def _period_s(self) -> float:
        """By the stamps' own clock, since a true rate is never quite the stated one."""
        assert self._stamps_s is not None
        measured_s = period_s(self._stamps_s, self._jumps)
        return measured_s if 0.1 < measured_s * self.rate_hz < 10 else 1 / self.rate_hz

    def _stamped_losses(self) -> dict[int, int]:
        losses, set_back = {}, []
        for index, shift_s in self._jumps.items():
            assert self._stamps_s is not None
            if shift_s > 0:
                losses[index] = max(round(shift_s / self._period_s), 1)
            elif self._stamps_s[index] < self._stamps_s[0] + 2 * self._period_s:
                losses[index] = 0  # the times start again, as for each trial
            else:
                set_back.append(index)
        if set_back:
            self.notes.append(
                f"Its times step back, first at {set_back[0] / self.rate_hz:.1f} s. That is taken "
                "for a clock being set, with no sample lost."
            )
        return losses

    def onsets_s(self, times_s: Floats) -> Floats:
        """Where events belong, from their times on the stamps' clock, in the order that they came.

        An event in a gap goes to the first sample after it.
        """
        if self._stamps_s is None:
            return times_s
        runs = self._rising_runs
        samples = np.empty(len(times_s))
        run, before_s = 0, -np.inf
        for event, time_s in enumerate(times_s.tolist()):
            # After the clock was set back, some times come twice. The events' order tells which.
            while run + 1 < len(runs) and (
                time_s > runs[run][0][-1] + self._period_s
                or (time_s < before_s and runs[run + 1][0][0] <= time_s + self._period_s)
            ):
                run, before_s = run + 1, -np.inf
            knots_s, knots = runs[run]
            inside_s = min(max(time_s, knots_s[0]), knots_s[-1])
            samples[event] = (
                np.interp(time_s, knots_s, knots) + (time_s - inside_s) / self._period_s
            )
            before_s = time_s
        return samples / self.rate_hz

    @cached_property
    def _rising_runs(self) -> list[tuple[Floats, Floats]]:
        """(times, samples) to interpolate between, for each stretch in which time only rises."""
        assert self._stamps_s is not None
        runs: list[list[Floats]] = [[]]
        edges = sorted({0, *self._jumps, *dict(self.gaps), len(self._stamps_s)})
        for start, end in pairwise(edges):
            knots = self._knots(self._stamps_s[start:end]) + np.array([[0], [start]])
            if self._jumps.get(start, 0) < 0:
                runs.append([])
            elif runs[-1]:
                due_s = min(runs[-1][-1][0, -1] + self._period_s, knots[0, 0])
                runs[-1].append(np.array([[due_s], [start]]))
            runs[-1].append(knots)
        return [(np.maximum.accumulate(times_s), at) for times_s, at in map(np.hstack, runs)]

    def _knots(self, stamps_s: Floats) -> Floats:
        """(2, knots): times, and their samples."""
        if (np.diff(stamps_s) > self._period_s / 3).all():
            return np.array([stamps_s, np.arange(len(stamps_s))])
        # A line through each half minute or so evens out jitter, and follows a clock's drift.
        knots, start = [], 0
        for part in np.array_split(stamps_s, max(round(len(stamps_s) / self.rate_hz / 30), 1)):
            middle_s = float(part[0] + (part - part[0]).mean())
            half_s = (len(part) - 1) / 2 * self._period_s
            knots += [(middle_s - half_s, start), (middle_s + half_s, start + len(part) - 1)]
            start += len(part)
        return np.array(knots).T


def _learned_counter(numbers: Floats) -> PacketCounter | None:
    """How the board counts, from each sample's number. None if that is no steady counter."""
    if not (np.abs(numbers) < 2**53).all() or (numbers % 1).any():
        return None
    starts = np.flatnonzero(np.diff(numbers, prepend=np.nan))
    if len(starts) < _FEWEST_PACKETS:
        return None
    packets, size = numbers[starts].astype(np.int64), _commonest(np.diff(starts))
    step, lowest, highest = _commonest(np.diff(packets)), int(packets.min()), packets.max()
    if step not in (1, 2) or size > 64:
        return None
    counter = PacketCounter(_cycle(packets, step) // step, step, size, lowest)
    if size == 2 and lowest == 0 and (highest == 100 or (highest == 200 and 50 not in packets)):
        counter = GanglionCounter()
    return counter if counter.regular_steps(numbers)[1].mean() >= 0.5 else None


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _cycle(packets: Ints, step: int) -> int:
    """After how many numbers it starts again, or 0 if it never does."""
    steps = np.diff(packets)
    falls = step - steps[steps < 0]
    if not len(falls):
        return 0
    span = int(packets.max() - packets.min()) + step
    if np.count_nonzero(falls == _commonest(falls)) > max(len(falls) / 2, 1):
        return _commonest(falls)
    return next((cycle for cycle in _CYCLES if span <= cycle < 2 * span), 0)
