"""Sums up, for each target, all that tells a gaze from alpha, an artefact or a gaze that has ended.

No cue depends on the EEG's rate or unit. `judge.npz` is fitted to these very columns, so any
change to them, or to what feeds them, needs `python -m benchmarks.fit_judge`.
"""

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.adaptive.algebra import shift_in, squared
from bcid.decoders.adaptive.gaze import GazeFilter
from bcid.decoders.adaptive.lines import SPANS
from bcid.decoders.adaptive.listener import Evidence, Listener
from bcid.decoders.adaptive.responses import HARMONICS, by_target

LOG_ODDS, LASTED, LOG_CLARITY = 0, 27, -1  # columns

_SPANS_SHOWN = [1, 4, 7, SPANS - 1]
_GROUPS = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1]])  # of harmonics
_NEWS_SHOWN = [0, 1, 2, 5]
_SECOND_BLOCKS = 4
_LASTING_BLOCKS = 40
_HABIT_BLOCKS = 120
_LONG_KEPT = 0.94  # of a sum that reaches further back than the longest span
# A third of a hertz to either side, where a steady response cancels and a spindle does not.
_BESIDE = np.exp(2j * np.pi * np.outer([-1, 1], np.arange(SPANS)) / SPANS)
_ALPHA_HZ, _ALPHA_WIDTH_HZ = 10.0, 2.5
_MOST_CHANNELS = 8  # that the judge was fitted on
_NO_RIVAL = -30.0


class Cues:
    def __init__(self, frequencies_hz: tuple[float, ...]) -> None:
        n_targets = len(frequencies_hz)
        self._in_alpha = np.exp(-(((np.array(frequencies_hz) - _ALPHA_HZ) / _ALPHA_WIDTH_HZ) ** 2))
        self._is_self = np.eye(n_targets, dtype=bool)
        self._bursts, self._presence = np.zeros((2, n_targets))
        self.restart()

    def restart(self) -> None:
        """Forget the evidence, but not the subject's habits."""
        self._news = np.zeros((len(self._in_alpha), max(_NEWS_SHOWN) + 1))
        self._lasted = np.zeros(len(self._in_alpha))
        self._long_values = np.zeros((1, 1, 1), complex)
        self._long_weights = self._long_variances = np.zeros((1, 1))

    def after(self, evidence: Evidence, listener: Listener, gaze: GazeFilter) -> Floats:
        """(targets, cues). Call it once for each block."""
        of_harmonics = evidence.of_lines.reshape(-1, HARMONICS, SPANS)
        whole, log_odds = of_harmonics[:, :, -1].sum(axis=1), gaze.log_odds()
        shift_in(self._news, evidence.newest[:, -1])
        self._lasted += (gaze.chances - self._lasted) / _LASTING_BLOCKS
        self._presence += (np.arcsinh(np.maximum(whole, 0)) - self._presence) / _HABIT_BLOCKS
        return np.column_stack(
            [
                log_odds,
                (_GROUPS @ of_harmonics[:, :, _SPANS_SHOWN]).reshape(len(whole), -1),
                self._news.cumsum(axis=1)[:, _NEWS_SHOWN],
                *self._steadiness(listener),
                *self._noise(listener),
                self._presence,
                self._lasted,
                self._best_rival(log_odds),
                self._best_rival(whole),
                *self._experience(listener, gaze),
            ]
        )

    def _steadiness(self, listener: Listener) -> list[Floats]:
        """Whether the lines keep their phase: over a longer time, off tune, and in any pattern."""
        values, weights = listener.lines.values, listener.lines.weights
        self._long_values = _LONG_KEPT * self._long_values + values[:, :1]
        self._long_weights = _LONG_KEPT * self._long_weights + weights[:, :1]
        self._long_variances = _LONG_KEPT**2 * self._long_variances + weights[:, :1]
        gain = self._long_weights / (self._long_variances + 1e-9)
        total = weights.sum(axis=1, keepdims=True) + 1e-9
        ratios = by_target(
            listener.ratios(
                np.hstack([self._long_values * gain[:, :, np.newaxis], _BESIDE @ values]),
                np.hstack([self._long_weights * gain, total, total]),
            )
        )
        power = _excess(squared(values.sum(axis=1)) / total) * listener.standing.credit
        return [ratios[:, 0], ratios[:, 1:].max(axis=1), power.reshape(-1, HARMONICS)[:, :2]]

    def _noise(self, listener: Listener) -> list[Floats]:
        """How loud and how bursty each target's own frequency is, for this subject."""
        lines = listener.lines
        values, weights = lines.values[::HARMONICS], lines.weights[::HARMONICS]
        loud = _excess(squared(values) / (weights[:, :, np.newaxis] + 1e-9))
        burst = np.maximum(loud[:, :_SECOND_BLOCKS].mean(axis=1), 0) ** 2
        self._bursts += (burst - self._bursts) / min(listener.n_blocks, _HABIT_BLOCKS)
        return [
            loud.mean(axis=1),
            weights[:, :_SECOND_BLOCKS].mean(axis=1),
            np.log(lines.noise_levels[::HARMONICS]),
            self._bursts,
            self._in_alpha,
        ]

    def _experience(self, listener: Listener, gaze: GazeFilter) -> list[Floats]:
        """What is known of this subject's responses, and whether they are driving just now."""
        gazed = listener.responses.counts.reshape(-1, HARMONICS).max(axis=1) / 8
        of_all = [
            np.log1p(gazed.sum()),
            gaze.pause_log_odds(),
            listener.n_blocks / (listener.n_blocks + _HABIT_BLOCKS / 2),
            np.log(min(listener.lines.values.shape[2], _MOST_CHANNELS)),
        ]
        clarity = np.log(listener.responses.clarity)
        shared = np.full((len(gazed), len(of_all)), of_all)
        return [np.log1p(gazed), shared, listener.responses.proof, clarity]

    def _best_rival(self, values: Floats) -> Floats:
        best: Floats = np.where(self._is_self, _NO_RIVAL, values).max(axis=1)
        return best


def _excess(powers: Floats) -> Floats:
    """How far (..., channels) lie above noise of unit power, in standard deviations."""
    excess: Floats = (powers.sum(axis=-1) - powers.shape[-1]) / powers.shape[-1] ** 0.5
    return excess
