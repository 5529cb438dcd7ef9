"""Asks for challenges, and tests whether a target's evidence follows its light through one."""

import math

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.adaptive.algebra import shift_in
from bcid.decoders.adaptive.constants import BLOCK_S, HARMONICS, Constants
from bcid.decoders.adaptive.evidence import Evidence
from bcid.decoders.adaptive.lines import lines_of

_BEFORE_BLOCKS, _AFTER_BLOCKS = 8, 12  # the most that a test reads on each side of the shift
_OFFSETS_HZ = np.linspace(-0.75, 0.75, 13)  # a spur that is off the line drifts as if it followed
_VOUCHED_PERIODS = 5  # of `challenge_every_s`: how long a pass shows that the subject is steering


class Challenges:
    """All times are seconds of EEG, and go on through a restart."""

    def __init__(self, evidence: Evidence, constants: Constants) -> None:
        self._evidence, self._constants = evidence, constants
        n_targets = len(evidence.lights.shifts)
        self._passed_s = np.full(n_targets, math.inf)  # how long ago
        self._idle_s, self._has_failed = math.inf, False
        self.restart()

    def restart(self) -> None:
        shifts = self._evidence.lights.shifts
        self._shifts = np.repeat(shifts[:, np.newaxis], self._constants.span_blocks, axis=1)
        self._open: dict[int, tuple[int, int]] = {}  # by target: its blocks before and after

    def allows(self, is_new: bool) -> bool:
        """Whether a command may start, or go on. After a rest it waits for a passed challenge."""
        if not self._evidence.lights.can_be_challenged:
            return True
        every_s, passed_s = self._constants.challenge_every_s, self._passed_s.min()
        is_steering = self._idle_s < every_s and passed_s < _VOUCHED_PERIODS * every_s
        return bool(is_steering or passed_s < every_s) if is_new else not self._has_failed

    def wanted(self, likeliest: int | None) -> int | None:
        """The target to challenge now, given the one that seems to be looked at."""
        if likeliest is None or self._open or not self._evidence.lights.can_be_challenged:
            return None
        if not self.allows(is_new=True):
            return likeliest
        # Not at once, so that the brief gazes of a turn are left alone.
        has_lasted = self._evidence.gaze.coverage[likeliest, _BEFORE_BLOCKS] > 0.5
        is_due = self._passed_s[likeliest] > self._constants.challenge_every_s
        return likeliest if has_lasted and is_due else None

    def update(self, is_driving: bool) -> None:
        """After each block."""
        self._passed_s += BLOCK_S
        self._idle_s = 0.0 if is_driving else self._idle_s + BLOCK_S
        shift_in(self._shifts, self._evidence.lights.shifts)
        for target in np.flatnonzero(np.abs(self._shifts[:, 0] - self._shifts[:, 1]) > 0.01):
            covered = np.count_nonzero(self._evidence.gaze.coverage[target, 1:] > 0.25)
            self._open.setdefault(int(target), (min(max(int(covered), 2), _BEFORE_BLOCKS), 0))
        for target, (n_before, n_after) in list(self._open.items()):
            self._open[target] = (n_before, n_after + 1)
            has_settled = abs(self._shifts[target, 0] - self._shifts[target, 1]) <= 0.01
            is_decided = has_settled and self._test(target, n_before, n_after + 1)
            has_left = self._evidence.gaze.chances.argmax() != target
            if is_decided or has_left or n_after + 1 == _AFTER_BLOCKS:
                del self._open[target]

    def _test(self, target: int, n_before: int, n_after: int) -> bool:
        """Whether it has passed or failed. The third outcome is that the evidence has ended."""
        evidence, own = self._evidence, np.s_[target * HARMONICS : (target + 1) * HARMONICS]
        ages = np.arange(n_before + n_after)
        values, weights = evidence.lines.values[:, ages], evidence.lines.weights[:, ages]
        unshifted = np.exp(2j * np.pi * np.outer(lines_of(np.ones(1)), self._shifts[target, ages]))
        sums = np.ones((len(values), 2 + len(_OFFSETS_HZ), len(ages)), complex)
        sums[:, 1, :n_after] = 0
        sums[own, 2:] = unshifted[:, None] * np.exp(
            2j * np.pi * BLOCK_S * np.outer(_OFFSETS_HZ, ages)
        )
        ratios: Floats = evidence.ratios(sums @ values, (np.abs(sums) @ weights[..., None])[..., 0])
        follows, ended = evidence.trust * ratios[own, :2].sum(axis=0)
        steady = evidence.trust * ratios[own, 2:]
        # A spur's harmonics are off by different amounts, so each line may take its own offset.
        stays = max(steady.sum(axis=0).max(), steady.max())
        margin, responses = self._constants.challenge_margin, evidence.responses
        if follows - max(stays, ended) > margin:
            self._passed_s[target], self._has_failed = 0.0, False
            responses.confirmed.copy_from(responses.learned, own)
            evidence.standing.clear(target)
        elif stays - max(follows, ended) > margin:
            self._passed_s[:], self._has_failed = math.inf, True
            responses.learned.copy_from(responses.confirmed, own)
            for order in np.flatnonzero(steady.max(axis=1) > steady.max() / 2):
                offset_hz = _OFFSETS_HZ[steady[order].argmax()]
                evidence.standing.suspect(target * HARMONICS + order, offset_hz, stays - follows)
        else:
            return False
        return True
