"""`bcid run`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from bcid.cli.decision_lines import json_option
from bcid.cli.serving import serve
from bcid.live.cued import CuedTest
from bcid.live.daemon import Options
from bcid.live.mode import Mode
from bcid.subject.load import load_subject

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
    "--service",
    "as_service",
    is_flag=True,
    help="For the systemd unit: after a boot, wait for `bcid resume`.",
)
@json_option
def command(config: Path, mode: str, as_service: bool, as_json: bool) -> None:
    """Start the daemon for the subject file CONFIG. It drives as soon as its devices are ready.

    Ctrl-C stops the robot, darkens the LEDs and exits. SIGHUP reads CONFIG again.
    """
    load = partial(load_subject, config)
    daemon = serve(load(), Options(_MODES[mode], load, as_service=as_service), as_json=as_json)
    if mode == CuedTest.name:
        click.echo(score_text(daemon.rig.engine.mode.status()), err=as_json)


def score_text(score: dict[str, Any]) -> str:
    done, names = score["done"], score["targets"]
    if not done:
        return "The test ended before its first cue was scored."
    cues = f"{done} cues" if done == score["cues"] else f"the first {done} of {score['cues']} cues"
    rows = [("cue \\ best", names), *zip(names, score["confusion"], strict=True)]
    return "\n".join(
        [
            f"\nAccuracy: {100 * score['accuracy']:.1f}% over {cues}",
            f"ITR: {score['itr_bits_per_min']:.2f} bits/min, at {score['cue_s']:g} s a cue",
            f"Commands: {score['right']} right, {score['wrong']} wrong, "
            f"{done - score['right'] - score['wrong']} idle",
            "\nConfusion matrix",
            *(f"{name:<11}" + "".join(f"{cell:>9}" for cell in cells) for name, cells in rows),
        ]
    )
