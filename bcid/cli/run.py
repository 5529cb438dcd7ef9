"""`bcid run`."""

import logging
from functools import partial
from pathlib import Path
from typing import Any

import click

from bcid.cli.decision_lines import json_option
from bcid.cli.logs import printable
from bcid.cli.results import reserve_stdout
from bcid.cli.serving import serve
from bcid.live.daemon import Options
from bcid.live.devices.unseen_frame import unseen_frame
from bcid.live.modes.cued import CuedTest
from bcid.live.modes.mode import Mode
from bcid.recording.conditions import in_words, parse_conditions
from bcid.subject.load import load_subject

log = logging.getLogger(__name__)

_MODES = {mode.name: mode for mode in (Mode, CuedTest)}


@click.command("run")
@click.argument("config", type=click.Path(path_type=Path))
@click.option(
    "--mode",
    type=click.Choice(list(_MODES)),
    default="free",
    show_default=True,
    help="`test` shows cues, and ends with a score.",
)
@click.option(
    "--condition",
    "labels",
    multiple=True,
    metavar="NAME=VALUE",
    help="Label the recording, for `bcid evaluate --by NAME`. Repeat it for more.",
)
@click.option(
    "--service",
    "as_service",
    is_flag=True,
    help="For the systemd unit: after a boot, wait for `bcid resume`.",
)
@json_option
def command(
    config: Path, mode: str, labels: tuple[str, ...], as_service: bool, as_json: bool
) -> None:
    """Start the daemon for the subject file CONFIG. It drives as soon as its devices are ready.

    Ctrl-C stops the robot, darkens the LEDs and exits. SIGHUP reads CONFIG again.
    """
    write_json = reserve_stdout() if as_json else None
    load, conditions = partial(load_subject, config), parse_conditions(labels)
    subject = load()
    if not subject.recording.enabled and (conditions or mode == CuedTest.name):
        lost = "--condition labels nothing" if conditions else "the result will not be saved"
        log.warning("Recording is off in %s, so %s.", config, lost)
    options = Options(_MODES[mode], load, as_service=as_service, conditions=conditions)
    rig = serve(subject, options, write_json=write_json).rig
    if mode == CuedTest.name:
        lines = [score_text(rig.engine.mode.status(), rig.recorder.simulated)]
        if conditions:
            lines.append(f"\nCondition: {in_words(conditions)}")
        if unseen := unseen_frame(rig.devices):
            lines.append(f"\n{unseen.cause} {unseen.remedy}")
        click.echo(printable("\n".join(lines)), err=as_json)


def score_text(score: dict[str, Any], simulated: bool) -> str:
    done, names = score["done"], score["targets"]
    if not done:
        return "The test ended before its first cue was scored."
    cues = f"{done} cues" if done == score["cues"] else f"the first {done} of {score['cues']} cues"
    rows = [("cue \\ best", names), *zip(names, score["confusion"], strict=True)]
    width = max(8, *map(len, names)) + 1
    cell = f"{{:>{width}}}".format
    return "\n".join(
        [
            f"\nAccuracy: {100 * score['accuracy']:.1f}% over {cues}"
            + ", on simulated EEG" * simulated,
            f"ITR: {score['itr_bits_per_min']:.2f} bits/min, at {score['cue_s']:g} s a cue",
            f"Commands: {score['right']} right, {score['wrong']} wrong, "
            f"{done - score['right'] - score['wrong']} idle",
            "\nConfusion matrix",
            *(name.ljust(width + 2) + "".join(map(cell, cells)) for name, cells in rows),
        ]
    )
