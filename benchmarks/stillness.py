"""How often `adaptive` moves when nobody looks at a light: `python -m benchmarks.stillness`.

Each recording goes through `replay --unseen`, with the dark wait, the challenges and `control`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import click
from threadpoolctl import threadpool_limits
from yaml import safe_dump

from bcid.errors import BcidError
from bcid.recording.model import Recording
from bcid.study.unseen import ActionCount, pieces_of_recording, replay_unseen
from bcid.subject.load import parse_subject
from benchmarks.datasets import DEFAULT_FOLDER
from benchmarks.no_flicker import REST_SETS, TARGETS_HZ
from benchmarks.people import of_group, people_option

Rest = tuple[str, Recording]  # its set's name, and the EEG


@dataclass(frozen=True)
class SetUp:
    challenges: bool = True
    listen_s: float = 10.0
    caution: float = 0.5


@dataclass(frozen=True)
class Stillness:
    hours: float  # with the lights on
    n_starts: int
    longest_s: float

    @property
    def starts_per_hour(self) -> float:
        return self.n_starts / self.hours

    @classmethod
    def of(cls, rests: Iterable[Rest], targets: str, set_up: SetUp) -> "Stillness":
        counts = [_actions(rest, targets, set_up) for rest in rests]
        return cls(
            sum(count.total_s - set_up.listen_s for count in counts) / 3600,
            sum(count.n_starts for count in counts),
            max(count.longest_s for count in counts),
        )


@cache
def rests_of(group: str, data: Path = DEFAULT_FOLDER) -> list[Rest]:
    """The groups take the files in turn. A person with two files can be in both."""
    files = [(name, *file) for name, rest in REST_SETS.items() for file in rest.recordings(data)]
    return [(name, eeg) for name, _, eeg in of_group(files, lambda file: str(file[:2]), group)]


def _actions(rest: Rest, targets: str, set_up: SetUp) -> ActionCount:
    name, recording = rest
    sections = {
        "subject": "rest",
        "channels": list(range(1, len(recording.eeg) + 1)),
        "mains_hz": REST_SETS[name].mains_hz,
        "targets": {f"{hz:g} Hz": hz for hz in TARGETS_HZ[targets]},
        "decoder": {"name": "adaptive", "caution": set_up.caution},
        "frame": {
            "driver": "simulated",
            "listen_s": set_up.listen_s,
            "challenges": set_up.challenges,
        },
    }
    subject = parse_subject(safe_dump(sections, sort_keys=False), Path("rest.yaml"), devices=False)
    count = ActionCount()
    for decision in replay_unseen(pieces_of_recording(recording), recording.layout, subject):
        count.add(decision)
    return count


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
@people_option
@click.option("--challenges/--no-challenges", default=True)
@click.option("--listen", "listen_s", type=float, default=10.0, help="The dark wait, in seconds.")
@click.option("--caution", type=click.FloatRange(0, 1), default=0.5)
def main(data: Path, people: str, challenges: bool, listen_s: float, caution: float) -> None:
    """Print the false starts, and the longest unasked move."""
    threadpool_limits(1)
    set_up = SetUp(challenges, listen_s, caution)
    print("| Targets | Hours | Starts | An hour | Longest (s) |\n" + "|---" * 5 + "|")
    try:
        for targets, frequencies_hz in TARGETS_HZ.items():
            found = Stillness.of(rests_of(people, data), targets, set_up)
            print(
                f"| {', '.join(f'{hz:g}' for hz in frequencies_hz)} Hz | {found.hours:.1f} "
                f"| {found.n_starts} | {found.starts_per_hour:.1f} | {found.longest_s:.1f} |",
                flush=True,
            )
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
