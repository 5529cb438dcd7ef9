"""Prints the tables. `benchmarks/compare peers` first makes the peers' environments."""

from collections.abc import Sequence
from pathlib import Path
from statistics import mean

import click
from threadpoolctl import threadpool_limits

from bcid.errors import BcidError
from bcid.reporting.statistics import paired_t_test
from bcid.study.evaluate.tables import p_value, percent
from benchmarks.datasets import DEFAULT_FOLDER, SETS
from benchmarks.peers.ours import Running, best_itr, on_windows_alone
from benchmarks.peers.theirs import NAMES, Figure, Peers
from benchmarks.peers.windows import EARLY, Material

_ROOT = Path(__file__).parents[2]
_PATH = click.Path(path_type=Path)
_USUAL_SETS = [name for name in SETS if name not in ("exoskeleton-decoy", "exoskeleton-octave")]
_ACCURACY = ("adaptive", *NAMES.values(), "Lead over the strongest", "p")
_LONG = "Accuracy from 3 s of EEG, %"
_SHORT = "Accuracy from 2 s of EEG, %"
_EARLY = "Accuracy 1.25 s into a gaze, %"
_ITR = "ITR of one answer a trial, at the best fixed time from the cue, bit/min"
_PACE = "adaptive's own first commands"
_SETTINGS = "The peers' settings at 3 s"
_EARLY_SETTINGS = "The peers' settings at 1.25 s"
HEADERS = {
    _LONG: (*_ACCURACY, "adaptive, running"),
    _SHORT: (*_ACCURACY, "adaptive, running"),
    _EARLY: (*_ACCURACY, "adaptive, running"),
    _ITR: ("adaptive", *NAMES.values()),
    _PACE: ("Given %", "Right %", "Time s", "ITR bit/min"),
    _SETTINGS: tuple(NAMES.values()),
    _EARLY_SETTINGS: tuple(NAMES.values()),
}


def accuracy_cells(material: Material, running: Running, figures: Sequence[Figure]) -> list[str]:
    """`figures` are the peers', on the same windows."""
    cut = figures[0].cut
    ours = on_windows_alone(material, cut)
    test = paired_t_test(ours, max(figures, key=lambda figure: figure.accuracy).accuracies)
    cells = map(percent, (mean(ours), *(figure.accuracy for figure in figures)))
    lead = f"{100 * test.difference:+.1f}"
    return [*cells, lead, p_value(test.p), percent(mean(running.accuracies(cut)))]


def rows(peers: Peers) -> dict[str, list[str]]:
    """A set's row of each table that its trials suit."""
    material, found = peers.material, {}
    running = Running(material)
    if material.is_scored_early:
        early = list(peers.best_at(EARLY).values())
        found[_EARLY] = accuracy_cells(material, running, early)
        found[_EARLY_SETTINGS] = [str(figure.setting) for figure in early]
    if material.has_long_trials:
        long, short, timed = zip(*peers.best().values(), strict=True)
        found[_LONG] = accuracy_cells(material, running, long)
        found[_SHORT] = accuracy_cells(material, running, short)
        itrs = [best_itr(material), *((peers.itr(f), f.cut.ends_s[0]) for f in timed)]
        found[_ITR] = [f"{itr:.1f} at {seconds:g} s" for itr, seconds in itrs]
        pace = running.pace()
        found[_PACE] = [
            *map(percent, (pace.commanded, pace.command_accuracy)),
            f"{pace.command_s:.2f}" if pace.command_s else "–",
            f"{pace.command_itr_bits_per_min:.1f}",
        ]
        found[_SETTINGS] = [str(figure.setting) for figure in long]
    return found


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
    for title, header in HEADERS.items():
        print(f"\n{title}\n\n| Set | {' | '.join(header)} |\n{'|---' * (len(header) + 1)}|")
        for name, its_rows in found.items():
            if title in its_rows:
                print(f"| {name} | {' | '.join(its_rows[title])} |")


if __name__ == "__main__":
    main()
