"""Scores decoders on the labelled sets: `python -m benchmarks.accuracy ica adaptive`."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import click
from threadpoolctl import threadpool_limits

from bcid.decoders.base import DecoderSettings
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from bcid.study.scoring import GRID_S, Outcome, Rates, mean_over_subjects, outcomes
from benchmarks.datasets import DEFAULT_FOLDER, SETS, LabelledSet, Run


def score(labelled: LabelledSet, runs: Sequence[Run], settings: DecoderSettings) -> Rates:
    """Each run from a cold start, averaged per subject and then over subjects."""
    by_subject: dict[str, list[Outcome]] = defaultdict(list)
    for run in runs:
        decisions = labelled.decode(run, settings)
        by_subject[run.subject] += outcomes(decisions, run.trials, labelled.window_ends_s)
    return mean_over_subjects([Rates.of(scored) for scored in by_subject.values()])


@click.command()
@click.argument("decoders", nargs=-1, required=True)
@click.option("--set", "sets", multiple=True, type=click.Choice(list(SETS)), default=list(SETS))
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(decoders: tuple[str, ...], sets: tuple[str, ...], data: Path) -> None:
    """Print each decoder's figures on each set, in per cent."""
    threadpool_limits(1)
    print("| Set | Decoder | Accuracy | Right | Wrong | Moves at rest |\n" + "|---" * 6 + "|")
    try:
        for set_name in sets:
            runs = SETS[set_name].runs(data)
            for name in decoders:
                rates = score(SETS[set_name], runs, decoder_settings(name, step_s=GRID_S))
                shares = (rates.accuracy, rates.right, rates.wrong, rates.moves_at_rest)
                cells = ["–" if share is None else f"{100 * share:.1f}" for share in shares]
                print(f"| {set_name} | {name} | {' | '.join(cells)} |", flush=True)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
