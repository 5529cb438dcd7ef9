"""`bcid evaluate`."""

import json
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bcid.cli.file_options import (
    Number,
    channel,
    check_output,
    file_options,
    force_option,
    simulated_option,
)
from bcid.cli.logs import printable
from bcid.cli.results import reserve_stdout
from bcid.cli.rows import one_line, print_table
from bcid.common.files import write_atomically
from bcid.errors import InputError

if TYPE_CHECKING:
    from bcid.recording.labelled import FileOptions
    from bcid.study.evaluate.evaluation import Evaluation
    from bcid.study.evaluate.plan import Plan
    from bcid.study.evaluate.tables import Rows

log = logging.getLogger(__name__)
_FILE = click.Path(path_type=Path)
_TO_STDOUT = Path("-")


def _numbers(number: Number) -> Callable[..., list[float]]:
    """For an option that can be repeated, or given a list such as 1,2,4.

    Its commas are decimal if it has semicolons (8,57; 10), or several units (8,57 Hz, 10 Hz).
    """

    def items(text: str) -> list[str]:
        if text.lower().count(number.unit.lower()) > 1:
            return re.split(r"(?<![\d\s])\s*,|;", text)
        return text.split(";" if ";" in text else ",")

    def split(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[float]:
        return [number.convert(part, param, ctx) for text in texts for part in items(text)]

    return split


@click.command()
@click.argument("paths", nargs=-1, required=True, type=_FILE, metavar="RECORDING...")
@click.option(
    "--decoder",
    "decoders",
    multiple=True,
    metavar="NAME,...",
    help="Decoders to compare.  [default: all that need no training]",
)
@click.option(
    "--channels",
    "channel_sets",
    multiple=True,
    metavar="SET",
    help="A set such as O1,O2 or 1-8, S1 to S4, or all. Repeat it to compare sets.",
)
@click.option(
    "--window",
    "windows_s",
    multiple=True,
    metavar="SECONDS,...",
    callback=_numbers(Number("s", 0.25, 30)),
    help="Window lengths to compare.  [default: 2]",
)
@click.option(
    "--overlap",
    "overlaps",
    multiple=True,
    metavar="PERCENT,...",
    callback=_numbers(Number("%", 0, 95)),
    help="Overlaps of the scored windows.  [default: 0]",
)
@click.option(
    "--targets",
    "targets_hz",
    multiple=True,
    metavar="HZ,...",
    callback=_numbers(Number("Hz", 0.1, 10_000)),
    help="The frequencies to choose from.  [default: those in the labels]",
)
@click.option("--reference", metavar="CHANNEL", help="A channel to subtract, or `average`.")
@click.option("--mains", type=click.Choice(["50", "60"]), help="[default: from the spectrum]")
@click.option("--config", type=_FILE, metavar="FILE", help="Take the set-up from a subject file.")
@click.option(
    "--ica-gain/--no-ica-gain",
    default=None,
    help="ICA on against off for S1 to S4.  [default: when ica and psd are compared]",
)
@click.option(
    "--by",
    multiple=True,
    metavar="NAME,...",
    help="Compare the values of this condition, with paired tests.",
)
@click.option(
    "--conditions",
    "table",
    type=_FILE,
    metavar="FILE",
    help="A CSV or TSV table with a column `file`, and a column for each condition.",
)
@click.option("--locked", is_flag=True, help="Every light was at phase 0 at each trial's start.")
@simulated_option
@file_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
@click.option("--csv", type=_FILE, metavar="FILE", help="Write CSV; - is standard output.")
@click.option("--html", type=_FILE, metavar="FILE", help="Write a report with plots.")
@force_option
@click.option(
    "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Processes.  [default: one a core]"
)
@click.option("--dask", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
def command(
    paths: tuple[Path, ...],
    files: "FileOptions",
    as_json: bool,
    csv: Path | None,
    html: Path | None,
    force: bool,
    jobs: int | None,
    dask: str | None,
    by: tuple[str, ...],
    table: Path | None,
    **choices: Any,
) -> None:
    """Compare decoders and set-ups on labelled recordings, given as files or folders.

    \b
    bcid evaluate ~/.local/state/bcid/s01
    bcid evaluate ~/.local/state/bcid --by light
    bcid evaluate muse.csv --label 1=30 --label 2=20 --trial 3 --html report.html
    """
    from bcid.recording.conditions import ConditionTable, condition_name
    from bcid.recording.labelled import load_labelled
    from bcid.study.evaluate import outputs
    from bcid.study.evaluate.evaluation import evaluate
    from bcid.study.evaluate.parallel import connected
    from bcid.study.evaluate.plan import survey

    if _TO_STDOUT in (html, as_json and csv) or (csv and csv == html):
        raise InputError("Two outputs would go to one place.", "Give --csv and --html a file each.")
    for output in {csv, html} - {_TO_STDOUT}:
        if output:
            check_output(output, force, [*paths, *filter(None, [table])])
    write = reserve_stdout() if as_json or csv == _TO_STDOUT else None
    by = tuple(dict.fromkeys(condition_name(name) for text in by for name in text.split(",")))
    files = replace(files, conditions=ConditionTable.read(table) if table else None, kept_apart=by)
    lead_s = max(files.labelling.start_s, 0)
    plan = _plan(curve=html is not None, by=by, lead_s=lead_s, **choices)
    # A cluster's workers may not see the files, so they are sent the EEG.
    runs, left_out = load_labelled(paths, files, None if dask else survey)
    with connected(dask) if dask else nullcontext() as cluster, _progress() as on_progress:
        evaluation = evaluate(runs, plan, cluster or jobs, on_progress)
    found = evaluation.warnings
    evaluation = replace(evaluation, warnings=[*found, *left_out])
    if write and as_json:
        write(json.dumps(outputs.as_json(evaluation), indent=2) + "\n")
    elif write:
        write(printable(outputs.as_csv(evaluation)))
    else:
        _print_tables(evaluation)
    for warning in found:
        log.warning("%s", one_line(warning))
    if csv and csv != _TO_STDOUT:
        _write(csv, outputs.as_csv(evaluation))
    if html:
        from bcid.study.evaluate.report import as_html

        _write(html, as_html(evaluation))


def _plan(
    decoders: tuple[str, ...],
    overlaps: list[float],
    reference: str | None,
    mains: str | None,
    config: Path | None,
    **as_given: Any,
) -> "Plan":
    from bcid.study.evaluate.plan import Plan
    from bcid.subject.load import load_subject

    if any(0 < overlap < 1 for overlap in overlaps):
        raise InputError("--overlap is in per cent.", "Write 50 for half a window.")
    return Plan(
        # A decoder's own settings may hold commas, so only the last in a list can have any.
        decoders=[
            name for text in decoders for name in text.split(",", text.partition(":")[0].count(","))
        ],
        overlaps=[overlap / 100 for overlap in overlaps],
        reference=channel(reference) if reference else None,
        mains_hz=float(mains) if mains else None,
        config=load_subject(config, devices=False) if config else None,
        **as_given,
    )


def _write(path: Path, text: str) -> None:
    write_atomically(path, text.encode(errors="replace"), 0o644)
    log.info("Wrote %s.", path)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and elsewhere a line in the log for each quarter of a long run."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Decoding", total=None)

        def show(done: int, total: int) -> None:
            progress.update(task, completed=done, total=total)
            if not console.is_terminal and total >= 20 and done and 4 * done % total < 4:
                log.info("Decoded %d of %d.", done, total)

        yield show


def _print_tables(evaluation: "Evaluation") -> None:
    from bcid.study.evaluate import tables

    for text in (tables.overview(evaluation), tables.set_up(evaluation)):
        click.echo(click.wrap_text(one_line(text)))
    _print("", tables.method_rows(evaluation))
    for text in filter(None, (tables.unequal_eeg(evaluation), tables.significance(evaluation))):
        click.echo("\n" + click.wrap_text(one_line(text)))
    if (rows := tables.condition_rows(evaluation)).rows:
        _print(tables.condition_title(evaluation), rows)
    elif evaluation.condition_tests:
        click.echo("\n" + click.wrap_text(tables.condition_title(evaluation)))
    _print("Each trial's first command, timed from its cue:", tables.command_rows(evaluation))
    if len({name for result in evaluation.results for name in result.subjects}) > 1:
        _print("", tables.subject_rows(evaluation))
    name = tables.method_names(evaluation)[evaluation.results[0].method]
    _print(f"Windows by their best target, for {name}:", tables.confusion_rows(evaluation))
    if evaluation.ica_gains:
        _print("Gain from ICA:", tables.ica_rows(evaluation))


def _print(title: str, rows: "Rows") -> None:
    """A wide table's headers take two lines, to fit in 80 columns."""
    header = [
        "\n".join(name.rsplit(" ", 1)) if len(rows.header) > 6 and name[-2:] != "Hz" else name
        for name in rows.header
    ]
    click.echo(f"\n{one_line(title)}" if title else "")
    print_table(header, rows.rows, rows.text_columns)
