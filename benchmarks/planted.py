"""Plants simulated responses in real EEG without flicker, which gives gazes with exact labels."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter, stft

from bcid.common.arrays import Complexes, Floats, Ints

AWAY = -1
_HARMONIC_POWERS = np.array([1.0, 0.75, 0.25, 0.1])
_CONTROL_HZ = 32  # the rate at which a response's strength and phase are drawn


@dataclass(frozen=True)
class Planted:
    eeg: Floats  # (channels, samples)
    frequencies_hz: tuple[float, ...]
    gazes: Ints  # (samples,): the target that the cortex is answering, or AWAY


def plant(eeg: Floats, rate_hz: float, dark_s: float, rng: np.random.Generator) -> Planted:
    """A made-up subject, with targets and habits of their own, who starts after `dark_s`."""
    frequencies_hz = random_targets_hz(rng)
    n_points = int(eeg.shape[1] / rate_hz * _CONTROL_HZ) + 2
    gazes = _gazes(n_points, len(frequencies_hz), dark_s, rng)
    times_s, points_s = np.arange(eeg.shape[1]) / rate_hz, np.arange(n_points) / _CONTROL_HZ
    bins_hz, _, spectra = stft(eeg, rate_hz, nperseg=round(rate_hz), detrend="linear")
    # In one block of 0.25 s, over the noise. One subject in ten is far clearer than the rest.
    power = np.exp(rng.normal(-0.2, 0.8)) * (30 ** rng.random() if rng.random() < 0.1 else 1)
    powers = power * _HARMONIC_POWERS * np.exp(rng.normal(0, 0.7, len(_HARMONIC_POWERS)))
    shared = _pattern(len(eeg), rng)
    rise_s, unrest, clock = rng.uniform(0.1, 0.6), rng.uniform(0.1, 0.5), rng.normal(1, 0.001)
    most_aside = rng.choice([0, 0.3]) / max(power, 1) ** 0.25
    planted = eeg.astype(float)
    for target, frequency_hz in enumerate(frequencies_hz):
        looking = gazes == target
        strength = np.minimum(_lagging(looking, rise_s), _lagging(looking, 0.12))
        strength *= np.exp(unrest * _slow_noise(n_points, rng) - unrest**2)
        gaze_numbers = np.cumsum(np.diff(looking.astype(int), prepend=0) > 0)
        phases = rng.uniform(0, 2 * np.pi, gaze_numbers[-1] + 1)[gaze_numbers]
        strength *= rng.lognormal(0, 0.2, gaze_numbers[-1] + 1)[gaze_numbers]
        # A light at the edge of view is answered too, though faintly.
        strength = np.maximum(strength, rng.uniform(0, most_aside) * (points_s > dark_s))
        wander = 0.6 * unrest * _slow_noise(n_points, rng)
        for order, line_power in enumerate(powers, 1):
            if order * frequency_hz < 0.45 * rate_hz:
                course = strength * np.exp(1j * (order * phases + order**0.5 * wander))
                wave = np.interp(times_s, points_s, course)
                wave *= np.exp(2j * np.pi * order * frequency_hz * clock * times_s)
                pattern = shared + 0.7 * _pattern(len(eeg), rng)
                pattern *= (line_power * np.exp(rng.normal(0, 0.6))) ** 0.5 / np.linalg.norm(
                    pattern
                )
                root = _noise_root(spectra[:, np.abs(bins_hz - order * frequency_hz) <= 3])
                planted += np.outer(root @ pattern, wave).real
    for _ in range(rng.integers(1, 4) * (dark_s > 0 and rng.random() < 0.25)):
        # A steady spur that is too weak for the dark to show plainly.
        spur_hz = rng.choice(frequencies_hz) * rng.integers(1, 5)
        if spur_hz < 0.45 * rate_hz:
            root = _noise_root(spectra[:, np.abs(bins_hz - spur_hz) <= 3])
            pattern = root @ _pattern(len(eeg), rng) * rng.lognormal(-0.7, 0.4)
            planted += np.outer(pattern, np.exp(2j * np.pi * spur_hz * times_s)).real
    return Planted(planted, frequencies_hz, gazes[(times_s * _CONTROL_HZ).astype(int)])


def random_targets_hz(rng: np.random.Generator) -> tuple[float, ...]:
    """Two to six, a hertz or more apart, and none a harmonic of another."""
    count, top_hz = rng.choice([2, 3, 4, 4, 4, 4, 6]), rng.choice([16, 22, 32])
    while True:
        drawn = np.round(4 * np.exp(rng.uniform(np.log(5), np.log(top_hz), count))) / 4
        whole = np.round(drawn) if rng.random() < 0.5 else drawn
        apart_hz = np.abs(np.subtract.outer(np.outer([1, 2, 3], whole), whole))
        if (apart_hz < 0.9).sum() == count:
            return tuple(whole.tolist())


def _gazes(n_points: int, n_targets: int, dark_s: float, rng: np.random.Generator) -> Ints:
    """Gazes of a second to a minute, with no break between them, a pause, or a long rest."""
    gazes = np.full(n_points, AWAY)
    usual_s, at_s = rng.uniform(3, 7), dark_s + rng.exponential(8) * (rng.random() < 0.8)
    while at_s * _CONTROL_HZ < n_points:
        length_s = rng.uniform(15, 60) if rng.random() < 0.08 else usual_s * rng.lognormal(0, 0.35)
        gazes[int(at_s * _CONTROL_HZ) : int((at_s + length_s) * _CONTROL_HZ)] = rng.integers(
            n_targets
        )
        breaks_s = [0, rng.uniform(1, 5), rng.uniform(5, 45)]
        at_s += length_s + rng.choice(breaks_s, p=[0.25, 0.6, 0.15])
    return gazes


def _lagging(looking: Floats, lag_s: float) -> Floats:
    kept = np.exp(-1 / (lag_s * _CONTROL_HZ))
    lagged: Floats = lfilter([1 - kept], [1, -kept], looking)
    return lagged


def _slow_noise(n_points: int, rng: np.random.Generator) -> Floats:
    noise: Floats = gaussian_filter1d(rng.normal(size=n_points), 0.6 * _CONTROL_HZ)
    noise /= noise.std()
    return noise


def _pattern(n_channels: int, rng: np.random.Generator) -> Complexes:
    drawn: Complexes = rng.normal(0.5, 1, n_channels) + 0.5j * rng.normal(size=n_channels)
    return drawn / np.linalg.norm(drawn)


def _noise_root(spectra: Complexes) -> Floats:
    """From (channels, bins, seconds), the amplitudes that equal the noise in a block of 0.25 s."""
    vectors = spectra.reshape(len(spectra), -1)
    loudness = np.linalg.norm(vectors, axis=0) + 1e-300
    vectors = vectors * np.minimum(np.median(loudness) / loudness, 1)  # artefacts and alpha
    powers, axes = np.linalg.eigh((vectors @ vectors.conj().T).real / vectors.shape[1])
    root: Floats = 3.8 * (axes * np.sqrt(np.maximum(powers, 0))) @ axes.T
    return root
