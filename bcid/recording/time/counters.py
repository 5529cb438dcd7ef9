"""The losses that a packet counter shows. How it counts is learned from its own values.

What is believed follows the BrainFlow driver, so that a file reads as its stream did.
"""

import numpy as np

from bcid.common.arrays import Floats, Ints

_CYCLES = (100, 101, 128, 129, 200, 201, 256, 2**16)  # of OpenBCI's, Emotiv's and Muse's boards
_FEWEST_PACKETS = 8
_SHORT_S, _LONG_S = 0.1, 1.0


def counted_losses(
    numbers: Floats, rate_hz: float, stamps_s: Floats | None, jumps: dict[int, float]
) -> dict[int, int] | None:
    """The samples lost before each sample that follows a loss. None if it is no steady counter."""
    if not (np.abs(numbers) < 2**53).all() or (numbers % 1).any():
        return None
    starts = np.flatnonzero(np.diff(numbers, prepend=np.nan))
    if len(starts) < _FEWEST_PACKETS:
        return None
    packets, size = numbers[starts].astype(np.int64), _commonest(np.diff(starts))
    if size == 2 and packets.min() == 0 and packets.max() == 200 and 50 not in packets:
        packets[packets > 0] -= 100  # a Ganglion may count 0, then 101 to 200
    steps = np.diff(packets)
    step = _commonest(steps)
    regular = (steps == step) & (np.diff(starts) == size)
    if step not in (1, 2) or regular.mean() < 0.5 or size > 64:
        return None
    cycle = _cycle(packets, step)
    skips = (steps - step) % cycle if cycle else steps - step
    # One misnumbered packet leaves the count as it should be at the next.
    pairs = skips[:-1] + skips[1:]
    undone = (skips[:-1] != 0) & ((pairs % cycle if cycle else pairs) == 0)
    skips[:-1][undone] = skips[1:][undone] = 0
    losses, lowest = {}, packets.min()
    for packet in np.flatnonzero(skips).tolist():
        index, lost = int(starts[packet + 1]), int(skips[packet]) // step * size
        in_cycle = cycle // step * size
        may_be_no_loss = (
            lost < 0
            or 0 < in_cycle < 2 * lost
            or (lost > _SHORT_S * rate_hz and packets[packet + 1] == lowest)
        )
        if stamps_s is None:
            losses[index] = 0 if may_be_no_loss else lost
            continue
        waited = float(stamps_s[index] - stamps_s[index - 1]) * rate_hz
        if index in jumps and in_cycle:  # only the stamps can tell of whole turns
            lost += in_cycle * max(round((jumps[index] * rate_hz - lost) / in_cycle), 0)
        if lost < 0 and index in jumps:
            losses[index] = max(round(jumps[index] * rate_hz), 0)
        elif lost > 0 and (waited > lost / 2 or not (may_be_no_loss or lost > _LONG_S * rate_hz)):
            losses[index] = lost
    return losses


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
