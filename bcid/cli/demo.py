"""`bcid demo`."""

import math
import os

import click

from bcid.cli.decision_lines import json_option
from bcid.cli.file_options import Number
from bcid.cli.serving import serve
from bcid.config.load import load_subject
from bcid.config.subject import RecordingSettings
from bcid.control.server import AlreadyRunning
from bcid.decoders.registry import decoder_settings
from bcid.live.daemon import Options
from bcid.paths import shipped


@click.command("demo")
@click.option("--decoder", metavar="NAME", default="adaptive", show_default=True)
@click.option("--seconds", type=Number("s", 0, 1e9), metavar="N", help="Stop after this much EEG.")
@json_option
def command(decoder: str, seconds: float | None, as_json: bool) -> None:
    """Watch the whole loop run on simulated devices. Nothing is recorded or kept.

    The subject looks at each LED in turn, until you take over on the dashboard.
    """
    subject = load_subject(shipped("configs") / "simulated.yaml").changed(
        decoder=decoder_settings(decoder), recording=RecordingSettings(enabled=False)
    )
    options = Options(keeps_state=False, eeg_limit_s=math.inf if seconds is None else seconds)
    try:
        serve(subject.changed(subject="demo"), options, as_json=as_json)
    except AlreadyRunning:
        serve(subject.changed(subject=f"demo-{os.getpid()}"), options, as_json=as_json)
