"""The samples that an amplifier's packet counter shows to be lost, live and in files alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bcid.common.arrays import Floats, Ints, Mask

_SHORT_S, _LONG_S = 0.1, 1.0


def _packet_starts(numbers: Floats) -> Ints:
    return np.flatnonzero(numbers[1:] != numbers[:-1]) + 1


@dataclass
class PacketCounter:
    """How a board numbers its packets. All samples of a packet have its number."""

    cycle: int  # the packets after which it starts again; 0 if it never does
    step: int = 1
    samples: int = 1  # in a packet
    lowest: int = 0
    highest: float = math.inf

    @property
    def cycle_samples(self) -> int:
        return self.cycle * self.samples

    def regular_steps(self, numbers: Floats) -> tuple[Ints, Mask]:
        """Where each packet after the first starts, and whether it came as it should."""
        starts = _packet_starts(numbers)
        is_next = self._lost(numbers[starts - 1], numbers[starts]) == 0
        return starts, is_next & (np.diff(starts, prepend=0) == self.samples)

    def losses(
        self,
        numbers: Floats,
        rate_hz: float,
        stamps_s: Floats | None,
        jumps_s: Mapping[int, float] | None = None,
    ) -> dict[int, int]:
        """The samples lost before each sample that follows a loss; 0 where that is not known.

        `numbers` and `stamps_s` are (samples,). `jumps_s` has the stamps' lasting jumps, by sample.
        """
        starts = _packet_starts(numbers)
        before, after = numbers[starts - 1], numbers[starts]
        if not (skips := self._lost(before, after)).any():
            return {}
        # One misnumbered packet leaves the count as it should be at the next.
        is_misnumbered = (skips[:-1] != 0) & (self._lost(before[:-1], after[1:]) == self.samples)
        skips[:-1][is_misnumbered] = skips[1:][is_misnumbered] = 0
        losses, cycle = {}, self.cycle_samples
        for index, lost in zip(
            starts[skips != 0].tolist(), skips[skips != 0].tolist(), strict=True
        ):
            may_be_a_step_back = lost < 0 or 0 < cycle < 2 * lost
            may_be_a_restart = lost > _SHORT_S * rate_hz and numbers[index] == self.lowest
            is_doubtful = may_be_a_step_back or may_be_a_restart
            if stamps_s is None:
                losses[index] = 0 if is_doubtful else lost
                continue
            if jumps_s and index in jumps_s:
                jump = jumps_s[index] * rate_hz
                if lost < 0:
                    losses[index] = max(round(jump), 0)
                    continue
                if cycle:  # only the stamps can tell of whole cycles
                    lost += cycle * max(round((jump - lost) / cycle), 0)
            # Stamps may be taken on arrival, which is too uneven to confirm a short loss.
            has_passed = (stamps_s[index] - stamps_s[index - 1]) * rate_hz > lost / 2
            if lost > 0 and (has_passed or not (is_doubtful or lost > _LONG_S * rate_hz)):
                losses[index] = lost
        return losses

    def _lost(self, before: Floats, after: Floats) -> Ints:
        """The samples between packets. Negative where the board does not count like that."""
        with np.errstate(invalid="ignore"):
            lost = self._samples_between(before, after)
            fits = (lost % 1 == 0) & ((after - before) % self.step == 0)
        is_in_range = np.maximum(before, after) <= self.highest
        is_in_range &= np.minimum(before, after) >= self.lowest
        return np.where(fits & is_in_range, lost, -1).astype(np.int64)

    def _samples_between(self, before: Floats, after: Floats) -> Floats:
        packets = (after - before) / self.step - 1
        return (packets % self.cycle if self.cycle else packets) * self.samples


class GanglionCounter(PacketCounter):
    """Firmware 3 counts 0 to 99, or 100 to 199.

    Firmware 2 counts 1 to 100, or 101 to 200, after a packet 0 that holds a single sample.
    """

    def __init__(self) -> None:
        super().__init__(100, samples=2, highest=200)
        self._has_firmware_2 = False

    @property
    def cycle_samples(self) -> int:
        return 201 if self._has_firmware_2 else 200

    def _samples_between(self, before: Floats, after: Floats) -> Floats:
        self._has_firmware_2 |= bool(((before == 200) | ((before == 100) & (after == 0))).any())
        if not self._has_firmware_2:
            return super()._samples_between(before, after)
        # The place of each packet's first sample in the cycle
        start, end = (np.where(n == 0, 0, (n - 1) % 100 * 2 + 1) for n in (before, after))
        return np.asarray((end - start - np.where(before == 0, 1, 2)) % self.cycle_samples)
