"""Follows standing lines: the spurs of an amplifier or a room, which no light has caused.

Each line has a small hidden Markov model, whose states are "no spur" and a spur at each offset
nearby. Spurs wander by a hertz in a minute, so one that is beside a line now can be on it later.
"""

from collections import deque
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bcid.common.arrays import Complexes, Floats, Mask
from bcid.decoders.adaptive.algebra import squared
from bcid.decoders.adaptive.responses import HARMONICS
from bcid.decoders.adaptive.spurs.gaze_lengths import GazeLengths
from bcid.decoders.adaptive.spurs.peaks import strong_peaks
from bcid.decoders.base import Muting, MutingCause

_HEARD_BLOCKS = 16  # in one update
_UPDATE_BLOCKS = 8  # between updates
_OFFSETS_HZ = np.linspace(-1.5, 1.5, 25)
_POWERS = np.array([0.16, 0.6, 3.0])  # of a weak, a plain and a strong spur, as of a response
_SUREST = 4.0  # log-likelihood ratio of one update, so that one loud burst makes no spur
_ON_LINE_HZ = 0.4  # a spur this near passes for a response, and a response for a spur
_CLOCK_ERROR = 0.012

# From one update to the next.
_WANDERS = 0.5
_WANDER_HZ = 0.15
_BEGINS = 1e-6
_ENDS = 0.003
_RECENT_KEPT = 0.9  # of the log odds that a line has lost
_GROWTH = 1 / 0.9  # of the odds, under flicker, for a line that is there with no gaze to explain it

_LONGEST_GAZE_S = 180.0  # a longer one is a spur. With a frame, a dark check comes sooner.
_MUTED_CREDIT, _FREED_CREDIT = 0.5, 0.75
_TELLING_HARMONICS = 2  # hold most of a response, so their muting is reported

_SUSPICION = 0.05  # the chance of a spur near each line, at the start of a dark spell
_NEARBY = np.abs(np.subtract.outer(_OFFSETS_HZ, _OFFSETS_HZ)) < 0.3
_BORNE_OUT = 0.025  # the chance of a spur nearby, at the end of a dark spell
_WARINESS = 20.0  # how much worse it is to obey a spur than to ignore a line

_TEETH = np.flatnonzero(np.abs(_OFFSETS_HZ) == 1)
_COMB_KEPT = 0.97
_COMB_DOUBT = 0.8  # about two standard errors of one tooth's contrast
_COMB_POWER = 2.0  # of a tooth, for each unit of contrast


class Block(NamedTuple):
    eeg: Floats  # (channels, samples), not whitened
    values: Complexes  # (lines, channels), in noise that is about white
    weight: float  # the power of that noise


class Standing:
    """`credit` (lines,) is how far each line counts, from 0 to 1. `comb` (lines, 1) is the power
    of steady noise that each line must stand out from."""

    def __init__(self, lines_hz: Floats, block_s: float, rate_hz: float) -> None:
        self.credit: Floats = np.ones(len(lines_hz))
        self.comb: Floats = np.zeros((len(lines_hz), 1))
        self.muted: tuple[Muting, ...] = ()
        self._causes: dict[int, MutingCause] = {}  # of each line that is muted
        self._lines_hz = lines_hz
        self.gazes = GazeLengths(len(lines_hz) // HARMONICS, block_s)
        self._heard_s = _HEARD_BLOCKS * block_s
        self._chances = np.zeros((len(lines_hz), len(_OFFSETS_HZ)))
        self._recent_odds = np.zeros((len(lines_hz), 1))  # the highest, for a spur on the line
        self._blocks: deque[Block] = deque(maxlen=_HEARD_BLOCKS)
        self._grid_hz, self._rate_hz = np.add.outer(lines_hz, _OFFSETS_HZ), rate_hz
        self._n_new, self._dark = 0, False
        self._contrast = self._n_teeth = 0.0
        self._turns = np.exp(-2j * np.pi * block_s * np.outer(_OFFSETS_HZ, range(_HEARD_BLOCKS)))
        apart_hz = np.subtract.outer(self._grid_hz, lines_hz)
        near = np.abs(apart_hz) < _ON_LINE_HZ + _CLOCK_ERROR * lines_hz
        self._may_be_gaze = np.asarray(near.any(axis=2))
        self._is_whole = np.abs(lines_hz - np.round(lines_hz))[:, np.newaxis] < 0.1
        steps = np.exp(-np.abs(np.subtract.outer(_OFFSETS_HZ, _OFFSETS_HZ)) / _WANDER_HZ)
        steps *= _WANDERS / steps.sum(axis=1, keepdims=True)
        self._steps = (1 - _ENDS) * (steps + (1 - _WANDERS) * np.eye(len(steps)))

    def add(self, block: Block, dark: bool) -> None:
        if dark != self._dark:
            self.restart()
            self._dark = dark
            if dark:
                self._suspect()
                self.gazes.end()
            else:
                self._acquit()
        self._blocks.append(block)
        self._n_new += 1
        if self._n_new == _UPDATE_BLOCKS:
            self._update()

    def restart(self) -> None:
        """The next block does not follow on from the last."""
        if self._dark and self._n_new >= _UPDATE_BLOCKS / 2:  # the dark is too short to waste
            self._update()
        self._blocks.clear()
        self._n_new = 0

    def _is_overlong(self) -> Mask:
        """(lines,): those of a gaze that has lasted for longer than any person's."""
        return np.repeat(self.gazes.length_s > _LONGEST_GAZE_S, HARMONICS)

    def _is_gaze(self) -> Mask:
        """(lines, offsets): where the latest blocks hold a gaze.

        A muted line that seems looked at may be alpha, unless the subject is steering.
        """
        looked_at = np.repeat(self.gazes.away_s < self._heard_s, HARMONICS)
        believed = (self.credit > _MUTED_CREDIT) | self.gazes.is_steering
        believed &= looked_at & ~self._is_overlong() & (not self._dark)
        is_gaze: Mask = believed[:, np.newaxis] & self._may_be_gaze
        return is_gaze

    def _suspect(self) -> None:
        self._chances += _SUSPICION * self._none() / len(_OFFSETS_HZ)

    def _acquit(self) -> None:
        """Drop what the dark did not bear out, or the first gaze would seem to confirm it."""
        shown = (self._chances @ _NEARBY / _BORNE_OUT) ** 6
        self._chances *= shown / (1 + shown)
        self._recent_odds[:] = 0

    def _update(self) -> None:
        values = np.stack([block.values for block in self._blocks], axis=1)
        total = sum(block.weight for block in self._blocks)
        power = squared(self._turns[:, : len(self._blocks)] @ values).sum(axis=2) / total
        ratios = _spur_ratios(power, total, values.shape[2]) * self._n_new / len(self._blocks)
        peaks = ratios.max(axis=1, keepdims=True, initial=_SUREST)
        ratios = np.where(ratios > 0, ratios * _SUREST / peaks, ratios)
        hidden = strong_peaks([block.eeg for block in self._blocks], self._rate_hz, self._grid_hz)
        self._follow(np.where(hidden, _SUREST, ratios))
        self._measure_comb(power)
        self._note_muting()
        self._n_new = 0

    def _follow(self, ratios: Floats) -> None:
        before = self._chances @ self._steps + _BEGINS * self._none() / len(_OFFSETS_HZ)
        # A gaze explains its own lines, so their presence is no evidence of a spur.
        after = before * np.exp(np.where(self._is_gaze(), np.minimum(ratios, 0), ratios))
        none = 1 - before.sum(axis=1, keepdims=True)
        was, now = ((c * self._may_be_gaze).sum(axis=1, keepdims=True) for c in (before, after))
        if not self._dark:
            # A gaze that is too weak to be found would explain a line just as well, so its
            # presence does little more than win back what its absence has lately lost.
            most = np.maximum(was, self._recent_odds * none) * _GROWTH
            most[self._is_overlong()] = np.inf
            after /= np.where(self._may_be_gaze, np.maximum(now / most, 1), 1)
            now = np.minimum(now, most)
        odds = now / none
        self._recent_odds = np.maximum(odds * (self._recent_odds / odds) ** _RECENT_KEPT, odds)
        self._chances = after / (none + after.sum(axis=1, keepdims=True))
        near = self._chances[:, np.abs(_OFFSETS_HZ) < _ON_LINE_HZ].sum(axis=1)
        self.credit = (1 - near) / (1 - near + _WARINESS * near)

    def _note_muting(self) -> None:
        is_overlong = self._is_overlong()
        for line, credit in enumerate(self.credit.tolist()):
            if credit > _FREED_CREDIT:
                self._causes.pop(line, None)
            elif credit < _MUTED_CREDIT and line % HARMONICS < _TELLING_HARMONICS:
                lit: MutingCause = "overlong" if is_overlong[line] else "nearby"
                self._causes.setdefault(line, "dark" if self._dark else lit)
        muted = []
        for target, group in groupby(sorted(self._causes), lambda line: line // HARMONICS):
            lines = list(group)
            lines_hz = tuple(self._lines_hz[lines].tolist())
            muted.append(Muting(target, lines_hz, self._causes[lines[0]]))
        self.muted = tuple(muted)

    def _measure_comb(self, power: Floats) -> None:
        """A tick once a second leaves a tooth at every whole hertz, each too weak to follow.

        The teeth beside the lines, taken together, tell how strong those on the lines are.
        """
        teeth, between = power[:, _TEETH], (power[:, _TEETH - 2] + power[:, _TEETH + 2]) / 2
        telling = self._is_whole & ~self._may_be_gaze[:, _TEETH]
        contrasts = ((teeth - between) / (teeth + between + 1e-12))[telling]
        self._contrast = _COMB_KEPT * self._contrast + float(contrasts.sum())
        self._n_teeth = _COMB_KEPT * self._n_teeth + len(contrasts)
        excess = (self._contrast - _COMB_DOUBT * self._n_teeth**0.5) / (self._n_teeth + 1e-12)
        self.comb = self._is_whole * _COMB_POWER * max(excess, 0.0)

    def _none(self) -> Floats:
        none: Floats = np.maximum(1 - self._chances.sum(axis=1, keepdims=True), 0)
        return none


def _spur_ratios(power: Floats, total: float, n_channels: int) -> Floats:
    """Log-likelihood ratios (lines, offsets) of a spur against none, from the power at each."""
    floor = np.maximum(np.median(power, axis=1, keepdims=True) / n_channels, 1)
    spread = 1 + total * _POWERS[:, np.newaxis, np.newaxis] / n_channels**0.5
    ratios: Floats = (power / floor * (1 - 1 / spread) - n_channels * np.log(spread)).max(axis=0)
    return ratios
