"""Endless EEG from recorded pieces, joined so that the response keeps the light's phase."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, iirnotch, sosfiltfilt, tf2sos

from bcid.common.arrays import Floats
from benchmarks.drive.sight import Flicker

FADE_S = 0.2
_SEARCH_S = 0.25  # of starts, among which the one with the nearest phase is taken
_MOST_SLIP_CYCLES = 1 / 8  # between a piece and the light, before another piece takes over
_GAIN_SPREAD = 0.001  # the daemon stops for a source that repeats samples bit for bit
_LOWEST_HZ = 1.0
_NOTCH_WIDTH_HZ = 1.5


@dataclass(frozen=True)
class Piece:
    eeg: Floats  # (channels, samples)
    frequency_hz: float = 0.0  # of the light that was looked at; 0 at rest
    phase_cycles: float = 0.0  # of the response, at the first sample


def without_drift_and_mains(eeg: Floats, rate_hz: float, mains_hz: float) -> Floats:
    """Both would jump at each join, which would spread them over all frequencies."""
    sections = [butter(2, _LOWEST_HZ, "highpass", fs=rate_hz, output="sos")]
    for line_hz in np.arange(mains_hz, rate_hz / 2, mains_hz):
        sections.append(tf2sos(*iirnotch(line_hz, line_hz / _NOTCH_WIDTH_HZ, rate_hz)))
    cleaned: Floats = sosfiltfilt(np.vstack(sections), eeg)
    return cleaned


class Splicer:
    """Plays a gaze at the light in view, or rest. The size of the chunks changes nothing.

    Every piece of a frequency is played once before any is played again, each from a random start.
    """

    def __init__(self, pieces: Sequence[Piece], rate_hz: float, rng: np.random.Generator) -> None:
        self._rate_hz, self._rng = rate_hz, rng
        self._pieces: dict[float, list[Piece]] = defaultdict(list)
        for piece in pieces:
            self._pieces[piece.frequency_hz].append(piece)
        self._gazes_hz = np.array([hz for hz in self._pieces if hz])
        self._unplayed: dict[float, list[int]] = defaultdict(list)
        self._played: Counter[float] = Counter()  # samples
        n_fade = round(FADE_S * rate_hz)
        self._fade_rad = np.pi / 2 * (np.arange(n_fade) + 0.5) / n_fade
        self._ahead = self._draw(0.0, 0.0)
        self._n_fading = 0  # samples until the last join is over

    def eeg(self, flicker: Flicker) -> Floats:
        parts = []
        while len(flicker):
            n_fitting = self._n_fitting(flicker)
            if not n_fitting:
                self._join(flicker.frequencies_hz[0], flicker.phases_cycles[0])
                n_fitting = max(self._n_fitting(flicker), 1)
            parts.append(self._play(n_fitting))
            flicker = flicker[n_fitting:]
        return np.hstack(parts)

    def reuse(self) -> float:
        """How many times over the most used kind of piece has been played."""
        return max(
            self._played[hz] / sum(piece.eeg.shape[1] for piece in pieces)
            for hz, pieces in self._pieces.items()
        )

    def _recorded_hz(self, lights_hz: Floats) -> Floats:
        """A light that is nudged off its frequency is followed by joining more often."""
        if not lights_hz.any():
            return lights_hz
        nearest = np.abs(np.subtract.outer(lights_hz, self._gazes_hz)).argmin(axis=1)
        return np.where(lights_hz > 0, self._gazes_hz[nearest], 0.0)

    def _n_fitting(self, flicker: Flicker) -> int:
        """For how many samples the present piece can go on, with enough left to fade out."""
        ahead = self._ahead
        flicker = flicker[: ahead.eeg.shape[1] - len(self._fade_rad)]
        fits = self._recorded_hz(flicker.frequencies_hz) == ahead.frequency_hz
        if ahead.frequency_hz:
            own = Flicker.steady(
                ahead.frequency_hz, ahead.phase_cycles, len(flicker), self._rate_hz
            )
            slips_cycles = _apart_cycles(own.phases_cycles, flicker.phases_cycles)
            slips_cycles[: self._n_fading] = 0  # or a challenge would bring join upon join
            fits &= slips_cycles < _MOST_SLIP_CYCLES
        return len(fits) if fits.all() else int(fits.argmin())

    def _play(self, n_samples: int) -> Floats:
        piece, self._ahead = self._ahead, self._from(self._ahead, n_samples)
        self._played[piece.frequency_hz] += n_samples
        self._n_fading = max(self._n_fading - n_samples, 0)
        return piece.eeg[:, :n_samples]

    def _join(self, light_hz: float, phase_cycles: float) -> None:
        new = self._draw(float(self._recorded_hz(np.array([light_hz]))[0]), phase_cycles)
        eeg, fade = new.eeg * self._rng.normal(1, _GAIN_SPREAD), slice(len(self._fade_rad))
        # Sine and cosine keep the power of two unrelated backgrounds constant.
        eeg[:, fade] *= np.sin(self._fade_rad)
        eeg[:, fade] += np.cos(self._fade_rad) * self._ahead.eeg[:, fade]
        self._ahead = Piece(eeg, new.frequency_hz, new.phase_cycles)
        self._n_fading = len(self._fade_rad)

    def _draw(self, frequency_hz: float, phase_cycles: float) -> Piece:
        pieces, unplayed = self._pieces[frequency_hz], self._unplayed[frequency_hz]
        if not unplayed:
            unplayed += self._rng.permutation(len(pieces)).tolist()
        piece = pieces[unplayed.pop()]
        earliest = self._rng.integers(piece.eeg.shape[1] // 3)
        starts = earliest + np.arange(round(_SEARCH_S * self._rate_hz))
        phases_cycles = piece.phase_cycles + frequency_hz * starts / self._rate_hz
        return self._from(piece, starts[_apart_cycles(phases_cycles, phase_cycles).argmin()])

    def _from(self, piece: Piece, start: int) -> Piece:
        phase_cycles = piece.phase_cycles + piece.frequency_hz * start / self._rate_hz
        return Piece(piece.eeg[:, start:], piece.frequency_hz, phase_cycles)


def _apart_cycles(first: Floats, second: Floats | float) -> Floats:
    apart: Floats = np.abs((first - second + 0.5) % 1 - 0.5)
    return apart
