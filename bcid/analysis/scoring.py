"""Scores a decoder on a labelled recording. The labels never reach the decoder."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from bcid.arrays import NamedArrays
from bcid.decoders.base import DecoderSettings, Setup
from bcid.decoders.registry import build_decoder
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.ports import IDLE
from bcid.recording.model import Recording, Trial

GRID_S = 0.25


def target_name(frequency_hz: float) -> str:
    return f"{frequency_hz:g} Hz"


def decode(
    recording: Recording,
    frequencies_hz: Sequence[float],
    settings: DecoderSettings,
    channels: Sequence[str | int],
    reference: str | int | None = None,
    mains_hz: float = 50.0,
    state: NamedArrays | None = None,
) -> list[Decision]:
    """Every decision from the first sample on, with targets named by `target_name`."""
    montage = Montage.find(recording.channels, channels, reference)
    setup = Setup(recording.rate_hz, tuple(frequencies_hz), montage.n_channels, mains_hz)
    decoder = build_decoder(setup, settings)
    if state:
        decoder.restore(state)
    return Pipeline(decoder, montage, [target_name(f) for f in frequencies_hz]).push(recording.eeg)


@dataclass(frozen=True)
class Outcome:
    """The decision for one scored window, beside the truth (None at rest)."""

    truth: str | None
    decision: Decision


def outcomes(
    decisions: Sequence[Decision], trials: Sequence[Trial], window_ends_s: Sequence[float]
) -> list[Outcome]:
    """The decision nearest to each of `window_ends_s`, which count from a trial's start."""
    times_s = [decision.t for decision in decisions]
    found = []
    for trial in trials:
        truth = None if trial.frequency_hz is None else target_name(trial.frequency_hz)
        for end_s in window_ends_s:
            index = bisect.bisect_left(times_s, trial.start_s + end_s - GRID_S / 2)
            if index < len(decisions):
                found.append(Outcome(truth, decisions[index]))
    return found


@dataclass(frozen=True)
class Rates:
    """Shares from 0 to 1. `moves_at_rest` is None where there is no rest."""

    accuracy: float
    right: float
    wrong: float
    moves_at_rest: float | None

    @classmethod
    def of(cls, scored: Sequence[Outcome]) -> "Rates":
        looking = [outcome for outcome in scored if outcome.truth is not None]
        resting = [outcome for outcome in scored if outcome.truth is None]
        return cls(
            sum(o.decision.best == o.truth for o in looking) / len(looking),
            sum(o.decision.command == o.truth for o in looking) / len(looking),
            sum(o.decision.command not in (o.truth, IDLE) for o in looking) / len(looking),
            sum(o.decision.command != IDLE for o in resting) / len(resting) if resting else None,
        )
