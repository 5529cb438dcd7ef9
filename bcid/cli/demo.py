"""`bcid demo`."""

import math
import os
from functools import partial

import click

from bcid.cli.browser import open_page
from bcid.cli.decision_lines import json_option
from bcid.cli.file_options import Number
from bcid.cli.results import reserve_stdout
from bcid.cli.serving import serve
from bcid.common.paths import shipped
from bcid.decoders.registry import decoder_class, decoder_settings
from bcid.errors import InputError
from bcid.live.daemon import Options
from bcid.live.requests.server import AlreadyRunning
from bcid.subject.load import load_subject
from bcid.subject.model import RecordingSettings


@click.command("demo")
@click.option(
    "--decoder",
    metavar="NAME",
    default="adaptive",
    show_default=True,
    help="Any that needs no training.",
)
@click.option("--seconds", type=Number("s", 0, 1e9), metavar="N", help="Stop after this much EEG.")
@click.option("--no-browser", is_flag=True, help="Do not open the dashboard.")
@json_option
def command(decoder: str, seconds: float | None, no_browser: bool, as_json: bool) -> None:
    """Watch the whole loop run on simulated devices. Nothing is recorded or kept.

    The subject drives the course by looking at the LEDs, until you take over on the dashboard.
    """
    write_json = reserve_stdout() if as_json else None
    if decoder_class(decoder).needs_training:
        raise InputError(
            f"The {decoder} decoder needs training, and the demo keeps no model.",
            "Choose one that needs none, such as adaptive, fbcca or ica.",
        )
    subject = load_subject(shipped("configs") / "demo.yaml").changed(
        decoder=decoder_settings(decoder), recording=RecordingSettings(enabled=False)
    )
    options = Options(keeps_state=False, eeg_limit_s=math.inf if seconds is None else seconds)
    start = partial(serve, options=options, write_json=write_json)
    if not no_browser:
        start = partial(start, on_ready=lambda daemon: open_page(daemon.dashboard_url))
    try:
        start(subject)
    except AlreadyRunning:
        start(subject.changed(subject=f"demo-{os.getpid()}"))
