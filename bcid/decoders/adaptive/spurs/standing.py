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
from bcid.decoders.adaptive.constants import BLOCK_S, HARMONICS, Constants
from bcid.decoders.adaptive.spurs.gaze_lengths import GazeLengths
from bcid.decoders.adaptive.spurs.peaks import strong_peaks
from bcid.decoders.base import Muting, MutingCause

_WINDOW_BLOCKS = 16  # in one update
_UPDATE_BLOCKS = 8  # between updates
_OFFSETS_HZ = np.linspace(-1.5, 1.5, 25)

# From one update to the next.

_MUTED_CREDIT, _FREED_CREDIT = 0.5, 0.75
_TELLING_HARMONICS = 2  # hold most of a response, so their muting is reported

_NEARBY = np.abs(np.subtract.outer(_OFFSETS_HZ, _OFFSETS_HZ)) < 0.3

_TEETH = np.flatnonzero(np.abs(_OFFSETS_HZ) == 1)


class Block(NamedTuple):
    eeg: Floats  # (channels, samples), not whitened
    values: Complexes  # (lines, channels), in noise that is about white
    weight: float  # the power of that noise


class Standing:
    """`credit` (lines,) is how far each line counts, from 0 to 1. `comb` (lines, 1) is the power
    of steady noise that each line must stand out from."""

    def __init__(self, lines_hz: Floats, rate_hz: float, constants: Constants) -> None:
        self._constants = constants
        self.credit: Floats = np.ones(len(lines_hz))
        self.comb: Floats = np.zeros((len(lines_hz), 1))
        self.muted: tuple[Muting, ...] = ()
        self._causes: dict[int, MutingCause] = {}  # of each line that is muted
        self._lines_hz = lines_hz
        self.gazes = GazeLengths(len(lines_hz) // HARMONICS, BLOCK_S)
        self._window_s = _WINDOW_BLOCKS * BLOCK_S
        self._chances = np.zeros((len(lines_hz), len(_OFFSETS_HZ)))
        self._recent_odds = np.zeros((len(lines_hz), 1))  # the highest, for a spur on the line
        self._blocks: deque[Block] = deque(maxlen=_WINDOW_BLOCKS)
        self._grid_hz, self._rate_hz = np.add.outer(lines_hz, _OFFSETS_HZ), rate_hz
        self._n_new, self._dark, self._can_challenge = 0, False, False
        self._contrast = self._n_teeth = 0.0
        self._turns = np.exp(-2j * np.pi * BLOCK_S * np.outer(_OFFSETS_HZ, range(_WINDOW_BLOCKS)))
        apart_hz = np.subtract.outer(self._grid_hz, lines_hz)
        near = (
            np.abs(apart_hz)
            < self._constants.spur_reach_hz + self._constants.clock_error * lines_hz
        )
        self._may_be_gaze = np.asarray(near.any(axis=2))
        self._is_whole = np.abs(lines_hz - np.round(lines_hz))[:, np.newaxis] < 0.1
        steps = np.exp(
            -np.abs(np.subtract.outer(_OFFSETS_HZ, _OFFSETS_HZ)) / self._constants.spur_wander_hz
        )
        steps *= self._constants.spur_wanders / steps.sum(axis=1, keepdims=True)
        self._steps = (1 - self._constants.spur_ends) * (
            steps + (1 - self._constants.spur_wanders) * np.eye(len(steps))
        )

    def add(self, block: Block, dark: bool, can_challenge: bool) -> None:
        self._can_challenge = can_challenge
        if dark != self._dark:
            self.restart()
            self._dark = dark
            if dark:
                self._suspect_all()
                self.gazes.end()
            else:
                self._drop_unconfirmed()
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

    def suspect(self, line: int, offset_hz: float, log_ratio: float) -> None:
        """A challenge has shown a spur at this offset, with this log-likelihood ratio."""
        chances, at = self._chances[line], np.abs(_OFFSETS_HZ - offset_hz).argmin()
        chances[at] = max(chances[at], self._constants.spur_suspicion)
        none = max(1 - chances.sum(), 1e-9)
        chances[at] *= np.exp(min(log_ratio, 2 * self._constants.spur_evidence_cap))
        chances /= none + chances.sum()
        self._causes[line] = "challenge"
        self._set_credit()
        self._note_muting()

    def clear(self, target: int) -> None:
        """It has followed a challenge, so its evidence is a gaze's."""
        self.gazes.length_s[target] = 0

    def _growth(self) -> Floats:
        """(lines, 1). A line that a challenge could still clear earns no suspicion by staying."""
        has_failed = [self._causes.get(line) == "challenge" for line in range(len(self.credit))]
        grows = np.array(has_failed) | (not self._can_challenge)
        return np.where(grows, self._constants.spur_growth, 1.0)[:, np.newaxis]

    def _is_overlong(self) -> Mask:
        """(lines,): those of a gaze that has lasted for longer than any person's."""
        return np.repeat(self.gazes.length_s > self._constants.longest_gaze_s, HARMONICS)

    def _is_gaze(self) -> Mask:
        """(lines, offsets): where the latest blocks hold a gaze.

        A muted line that seems looked at may be alpha, unless the subject is steering.
        """
        looked_at = np.repeat(self.gazes.away_s < self._window_s, HARMONICS)
        believed = (self.credit > _MUTED_CREDIT) | self.gazes.is_steering
        believed &= looked_at & ~self._is_overlong() & (not self._dark)
        is_gaze: Mask = believed[:, np.newaxis] & self._may_be_gaze
        return is_gaze

    def _suspect_all(self) -> None:
        self._chances += self._constants.spur_suspicion * self._none() / len(_OFFSETS_HZ)

    def _drop_unconfirmed(self) -> None:
        """Drop what the dark did not bear out, or the first gaze would seem to confirm it."""
        shown = (self._chances @ _NEARBY / self._constants.spur_confirmed) ** 6
        self._chances *= shown / (1 + shown)
        self._recent_odds[:] = 0

    def _update(self) -> None:
        values = np.stack([block.values for block in self._blocks], axis=1)
        total = sum(block.weight for block in self._blocks)
        power = squared(self._turns[:, : len(self._blocks)] @ values).sum(axis=2) / total
        ratios = (
            _spur_ratios(power, total, values.shape[2], self._constants)
            * self._n_new
            / len(self._blocks)
        )
        peaks = ratios.max(axis=1, keepdims=True, initial=self._constants.spur_evidence_cap)
        ratios = np.where(ratios > 0, ratios * self._constants.spur_evidence_cap / peaks, ratios)
        hidden = strong_peaks(
            [block.eeg for block in self._blocks],
            self._rate_hz,
            self._grid_hz,
            self._constants.spur_prominence,
        )
        self._follow(np.where(hidden, self._constants.spur_evidence_cap, ratios))
        self._measure_comb(power)
        self._note_muting()
        self._n_new = 0

    def _follow(self, ratios: Floats) -> None:
        before = self._chances @ self._steps + self._constants.spur_begins * self._none() / len(
            _OFFSETS_HZ
        )
        # A gaze explains its own lines, so their presence is no evidence of a spur.
        after = before * np.exp(np.where(self._is_gaze(), np.minimum(ratios, 0), ratios))
        none = 1 - before.sum(axis=1, keepdims=True)
        was, now = ((c * self._may_be_gaze).sum(axis=1, keepdims=True) for c in (before, after))
        if not self._dark:
            # A gaze that is too weak to be found would explain a line just as well, so its
            # presence does little more than win back what its absence has lately lost.
            most = np.maximum(was, self._recent_odds * none) * self._growth()
            most[self._is_overlong()] = np.inf
            after /= np.where(self._may_be_gaze, np.maximum(now / most, 1), 1)
            now = np.minimum(now, most)
        odds = now / none
        self._recent_odds = np.maximum(
            odds * (self._recent_odds / odds) ** self._constants.spur_regained, odds
        )
        self._chances = after / (none + after.sum(axis=1, keepdims=True))
        self._set_credit()

    def _set_credit(self) -> None:
        near = self._chances[:, np.abs(_OFFSETS_HZ) < self._constants.spur_reach_hz].sum(axis=1)
        self.credit = (1 - near) / (1 - near + self._constants.spur_cost * near)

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
        self._contrast = self._constants.comb_kept * self._contrast + float(contrasts.sum())
        self._n_teeth = self._constants.comb_kept * self._n_teeth + len(contrasts)
        excess = (self._contrast - self._constants.comb_doubt * self._n_teeth**0.5) / (
            self._n_teeth + 1e-12
        )
        self.comb = self._is_whole * self._constants.comb_power * max(excess, 0.0)

    def _none(self) -> Floats:
        none: Floats = np.maximum(1 - self._chances.sum(axis=1, keepdims=True), 0)
        return none


def _spur_ratios(power: Floats, total: float, n_channels: int, constants: Constants) -> Floats:
    """Log-likelihood ratios (lines, offsets) of a spur against none, from the power at each."""
    floor = np.maximum(np.median(power, axis=1, keepdims=True) / n_channels, 1)
    spread = 1 + total * np.reshape(constants.spur_powers, (-1, 1, 1)) / n_channels**0.5
    ratios: Floats = (power / floor * (1 - 1 / spread) - n_channels * np.log(spread)).max(axis=0)
    return ratios
