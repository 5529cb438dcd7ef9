"""Prints the tables. `benchmarks/compare peers` first makes the peers' environments."""

from pathlib import Path
from statistics import mean

import click
from threadpoolctl import threadpool_limits

from bcid.errors import BcidError
from bcid.reporting.statistics import paired_t_test
from bcid.study.tables import p_value, percent
from benchmarks.datasets import DEFAULT_FOLDER, SETS
from benchmarks.peers.ours import Running, best_itr, on_windows_alone
from benchmarks.peers.theirs import NAMES, Peers
from benchmarks.peers.windows import Material

_ROOT = Path(__file__).parents[2]
_PATH = click.Path(path_type=Path)
_USUAL_SETS = [name for name in SETS if name != "exoskeleton-decoy"]
_ACCURACY = ("adaptive", *NAMES.values(), "Lead over the strongest", "p")
HEADERS = {
    "Accuracy from 3 s of EEG, %": (*_ACCURACY, "adaptive, running"),
    "Accuracy from 2 s of EEG, %": _ACCURACY,
    "ITR of one answer a trial, at the best fixed time from the cue, bit/min": (
        "adaptive",
        *NAMES.values(),
    ),
    "adaptive's own first commands": ("Given %", "Right %", "Time s", "ITR bit/min"),
    "The peers' settings at 3 s": tuple(NAMES.values()),
}


def rows(peers: Peers) -> list[list[str]]:
    """A set's row of each table."""
    material, best = peers.material, list(peers.best().values())
    accuracy = []
    for figures in list(zip(*best, strict=True))[:2]:
        ours = on_windows_alone(material, figures[0].cut)
        test = paired_t_test(ours, max(figures, key=lambda figure: figure.accuracy).accuracies)
        cells = map(percent, (mean(ours), *(figure.accuracy for figure in figures)))
        accuracy.append([*cells, f"{100 * test.difference:+.1f}", p_value(test.p)])
    running = Running(material)
    accuracy[0].append(percent(mean(running.accuracies(best[0][0].cut))))
    itrs = [best_itr(material)]
    itrs += [(peers.itr(timed), timed.cut.ends_s[0]) for _, _, timed in best]
    pace = running.pace()
    return [
        *accuracy,
        [f"{itr:.1f} at {seconds:g} s" for itr, seconds in itrs],
        [
            *map(percent, (pace.commanded, pace.command_accuracy)),
            f"{pace.command_s:.2f}" if pace.command_s else "–",
            f"{pace.command_itr_bits_per_min:.1f}",
        ],
        [str(figures[0].setting) for figures in best],
    ]


@click.command()
@click.option("--set", "sets", multiple=True, type=click.Choice(list(SETS)), default=_USUAL_SETS)
@click.option("--data", type=_PATH, default=DEFAULT_FOLDER)
@click.option("--toolbox", type=_PATH, default=_ROOT / ".venv-toolbox/bin/python")
@click.option("--metabci", type=_PATH, default=_ROOT / ".venv-bench/bin/python")
@click.option("--cache", type=_PATH, default=_ROOT / "build/peers", help="For the peers' answers.")
def main(sets: tuple[str, ...], data: Path, toolbox: Path, metabci: Path, cache: Path) -> None:
    """Print `adaptive` beside each peer. Only the peers' settings are tuned to each set."""
    threadpool_limits(1)
    try:
        found = {n: rows(Peers(Material(n, data), toolbox, metabci, cache)) for n in sets}
    except BcidError as error:
        raise click.ClickException(str(error)) from error
    for index, (title, header) in enumerate(HEADERS.items()):
        print(f"\n{title}\n\n| Set | {' | '.join(header)} |\n{'|---' * (len(header) + 1)}|")
        for name, its_rows in found.items():
            print(f"| {name} | {' | '.join(its_rows[index])} |")


if __name__ == "__main__":
    main()
