"""Checks that the joins neither spoil a response nor make one: python -m benchmarks.drive.joins"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.common.arrays import Floats
from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.pipeline.pipeline import Decision
from bcid.ports import IDLE
from bcid.recording.model import Recording
from bcid.study.scoring import decode, target_name
from benchmarks.datasets import DEFAULT_FOLDER, SETS, Run
from benchmarks.drive.people import RECORDED_SETS, Person, RecordedSet, load_people
from benchmarks.drive.phases import phased
from benchmarks.drive.sight import Delayed, Flicker

_DECODER = "adaptive"


def with_random_phases(person: Person) -> Person:
    """What the joins would give if they took no care of the phase."""
    rng = person.rng(0, "phases")
    pieces = (replace(piece, phase_cycles=rng.random()) for piece in person.pieces)
    return replace(person, pieces=tuple(pieces))


def with_rest_as_gazes(person: Person) -> Person:
    """Rest, phased and reused as gazes are. Whatever a decoder finds there, the method made."""
    pieces = [piece for piece in person.pieces if not piece.frequency_hz]
    rests, rng = [piece.eeg for piece in pieces], person.rng(0, "sham")
    gazes_hz = [piece.frequency_hz for piece in person.pieces if piece.frequency_hz]
    for frequency_hz in sorted(set(gazes_hz)):
        chosen = rng.permutation(len(rests))[: gazes_hz.count(frequency_hz)]
        pieces += phased([rests[n] for n in chosen], frequency_hz, person.rate_hz)
    return replace(person, pieces=tuple(pieces))


def spliced_like(run: Run, person: Person, seed: int) -> Recording:
    """The run's own order and timing of gazes, made of the person's pieces."""
    times_s = np.arange(run.recording.eeg.shape[1]) / person.rate_hz
    lights_hz = np.zeros_like(times_s)
    for trial in run.trials:
        lights_hz[(trial.start_s <= times_s) & (times_s < trial.end_s)] = trial.frequency_hz or 0
    flicker, second = Flicker(lights_hz, lights_hz * times_s), round(person.rate_hz)
    cortex = Delayed(person.cortex(seed), person.rate_hz)
    eeg = np.hstack([cortex.eeg(flicker[n : n + second]) for n in range(0, len(flicker), second)])
    return _recording(eeg, person)


def shares_percent(
    recorded: RecordedSet, runs: Sequence[Run], person: Person | None, decoder: str = _DECODER
) -> tuple[float, float]:
    """Right commands as gazes end, and any command as rests end. With no person, as recorded."""
    labelled, settings = SETS[recorded.labelled], decoder_settings(decoder, step_s=0.25)
    right, moving = [], []
    for seed, run in enumerate(runs):
        recording = spliced_like(run, person, seed) if person else run.recording
        channels = recording.channels if person else labelled.channels
        decisions = decode(recording, labelled.frequencies_hz, settings, channels)
        times_s = [decision.t for decision in decisions]
        for _, end_s, frequency_hz in recorded.spans(run):
            command = decisions[np.searchsorted(times_s, end_s, side="right") - 1].command
            if frequency_hz:
                right.append(command == target_name(frequency_hz))
            else:
                moving.append(command != IDLE)
    return 100 * float(np.mean(right)), 100 * float(np.mean(moving))


def starts_at_rest(person: Person) -> tuple[int, int]:
    """In a planted person's rest as it was recorded, and in as much of it spliced."""
    whole = np.hstack([piece.eeg for piece in person.pieces])
    spliced = person.cortex(0).eeg(Flicker.steady(0, 0, whole.shape[1], person.rate_hz))
    set_up = (list(person.targets.values()), decoder_settings(_DECODER))
    recordings = (_recording(whole, person), _recording(spliced, person))
    before, after = (_starts(decode(r, *set_up, r.channels, dark_s=10)) for r in recordings)
    return before, after


def _recording(eeg: Floats, person: Person) -> Recording:
    return Recording(eeg, person.rate_hz, tuple(f"E{n}" for n in range(len(eeg))))


def _starts(decisions: Sequence[Decision]) -> int:
    return sum(IDLE != now.command != before.command for before, now in pairwise(decisions))


def _print_checks(data: Path) -> None:
    print(
        "| Person | Right, as recorded (%) | Spliced | At random phases | Rest as gazes "
        "| Moving at rest, as recorded (%) | Spliced |\n" + "|---" * 7 + "|"
    )
    for folder, recorded in RECORDED_SETS.items():
        rows = {}
        for name, runs in recorded.runs(data).items():
            person = recorded.person(name, runs)
            variants = (None, person, with_random_phases(person), with_rest_as_gazes(person))
            right, moving = zip(*(shares_percent(recorded, runs, v) for v in variants), strict=True)
            rows[name] = [*right, *moving[:2]]
        rows[f"**{folder}**"] = np.mean(list(rows.values()), axis=0).tolist()
        for name, cells in rows.items():
            print(f"| {name} | {' | '.join(f'{cell:.0f}' for cell in cells)} |", flush=True)
    people = load_people(kinds=["planted"], data=data)
    before, after = np.sum([starts_at_rest(person) for person in people], axis=0)
    print(f"\nStarts in the planted people's rest: {before} as recorded, and {after} spliced.")


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(data: Path) -> None:
    try:
        with threadpool_limits(1):
            _print_checks(data)
    except InputError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
