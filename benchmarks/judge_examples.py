"""The cues that `adaptive` draws from EEG whose gazes are known, to fit and to score its judge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from bcid.common.arrays import Floats, Ints, NamedArrays
from bcid.decoders.adaptive.decoder import AdaptiveDecoder, AdaptiveSettings
from bcid.decoders.base import Setup, Window
from bcid.recording.model import Recording
from benchmarks.no_flicker import REST_SETS, TARGETS_HZ
from benchmarks.planted import AWAY, plant

DARK_S = 10.0
_PLANTINGS = 3  # of each recording
_CHANNEL_COUNTS = (1, 2, 3, 4, 4, 4, 4, 6, 8, 8)
_LAG_S = 0.06  # a change of gaze cannot show before this much of it has been heard


@dataclass(frozen=True)
class Heard:
    cues: Floats  # (steps, targets, cues)
    best: Ints  # (steps,): the target that scored highest
    gazes: Ints  # (steps,)


@dataclass(frozen=True)
class Examples:
    at_rest: dict[str, list[Heard]]  # for each choice of targets
    planted: list[Heard]


def hear(
    setup: Setup, eeg: Floats, gazes: Ints, dark_s: float, state: NamedArrays | None = None
) -> tuple[Heard, NamedArrays]:
    """Each step after the dark, and what the decoder learned. `gazes` never reach the decoder."""
    decoder = AdaptiveDecoder(setup, AdaptiveSettings())
    if state:
        decoder.restore(state)
    length, usable = decoder.window_samples, np.ones(len(eeg), bool)
    dark = np.arange(eeg.shape[1]) < dark_s * setup.rate_hz
    ends = np.arange(length, eeg.shape[1], decoder.step_s * setup.rate_hz).round().astype(int)
    cues, best, heard = [], [], []
    for before, end in pairwise([0, *ends.tolist()]):
        part = slice(end - length, end)
        window = Window(eeg[:, part], usable, before > 0, end - before, dark=dark[part])
        verdict = decoder.decide(window)
        if decoder.cues is not None and not dark[end - 1]:
            cues.append(decoder.cues)
            best.append(verdict.scores.argmax())
            heard.append(gazes[end - round(_LAG_S * setup.rate_hz)])
    return Heard(np.array(cues, np.float32), np.array(best), np.array(heard)), decoder.state()


def at_rest(recording: Recording, frequencies_hz: tuple[float, ...], mains_hz: float) -> Heard:
    setup = Setup(recording.rate_hz, frequencies_hz, len(recording.eeg), mains_hz)
    return hear(setup, recording.eeg, np.full(recording.eeg.shape[1], AWAY), DARK_S)[0]


def with_gazes(
    recordings: Sequence[Recording], mains_hz: float, rng: np.random.Generator
) -> Iterator[Heard]:
    """A made-up subject for each recording. Some take a break, and return with what was learned."""
    for recording, following in pairwise([*recordings, recordings[0]]):
        n_channels, rate_hz = rng.choice(_CHANNEL_COUNTS), recording.rate_hz
        eeg = rng.permutation(recording.eeg)[:n_channels]
        if n_channels > len(eeg):  # another person's channels stand in for a larger cap's
            length = min(eeg.shape[1], following.eeg.shape[1])
            eeg = np.vstack([eeg[:, :length], following.eeg[: n_channels - len(eeg), :length]])
        dark_s = rng.choice([0, DARK_S, DARK_S])
        planted = plant(eeg, rate_hz, dark_s, rng)
        setup = Setup(rate_hz, planted.frequencies_hz, len(eeg), mains_hz)
        cut = round(eeg.shape[1] * rng.choice([0.6, 1]))
        heard, state = hear(setup, planted.eeg[:, :cut], planted.gazes[:cut], dark_s)
        yield heard
        if cut < eeg.shape[1] and rng.random() < 0.5:
            yield hear(setup, planted.eeg[:, cut:], planted.gazes[cut:], 0, state)[0]
        elif cut < eeg.shape[1]:
            yield hear(setup, eeg[:, cut:], np.full(eeg.shape[1] - cut, AWAY), DARK_S, state)[0]


def examples_of(name: str, data: Path) -> Examples:
    rest = REST_SETS[name]
    recordings = [recording for _, recording in rest.recordings(data)]
    still = {
        targets: [at_rest(recording, hz, rest.mains_hz) for recording in recordings]
        for targets, hz in TARGETS_HZ.items()
    }
    planted: list[Heard] = []
    for planting in range(_PLANTINGS):
        rng = np.random.default_rng([list(REST_SETS).index(name), planting])
        planted += with_gazes(recordings, rest.mains_hz, rng)
    return Examples(still, planted)
