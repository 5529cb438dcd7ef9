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
_LOG_PRIOR = np.log(((_OFFSETS_HZ == 0) + 1 / len(_OFFSETS_HZ)) / 2)
_LEAST_SHIFT = 0.01  # cycles


class Challenges:
    """All times are seconds of EEG, and go on through a restart."""

    def __init__(self, evidence: Evidence, constants: Constants) -> None:
        self._evidence, self._constants = evidence, constants
        n_targets = len(evidence.lights.shifts)
        self._passed_s = np.full(n_targets, math.inf)  # how long ago
        # The log-likelihood ratio for a spur, summed over the challenges since the last pass
        self._doubts: Floats = np.zeros(n_targets)
        self.restart()

    def restart(self) -> None:
        shifts = self._evidence.lights.shifts
        self._shifts = np.repeat(shifts[:, np.newaxis], self._constants.span_blocks + 1, axis=1)
        self._open: dict[int, tuple[int, int]] = {}  # by target: its blocks before and after

    def allows(self, target: int, is_new: bool, is_sure: bool) -> bool:
        """Whether a command may start or go on. Where it can, a doubtful one waits for a pass."""
        if not self._evidence.lights.can_be_challenged:
            return True
        doubt, constants = self._doubts[target], self._constants
        if not is_new:
            return bool(doubt < constants.fail_margin)
        is_vouched = is_sure and self._is_steering and doubt < constants.pass_margin
        return bool(is_vouched or self._passed_s[target] < _BEFORE_BLOCKS * BLOCK_S)

    def wanted(self, target: int | None, is_allowed: bool) -> int | None:
        """The target to challenge now, given the one that seems to be looked at."""
        if target is None or self._open or not self._evidence.lights.can_be_challenged:
            return None
        if self._doubts[target] >= self._constants.pass_margin or not self._is_steering:
            return target
        # Not at once, so that the brief gazes of a turn are left alone.
        coverage = self._evidence.gaze.coverage[target]
        has_lasted = coverage[_BEFORE_BLOCKS // (1 if is_allowed else 2)] > coverage[0] / 2
        is_due = self._passed_s[target] > self._constants.challenge_every_s or not is_allowed
        return target if has_lasted and is_due else None

    @property
    def _is_steering(self) -> bool:
        return bool(self._passed_s.min() < self._constants.steering_s)

    def update(self) -> None:
        """After each block."""
        self._passed_s += BLOCK_S
        shift_in(self._shifts, self._evidence.lights.shifts)
        is_moving = np.abs(self._shifts[:, 0] - self._shifts[:, 1]) > _LEAST_SHIFT
        for target in np.flatnonzero(is_moving).tolist():
            covered = np.count_nonzero(self._evidence.gaze.coverage[target, 1:] > 0.25)
            self._open.setdefault(target, (min(max(int(covered), 2), _BEFORE_BLOCKS), 0))
        for target, (n_before, n_after) in list(self._open.items()):
            self._open[target] = (n_before, n_after + 1)
            has_left = self._evidence.gaze.chances.argmax() != target
            is_last = has_left or n_after + 1 == _AFTER_BLOCKS
            is_decided = not is_moving[target] and self._test(
                target, n_before, n_after + 1, is_last
            )
            if is_decided or is_last:
                del self._open[target]

    def _accounts(self, target: int, n_before: int, n_after: int) -> tuple[Floats, Floats]:
        """Log-likelihood ratios for a signal that follows, ends, or stays at each offset.

        The second array is (harmonics, offsets), for one that stays on a single line.
        """
        evidence, own = self._evidence, _lines_at(target)
        ages = np.arange(min(n_before + n_after, self._constants.span_blocks))
        values, weights = evidence.lines.values[:, ages], evidence.lines.weights[:, ages]
        unshifted = np.exp(2j * np.pi * np.outer(lines_of(np.ones(1)), self._shifts[target, ages]))
        sums = np.ones((len(values), 2 + len(_OFFSETS_HZ), len(ages)), complex)
        sums[:, 1, :n_after] = 0
        drifts = np.exp(2j * np.pi * BLOCK_S * np.outer(_OFFSETS_HZ, ages))
        sums[own, 2:] = unshifted[:, np.newaxis] * drifts
        # The response's lag is not known exactly, so the blocks of the shift tell nothing.
        steps = np.abs(np.diff(self._shifts[target, : len(ages) + 1]))
        sums[:, :, np.flatnonzero(steps > _LEAST_SHIFT)] = 0
        totals, total_weights = sums @ values, (np.abs(sums) @ weights[..., np.newaxis])[..., 0]
        ratios: Floats = evidence.trust * evidence.ratios(totals, total_weights)[own]
        # The evidence is on all lines, as a response's is, or on just one, as a spur's is.
        either = np.logaddexp(ratios.sum(axis=0), ratios.max(axis=0) - np.log(HARMONICS))
        return either, ratios[:, 2:]

    def _test(self, target: int, n_before: int, n_after: int, is_last: bool) -> bool:
        """Whether it has passed or failed."""
        evidence, own = self._evidence, _lines_at(target)
        either, steady = self._accounts(target, n_before, n_after)
        follows, ended, stays = either[0], either[1], np.logaddexp.reduce(either[2:] + _LOG_PRIOR)
        constants, responses = self._constants, evidence.responses
        # No sum of undecided challenges fails a target without fresh evidence.
        doubt, most = self._doubts[target], constants.fail_margin - constants.pass_margin
        # A pass must also beat the one offset that fits best, however unlikely that is.
        rival = max(stays + doubt, ended, either[2:].max() - constants.pass_margin / 2)
        if follows - rival > constants.pass_margin:
            self._passed_s[target], self._doubts[target] = 0.0, 0.0
            responses.confirmed.copy_from(responses.learned, own)
            evidence.standing.clear(target)
            return True
        if stays + min(doubt, most) - max(follows, ended) > constants.fail_margin:
            self._passed_s[target], self._doubts[target] = math.inf, constants.fail_margin
            responses.learned.copy_from(responses.confirmed, own)
            for order in np.flatnonzero(steady.max(axis=1) > steady.max() / 2).tolist():
                offset_hz = _OFFSETS_HZ[steady[order].argmax()]
                evidence.standing.suspect(target * HARMONICS + order, offset_hz, stays - follows)
            return True
        if is_last:  # too noisy to decide alone, and so it stops nothing
            added = max(stays, ended) - max(follows, ended)
            self._doubts[target] = min(max(doubt + added, 0.0), max(doubt, most))
        return False


def _lines_at(target: int) -> slice:
    return np.s_[target * HARMONICS : (target + 1) * HARMONICS]
