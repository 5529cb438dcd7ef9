"""`bcid replay`."""

import logging
from pathlib import Path

import click

from bcid.cli.decision_lines import json_line, json_option, text_line
from bcid.cli.file_options import rate_option, stream_option
from bcid.cli.results import reserve_stdout
from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.recording.own.read import is_own, read_run
from bcid.recording.read import read_recording
from bcid.study.replay import replay_recording, replay_run
from bcid.study.unseen import ActionCount, pieces_of_recording, pieces_of_run, replay_unseen
from bcid.subject.load import AbsentDecoder, load_subject
from bcid.subject.model import Subject

log = logging.getLogger(__name__)


@click.command("replay")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--config",
    type=click.Path(path_type=Path),
    help="A subject file. bcid's own recordings need none.",
)
@click.option("--decoder", metavar="NAME", help="Show what this decoder would have done.")
@click.option(
    "--dark",
    "dark_s",
    type=float,
    default=0.0,
    metavar="SECONDS",
    help="No light flickered for so long at the start. What was there then is no gaze.",
)
@click.option(
    "--unseen",
    is_flag=True,
    help="Nobody saw any light. Run the dark wait and the challenges as the daemon would, and "
    "count the actions, which are all unasked.",
)
@rate_option
@stream_option
@json_option
def command(
    file: Path,
    config: Path | None,
    decoder: str | None,
    dark_s: float,
    unseen: bool,
    rate_hz: float | None,
    stream: str | None,
    as_json: bool,
) -> None:
    """Print the decisions for the recording FILE, as fast as they can be computed.

    For one of bcid's own, these are exactly the live decisions, over all files of its run.
    """
    write = reserve_stdout()
    if unseen and dark_s:
        raise InputError("--unseen makes its own dark wait.", "Set `frame.listen_s`, not --dark.")
    subject = load_subject(config, devices=False) if config else None
    if is_own(file):
        run = read_run(file)
        for note in run.rate_notes(rate_hz):
            log.warning("%s: %s", file.name, note)
        subject, header = _with_decoder(subject or run.subject, decoder), run.named.header
        is_simulated = header.simulated
        if unseen:
            decisions = replay_unseen(pieces_of_run(run), header.layout, subject)
        else:
            decisions = replay_run(run, subject, dark_s)
    else:
        recording = read_recording(file, rate_hz, stream=stream)
        if subject is None:
            raise InputError(
                f"{file} is not a recording by bcid, so its channels and targets are unknown.",
                "Give a subject file with --config.",
            )
        subject, is_simulated = _with_decoder(subject, decoder), recording.simulated
        if unseen:
            decisions = replay_unseen(pieces_of_recording(recording), recording.layout, subject)
        else:
            decisions = replay_recording(recording, subject, dark_s)
    if is_simulated:
        log.info("%s holds simulated EEG.", file.name)
    if unseen and subject.listen_s is None:
        log.info("The set-up has no frame, so it has no dark wait and no challenges.")
    count, line = ActionCount(), json_line if as_json else text_line
    for decision in decisions:
        write(line(decision) + "\n")
        count.add(decision)
    if not count.total_s:
        log.warning("%s is shorter than one window, so there are no decisions.", file)
    elif unseen:
        log.info("%s", count.summary())


def _with_decoder(subject: Subject, name: str | None) -> Subject:
    is_absent = isinstance(subject.decoder, AbsentDecoder)
    if name is None or (name == subject.decoder.name and not is_absent):
        return subject
    return subject.changed(decoder=decoder_settings(name))
