"""Learns from a file's column of packet numbers how its board counts."""

import numpy as np

from bcid.common.arrays import Floats, Ints
from bcid.common.packet_counter import GanglionCounter, PacketCounter

_CYCLES = (100, 101, 128, 129, 200, 201, 256, 2**16)  # of OpenBCI's, Emotiv's and Muse's boards
_FEWEST_PACKETS = 8


def learned_counter(numbers: Floats) -> PacketCounter | None:
    """From each sample's number. None if that is no steady counter."""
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
