"""`python -m benchmarks.drive`."""

import json
import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import yaml
from threadpoolctl import threadpool_limits

from bcid.errors import InputError
from benchmarks.datasets import DEFAULT_FOLDER
from benchmarks.drive import table
from benchmarks.drive.loop import REST_S, Drive, Plan, drive, perfect_drive, subject_of
from benchmarks.drive.people import KINDS, RESPONSE_UV, load_people
from benchmarks.workbench import private_folder


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    try:
        if key and equals:
            return key, yaml.safe_load(value)
    except yaml.YAMLError:
        pass
    raise ValueError(f"write '{text}' as KEY=VALUE, with the value in YAML: decoder.caution=0.25")


@click.command(context_settings={"show_default": True})
@click.argument("people", nargs=-1)
@click.option("--kind", type=click.Choice(KINDS), help="Only people with such gazes.")
@click.option("--minutes", type=click.FloatRange(0.1, 1440), default=30.0, help="For each person.")
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option(
    "--set",
    "settings",
    type=_setting,
    multiple=True,
    metavar="KEY=VALUE",
    help="A key of the subject file, as in decoder.caution=0.25. It may be repeated.",
)
@click.option("--rest-s", type=click.FloatRange(0), default=REST_S, help="After each lap.")
@click.option(
    "--response-uv", type=click.FloatRange(0), default=RESPONSE_UV, help="Of planted gazes."
)
@click.option(
    "--json",
    "json_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write every figure and lap there.",
)
@click.option(
    "--against",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Show an earlier run's JSON beside each figure.",
)
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER, show_default=False)
def main(
    people: tuple[str, ...],
    kind: str | None,
    minutes: float,
    seed: int,
    settings: tuple[tuple[str, Any], ...],
    rest_s: float,
    response_uv: float,
    json_path: Path | None,
    against: Path | None,
    data: Path,
) -> None:
    """A simulated driver with real EEG steers the course, through the whole daemon.

    PEOPLE are sets (exoskeleton, epoc, mumtaz) or single people (exoskeleton-3, epoc-4,
    mumtaz-HS24). With none, everyone drives. docs/measurements/drive.md explains the columns.
    """
    plan = Plan(minutes, seed, rest_s, settings)
    drives: list[Drive] = []

    def save() -> None:
        if json_path:
            method = asdict(plan) | {"response_uv": response_uv}
            stored = {"version": table.VERSION, "simulated": True, "plan": method}
            stored["drives"] = [asdict(each) for each in drives]
            json_path.write_text(json.dumps(stored, indent=1, default=str))

    try:
        earlier = table.read_figures(against) if against else {}
        chosen = load_people(people, [kind] if kind else KINDS, data, response_uv)
        subjects = [subject_of(person, plan) for person in chosen]
        print(f"Simulated: {minutes:g} minutes each, seed {seed}.\n\n{table.HEADING}")
        with threadpool_limits(1):
            for person in (None, *chosen):
                done = drive(person, plan) if person else perfect_drive(subjects[0], plan)
                drives.append(done)
                lap_s, best_s = done.figures["lap_s"], drives[0].figures["lap_s"]
                done.figures["times_best"] = lap_s / best_s if lap_s and best_s else None
                print(table.row(done.name, done.figures, earlier.get(done.name)), flush=True)
                save()
    except (InputError, OSError) as error:
        raise click.ClickException(str(error)) from None
    names = [person.name for person in chosen]
    before = table.medians([earlier[n] for n in names]) if set(names) <= set(earlier) else None
    print(table.row("**Median**", table.medians([each.figures for each in drives[1:]]), before))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with private_folder():
        main()
