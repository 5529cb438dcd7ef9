"""How often `adaptive` moves when nobody looks at a light: `python -m benchmarks.stillness`.

Each no-flicker set is scored by a judge that was fitted to the other three.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.common.arrays import Ints
from bcid.decoders.adaptive.command import Command
from bcid.decoders.adaptive.decoder import AdaptiveSettings
from bcid.decoders.adaptive.judge import Judge
from bcid.decoders.adaptive.listener import BLOCK_S
from bcid.errors import BcidError
from benchmarks.fit_judge import all_examples, cache_option, data_option, fit, jobs_option
from benchmarks.judge_examples import Examples, Heard
from benchmarks.no_flicker import N_CHANNELS, TARGETS_HZ

IDLE = -1


@dataclass(frozen=True)
class Stillness:
    hours: float
    starts_per_hour: float
    moving_percent: float
    worst_percent: float  # of one file

    @classmethod
    def of(cls, files: Sequence[Ints]) -> "Stillness":
        """From each file's command at each step: a target's index, or `IDLE`."""
        steps = np.concatenate([np.r_[IDLE, chosen] for chosen in files])
        hours = (len(steps) - len(files)) * BLOCK_S / 3600
        moving = steps != IDLE
        starts = np.count_nonzero(moving[1:] & (steps[1:] != steps[:-1]))
        worst = max(np.mean(chosen != IDLE) for chosen in files)
        return cls(hours, starts / hours, moving.sum() * BLOCK_S / 36 / hours, 100 * worst)


class HeldOut:
    def __init__(self, examples: dict[str, Examples]) -> None:
        self._examples = examples
        self._judges = {
            name: fit(others for other, others in examples.items() if other != name)
            for name in examples
        }

    def stillness(self, targets: str, caution: float, names: Sequence[str] = ()) -> Stillness:
        """Over the sets with these `names`, or all."""
        return Stillness.of(
            [
                _commands(heard, self._judges[name], caution)
                for name in names or self._examples
                for heard in self._examples[name].at_rest[targets]
            ]
        )


def _commands(heard: Heard, judge: Judge, caution: float) -> Ints:
    of_best = heard.cues[np.arange(len(heard.best)), heard.best]
    steps = zip(heard.best.tolist(), of_best, judge.log_odds(of_best), strict=True)
    chosen = starmap(Command(caution, N_CHANNELS).after, steps)
    return np.array([IDLE if target is None else target for target in chosen])


@click.command()
@data_option
@cache_option
@jobs_option
@click.option("--plot", type=click.Path(path_type=Path), help="Also draw what `caution` trades.")
def main(data: Path, cache: Path | None, jobs: int, plot: Path | None) -> None:
    """Print the starts and the time moving, with each file's first 10 s taken as dark."""
    threadpool_limits(1)
    try:
        examples = all_examples(data, cache, jobs)
        held_out = HeldOut(examples)
        print("| Targets | Set | Hours | Starts an hour | Time moving (%) | Worst file (%) |")
        print("|---" * 6 + "|")
        for targets in TARGETS_HZ:
            for names in [*([name] for name in examples), []]:
                found = held_out.stillness(targets, AdaptiveSettings().caution, names)
                print(
                    f"| {targets} | {''.join(names) or 'All'} | {found.hours:.1f} "
                    f"| {found.starts_per_hour:.1f} | {found.moving_percent:.2f} "
                    f"| {found.worst_percent:.1f} |",
                    flush=True,
                )
        if plot:
            from benchmarks.trade_off import draw

            draw(held_out, data, jobs, plot)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
