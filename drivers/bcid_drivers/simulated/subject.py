"""A simulated person's EEG, made about as hard to decode as a real one's."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from bcid.ports import Floats

# On the head seen from above, in head radii, with the nose towards +y.
POSITIONS = {
    "O1": (-0.31, -0.95),
    "O2": (0.31, -0.95),
    "Oz": (0.0, -1.0),
    "POz": (0.0, -0.75),
    "PO3": (-0.33, -0.73),
    "PO4": (0.33, -0.73),
    "Pz": (0.0, -0.5),
    "Cz": (0.0, 0.0),
    "PO7": (-0.59, -0.81),
    "PO8": (0.59, -0.81),
    "P3": (-0.41, -0.52),
    "P4": (0.41, -0.52),
    "P7": (-0.81, -0.59),
    "P8": (0.81, -0.59),
    "Fz": (0.0, 0.5),
    "Fp1": (-0.31, 0.95),
}
_SITES = np.array(list(POSITIONS.values()))
_HOP_S = 2.0
_N_BACKGROUND_SOURCES = 24
_N_ALPHA_SOURCES = 2
_HARMONIC_GAINS = np.array([1.0, 0.55, 0.2])
_RESPONSE_UV = 2.6
_RISE_S = 0.12
LAG_S = 0.15  # from the light's phase to the response's
_BLINK_S = 0.3
_BLINKS_PER_S = 0.25


def _spread(centre: Floats, width: float) -> Floats:
    """How strongly each electrode sees a source: (electrodes,), or (electrodes, sources)."""
    distances = np.linalg.norm(_SITES[:, np.newaxis] - np.atleast_2d(centre), axis=2)
    gains: Floats = np.squeeze(1 / (1 + (distances / width) ** 2))
    return gains


@dataclass
class _Gaze:
    start_s: float  # of the response
    frequency_hz: float | None
    # (lag samples,): the light's lead over a steady `frequency_hz`, on its way to the cortex.
    leads_cycles: Floats

    def follow(self, n_samples: int, leads_cycles: Floats | None) -> Floats:
        """The next leads to arrive. A light that is out of view is taken to go on steadily."""
        if leads_cycles is None:
            leads_cycles = np.full(n_samples, self.leads_cycles[-1])
        whole = np.concatenate([self.leads_cycles, leads_cycles])
        self.leads_cycles = whole[n_samples:]
        return whole[:n_samples]


class SimulatedSubject:
    """Each seed is another person: their own alpha, scalp patterns and frequency response.

    `alpha` and `response` scale those two, and `take` gives the same person on another day.
    """

    def __init__(
        self,
        seed: int = 0,
        rate_hz: float = 256.0,
        mains_hz: float = 50.0,
        *,
        alpha: float = 1.0,
        response: float = 1.0,
        alpha_hz: float | None = None,
        take: int = 0,
        labels: tuple[str, ...] = tuple(POSITIONS)[:8],
    ) -> None:
        person = np.random.default_rng([seed, 0])
        self.rate_hz, self.labels = rate_hz, labels
        self.alpha_hz = float(person.uniform(9, 11.5))
        self.alpha_hz = alpha_hz or self.alpha_hz
        self.delay_s = float(person.uniform(0.2, 0.35))
        self._rows = [list(POSITIONS).index(label) for label in labels]
        self._mains_hz, self._response = mains_hz, response
        self._peaks_hz = person.uniform([7, 14, 22], [14, 22, 33])
        self._peak_gains = person.uniform(0.3, 1.0, 3)
        self._ripple_phases = person.uniform(0, 2 * np.pi, 2)
        self._background = 4.5 * _spread(person.uniform(-1, 1, (_N_BACKGROUND_SOURCES, 2)), 0.45)
        self._alpha = 4.5 * alpha * _spread(person.normal([0, -0.65], 0.2, (2, 2)), 0.5)
        self._evoked = _spread(person.normal([0, -1.0], 0.08, (len(_HARMONIC_GAINS), 2)), 0.4)
        self._evoked_phases = person.normal(0, 0.3, self._evoked.shape) + person.uniform(0, 6, 3)
        self._mains = person.uniform(2, 8, len(POSITIONS))
        self._offsets = person.normal(0, 200, len(POSITIONS))
        self._rng = np.random.default_rng([seed, 1, take])
        self._hop = round(_HOP_S * rate_hz)
        self._count = 0
        self._tail = self._new_block()[:, self._hop :]
        self._ready = np.empty((len(self._tail), 0))
        self._n_lag = round(LAG_S * rate_hz)
        self._gazes = deque([_Gaze(-np.inf, None, np.zeros(self._n_lag))], maxlen=8)

    def response_uv(self, frequency_hz: float) -> float:
        """The fundamental's amplitude: a few resonances and a ripple, fading with frequency."""
        resonance = self._peak_gains @ np.exp(-(((frequency_hz - self._peaks_hz) / 3.5) ** 2))
        ripple = 1 + 0.15 * np.sin(frequency_hz * np.array([0.9, 2.1]) + self._ripple_phases).sum()
        fading = (15 / max(frequency_hz, 10)) ** 0.7
        return float(self._response * _RESPONSE_UV * (0.35 + resonance) * ripple * fading)

    def eeg(
        self, n_samples: int, frequency_hz: float | None, phases_cycles: Floats | None = None
    ) -> Floats:
        """The next (channels, samples) in µV, looking at that flicker or, for None, at none.

        Given the light's phase at each sample, the response follows that, `LAG_S` later.
        """
        times_s = (self._count + np.arange(n_samples)) / self.rate_hz
        if frequency_hz != self._gazes[-1].frequency_hz:
            start_s = self._count / self.rate_hz + self.delay_s
            self._gazes.append(_Gaze(start_s, frequency_hz, np.zeros(self._n_lag)))
        leads_cycles = None
        if frequency_hz and phases_cycles is not None:
            leads_cycles = phases_cycles - frequency_hz * (times_s + self._n_lag / self.rate_hz)
        self._count += n_samples
        ongoing = self._ongoing(n_samples)
        eeg, alpha, attention = ongoing[: len(POSITIONS)], ongoing[-3:-1], ongoing[-1]
        looking = np.zeros(n_samples)
        ends_s = [*(gaze.start_s for gaze in self._gazes), np.inf][1:]
        for gaze, end_s in zip(self._gazes, ends_s, strict=True):
            if (seen_hz := gaze.frequency_hz) and n_samples and times_s[0] < end_s + 10 * _RISE_S:
                strength = _risen(times_s - gaze.start_s) - _risen(times_s - end_s)
                arrived = gaze.follow(n_samples, leads_cycles if end_s == np.inf else None)
                response = self._evoke(seen_hz, times_s + arrived / seen_hz)
                eeg += response * strength * np.exp(0.3 * attention)
                looking += strength
        eeg += self._alpha @ alpha * (1 - 0.3 * looking)  # alpha falls under attention
        if self._mains_hz < self.rate_hz / 2:
            eeg += np.outer(self._mains, np.sin(2 * np.pi * self._mains_hz * times_s))
        chosen: Floats = (eeg + self._offsets[:, np.newaxis])[self._rows]
        return chosen

    def _evoke(self, frequency_hz: float, times_s: Floats) -> Floats:
        lines_hz = frequency_hz * np.arange(1, len(_HARMONIC_GAINS) + 1)
        gains = self.response_uv(frequency_hz) * _HARMONIC_GAINS * (lines_hz < self.rate_hz / 2)
        patterns = self._evoked * gains * np.exp(1j * self._evoked_phases)
        response: Floats = (patterns @ np.exp(2j * np.pi * np.outer(lines_hz, times_s))).real
        return response

    def _ongoing(self, n_samples: int) -> Floats:
        """What goes on whatever the gaze. Blocks overlap, so chunk sizes change nothing."""
        parts = [self._ready]
        while sum(part.shape[1] for part in parts) < n_samples:
            block = self._new_block()
            parts.append(self._tail + block[:, : self._hop])
            self._tail = block[:, self._hop :]
        joined = np.hstack(parts) if len(parts) > 1 else self._ready
        self._ready = joined[:, n_samples:]
        return joined[:, :n_samples].copy()

    def _new_block(self) -> Floats:
        """Each electrode's background, then the alpha sources, then attention: (rows, 2 hops)."""
        length = 2 * self._hop
        bins_hz = np.fft.rfftfreq(length, 1 / self.rate_hz)

        def noise(n_sources: int, power: Floats) -> Floats:
            spectra = np.fft.rfft(self._rng.normal(size=(n_sources, length)))
            return np.fft.irfft(spectra * np.sqrt(power / power.mean()), length)

        pink = np.maximum(bins_hz, 1) ** -1.3
        eeg = self._background @ noise(_N_BACKGROUND_SOURCES, pink) + 2.5 * noise(len(_SITES), pink)
        eeg += self._rng.normal(0, 0.8 * np.sqrt(self.rate_hz / 256), eeg.shape)
        blink = np.outer(
            150 * _spread(np.array([0, 1.2]), 0.6), np.hanning(round(_BLINK_S * self.rate_hz))
        )
        for _ in range(self._rng.poisson(_BLINKS_PER_S * _HOP_S)):
            start = self._rng.integers(length - blink.shape[1])
            eeg[:, start : start + blink.shape[1]] += blink
        alpha = noise(_N_ALPHA_SOURCES, 1 / (1 + ((bins_hz - self.alpha_hz) / 0.6) ** 2) ** 1.5)
        attention = noise(1, np.exp(-((bins_hz / 0.3) ** 2)))
        # Overlapping sine windows keep the power constant.
        taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
        block: Floats = np.vstack([eeg, alpha, attention]) * taper
        return block


def _risen(elapsed_s: Floats) -> Floats:
    share: Floats = -np.expm1(-np.maximum(elapsed_s, 0) / _RISE_S)
    return share
