"""What no public set holds, on simulated EEG: `python -m benchmarks.adaptive_simulated`."""

from collections.abc import Iterator, Sequence
from statistics import mean, median

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.common.arrays import NamedArrays
from bcid.decoders.adaptive.head_start import head_start
from bcid.decoders.base import Setup
from bcid.decoders.registry import decoder_settings
from bcid.pipeline.pipeline import Decision
from bcid.ports import IDLE
from bcid.recording.model import Recording, Trial
from bcid.study.scoring import decode, target_name
from bcid_drivers.simulated.subject import SimulatedSubject
from benchmarks.adaptive import count_moves, during, time_to_command_s

TARGETS_HZ = (10.0, 13.0, 17.0, 21.0)
CHANNELS = ("O1", "O2", "Oz", "POz")
SCANNED_HZ = (8.0, 9.5, 11.0, 12.5, 14.0, 16.0, 18.0, 20.0, 23.0, 26.0)  # none is a target
STRONG_ALPHA = 3.0  # times the usual amplitude

Script = Sequence[tuple[float, float | None]]  # seconds, and the frequency looked at


def play(
    subject: SimulatedSubject, script: Script, state: NamedArrays | None = None
) -> tuple[list[Decision], list[Trial]]:
    eeg = [subject.eeg(round(seconds * subject.rate_hz), hz) for seconds, hz in script]
    ends_s = np.cumsum([seconds for seconds, _ in script])
    trials = [Trial(end - s, end, hz) for end, (s, hz) in zip(ends_s, script, strict=True)]
    recording = Recording(np.hstack(eeg), subject.rate_hz, subject.labels)
    settings = decoder_settings("adaptive")
    return decode(recording, TARGETS_HZ, settings, subject.labels, state=state), trials


def share_of(decisions: Sequence[Decision], frequency_hz: float) -> float:
    return mean(decision.command == target_name(frequency_hz) for decision in decisions)


def long_gaze(seed: int) -> tuple[float, float]:
    """The share of a two-minute gaze's first and second halves that has its command."""
    hz = TARGETS_HZ[seed % len(TARGETS_HZ)]
    script = [(10, None), (3, hz), (60, hz), (60, hz)]
    decisions, trials = play(SimulatedSubject(seed, labels=CHANNELS), script)
    return share_of(during(decisions, trials[2]), hz), share_of(during(decisions, trials[3]), hz)


def quick_gazes(seed: int) -> float:
    """The accuracy over 60 gazes of 2 s with no break between them, as in the cued test."""
    order_hz = np.random.default_rng(seed).permutation(TARGETS_HZ * 15).tolist()
    decisions, _ = play(SimulatedSubject(seed, labels=CHANNELS), [(2, hz) for hz in order_hz])
    at_ends = [decision for decision in decisions if decision.t % 2 == 0]
    return mean(d.best == target_name(hz) for d, hz in zip(at_ends, order_hz, strict=True))


def moves_in_alpha(seed: int, quarter_s: float = 900) -> list[int]:
    """False moves in each quarter of a rest, with strong alpha right on a target."""
    subject = SimulatedSubject(seed, alpha=STRONG_ALPHA, alpha_hz=10, labels=CHANNELS)
    decisions, quarters = play(subject, [(quarter_s, None)] * 4)
    return [count_moves(during(decisions, quarter)) for quarter in quarters]


def gazes_and_rests(rounds: int, gaze_s: float = 6) -> Script:
    return [part for hz in TARGETS_HZ * rounds for part in ((6, None), (gaze_s, hz))] + [(6, None)]


def stop_times_s(seed: int, rounds: int = 5, gaze_s: float = 6) -> Iterator[float]:
    """From looking away to the first idle, wherever the robot was moving."""
    script = gazes_and_rests(rounds, gaze_s)
    decisions, trials = play(SimulatedSubject(seed, labels=CHANNELS), script)
    for gaze, rest in zip(trials[1::2], trials[2::2], strict=True):
        if during(decisions, gaze)[-1].command != IDLE:
            yield time_to_command_s(decisions, rest, IDLE)


def first_gazes(seed: int, scanned: bool) -> float:
    """The share of the first gaze at each target that has its command, for a weak response."""
    state = None
    if scanned:
        earlier = SimulatedSubject(seed, response=0.6, take=1, labels=CHANNELS)
        trials = [(hz, earlier.eeg(round(8 * earlier.rate_hz), hz)) for hz in SCANNED_HZ]
        setup = Setup(earlier.rate_hz, TARGETS_HZ, len(CHANNELS))
        state = head_start(setup, decoder_settings("adaptive"), trials)
    subject = SimulatedSubject(seed, response=0.6, labels=CHANNELS)
    decisions, parts = play(subject, gazes_and_rests(1), state)
    return mean(share_of(during(decisions, t), t.frequency_hz) for t in parts if t.frequency_hz)


@click.command()
@click.option("--subjects", type=click.IntRange(1), default=12)
@click.option("--hours", type=click.IntRange(1), default=4, help="Of rest; one a subject.")
@click.option("--first-seed", type=click.IntRange(0), default=100)
def main(subjects: int, hours: int, first_seed: int) -> None:
    """Print the simulated figures."""
    threadpool_limits(1)
    seeds = range(first_seed, first_seed + subjects)
    first, second = 100 * np.array([long_gaze(seed) for seed in seeds]).T
    print(
        f"A two-minute gaze has its command for {first.mean():.1f}% of the first minute and"
        f" {second.mean():.1f}% of the second (worst subject {second.min():.1f}%)."
    )
    print(f"Gazes of 2 s, back to back, score {100 * mean(map(quick_gazes, seeds)):.1f}%.")
    for rounds, gaze_s in ((5, 6), (1, 20)):
        stops_s = [time_s for seed in seeds for time_s in stop_times_s(seed, rounds, gaze_s)]
        print(
            f"The command ends {median(stops_s):.2f} s after a gaze of {gaze_s} s (median of "
            f"{len(stops_s)}; 90% within {np.quantile(stops_s, 0.9, method='higher'):.2f} s)."
        )
    cold, scanned = (100 * mean(first_gazes(seed, s) for seed in seeds) for s in (False, True))
    print(
        f"A weak subject's first gazes have their command for {cold:.1f}% of the time from a cold"
        f" start, and {scanned:.1f}% after a scan."
    )
    moves = np.sum([moves_in_alpha(first_seed + hour) for hour in range(hours)], axis=0)
    print(
        f"Rest with strong alpha makes {moves.sum() / hours / 12:.2f} false moves in five minutes"
        f" (by quarter of an hour, over {hours} subjects: {moves.tolist()})."
    )


if __name__ == "__main__":
    main()
