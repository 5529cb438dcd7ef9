"""`bcid export`."""

import logging
from pathlib import Path

import click

from bcid.cli.file_options import check_output, force_option, rate_option, stream_option

log = logging.getLogger(__name__)


@click.command()
@click.argument("source", type=click.Path(path_type=Path), metavar="RECORDING")
@click.argument("output", type=click.Path(path_type=Path))
@rate_option
@stream_option
@force_option
def command(
    source: Path, output: Path, rate_hz: float | None, stream: str | None, force: bool
) -> None:
    """Write a recording's EEG and events as FIF or EDF, by the ending of OUTPUT.

    \b
    bcid export run.xdf run_raw.fif
    """
    from bcid.recording.export import export, left_behind, writer_for
    from bcid.recording.read import open_recording

    writer_for(output)
    check_output(output, force, [source])
    export(open_recording(source, rate_hz, stream), output)
    log.info("Wrote %s.", output)
    for note in left_behind(source):
        log.warning("%s", note)
