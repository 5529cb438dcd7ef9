"""Takes out each stage of `adaptive` in turn: `python -m benchmarks.ablation`."""

from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
from threadpoolctl import threadpool_limits

from bcid.decoders.adaptive.constants import DEFAULT
from bcid.decoders.adaptive.decoder import AdaptiveDecoder
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from benchmarks.adaptive import Obedience, drive
from benchmarks.datasets import DEFAULT_FOLDER, SETS, Run
from benchmarks.people import of_group, people_option
from benchmarks.stillness import Rest, SetUp, Stillness, rests_of

WITHOUT: dict[str, dict[str, Any]] = {
    "Nothing": {},
    "All lags but one": {"ar_lags": 1},
    "Each line's noise": {"noise_prior": 1e9},
    "Robust weights": {"tail": 1e9},
    "The alpha discount": {"alpha_discount": 0},
    "Learning": {"prior_blocks": 1e9},
    "Shared patterns": {"unshared": 1},
    "The rest state": {"end_rest": DEFAULT.end_pause},
    "Frequency tracking": {"clock_error": 1e-9},
    "Spur tracking": {"spur_cost": 1e-12},
}
_RIGHT_ON = ("exoskeleton-4", "gtec", "kolodziej")
_SPUR_RICH = "mumtaz"


def _cells(runs: dict[str, list[Run]], rests: list[Rest]) -> list[str]:
    shares = [drive(SETS[name], runs[name]).rates.right for name in _RIGHT_ON]
    shares.append(drive(SETS["nakanishi"], runs["nakanishi"]).rates.accuracy)
    settings, epoc = decoder_settings("adaptive"), SETS["epoc"]
    found = Obedience.pooled(
        [Obedience.of(epoc.decode(r, settings), r.trials) for r in runs["epoc"]]
    )
    starts = Stillness.of(rests, "alpha", SetUp(challenges=False)).starts_per_hour
    return [*(f"{100 * share:.0f}" for share in (*shares, found.obeyed)), f"{starts:.0f}"]


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
@people_option
def main(data: Path, people: str) -> None:
    """False starts are on mumtaz at 8 to 15 Hz, with no challenges, which would hide them."""
    threadpool_limits(1)
    columns = [*(f"Right: {name}" for name in _RIGHT_ON), "Accuracy: nakanishi", "Obeyed: epoc"]
    print(f"| Without | {' | '.join(columns)} | False starts an hour |\n" + "|---" * 7 + "|")
    try:
        runs = {
            name: of_group(SETS[name].runs(data), lambda run: run.subject, people)
            for name in (*_RIGHT_ON, "nakanishi", "epoc")
        }
        rests = [rest for rest in rests_of(people, data) if rest[0] == _SPUR_RICH]
        for stage, changes in WITHOUT.items():
            with patch.object(AdaptiveDecoder, "constants", replace(DEFAULT, **changes)):
                print(f"| {stage} | {' | '.join(_cells(runs, rests))} |", flush=True)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
