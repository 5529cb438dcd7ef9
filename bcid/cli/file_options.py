"""The options that say how to read and label recordings, shared by the commands that do."""

import functools
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from bcid.common.files import check_writable
from bcid.common.numbers import read_number
from bcid.errors import InputError

Command = Callable[..., Any]


class Number(click.ParamType[float]):
    """A finite number in a range, with a decimal point or comma, and perhaps its unit."""

    name = "number"

    def __init__(self, unit: str, low: float, high: float) -> None:
        self.unit, self.low, self.high = unit, low, high

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = read_number(value, self.unit)
        if not self.low <= number <= self.high:
            self.fail(
                f"'{value}' is no number from {self.low:,.10g} to {self.high:,.10g} {self.unit}.",
                param,
                ctx,
            )
        return number


def channel(text: str) -> str | int:
    """A label, or a position counted from 1."""
    return int(text) if text.strip().isdecimal() else text.strip()


def _span(
    ctx: click.Context, param: click.Parameter, text: str | None
) -> tuple[float, float | None]:
    start, _, end = (text or "").rpartition(":")
    seconds = Number("s", -3600, 86_400)
    start_s = seconds.convert(start or 0, param, ctx)
    end_s = seconds.convert(end, param, ctx) if end else None
    if end_s is not None and end_s <= start_s:
        raise click.BadParameter("A trial must end after it starts.")
    return start_s, end_s


def _pattern(
    ctx: click.Context, param: click.Parameter, text: str | None
) -> re.Pattern[str] | None:
    try:
        return re.compile(text) if text else None
    except re.error as error:
        raise click.BadParameter(f"That is no regular expression: {error}.") from None


rate_option = click.option(
    "--rate",
    "rate_hz",
    type=Number("Hz", 1, 100_000),
    metavar="HZ",
    help="The sampling rate, for a file that does not give it.",
)
stream_option = click.option(
    "--stream", metavar="NAME", help="The XDF stream or MATLAB variable that holds the EEG."
)
force_option = click.option("--force", is_flag=True, help="Replace output files that exist.")
simulated_option = click.option(
    "--simulated", is_flag=True, help="Take the simulated recordings, and leave out the real ones."
)
_OPTIONS = (
    click.option(
        "--label",
        "labels",
        multiple=True,
        metavar="CODE=HZ",
        help="What an event means: 1=13, or 4=rest. Repeat it for each code.",
    ),
    click.option(
        "--trial",
        callback=_span,
        metavar="[START:]END",
        help="When a trial runs, in seconds after its event.  [default: as long as the event]",
    ),
    click.option("--trigger", metavar="SIGNAL", help="Take the events from this signal or column."),
    click.option(
        "--events",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="An events file that is not beside the recording.",
    ),
    rate_option,
    stream_option,
    click.option(
        "--subject-pattern",
        callback=_pattern,
        metavar="REGEX",
        help="Finds the subject in a file's path.  [default: names like sub-01 or S1]",
    ),
)


def file_options(command: Command) -> Command:
    """Adds the options, and hands them to the command as one argument, `files: FileOptions`."""

    @functools.wraps(command)
    def with_files(**arguments: Any) -> Any:
        from bcid.recording.labelled import FileOptions
        from bcid.recording.labels import Labelling, parse_codes

        take = arguments.pop
        trigger = take("trigger")
        labelling = Labelling(
            parse_codes(take("labels")), trigger and channel(trigger), *take("trial")
        )
        files = FileOptions(
            take("rate_hz"), take("stream"), take("events"), labelling, take("subject_pattern")
        )
        return command(files=files, **arguments)

    for option in reversed(_OPTIONS):
        with_files = option(with_files)
    return with_files


def check_output(path: Path, force: bool, inputs: Iterable[Path]) -> None:
    """Before any work is done: nothing is overwritten unasked, and an input never."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file.", "Name the file to write.")
    check_writable(path)
    if not path.exists():
        return
    if any(source.exists() and source.samefile(path) for source in inputs):
        raise InputError(f"{path} is a recording that is being read.", "Choose another name.")
    if not force:
        raise InputError(f"{path} exists.", "Choose another name, or give --force to replace it.")
