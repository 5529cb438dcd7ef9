"""`bcid init`."""

import os
import shlex
from pathlib import Path

import click

from bcid.cli.logs import printable, say
from bcid.common.files import check_writable, write_atomically
from bcid.errors import InputError
from bcid.scan.editing import replace_file
from bcid.setup.asking import Asker
from bcid.setup.init.device_menu import PARTS, SIMULATED, headset_choice, parse_choice
from bcid.setup.init.headsets import HEADSETS
from bcid.setup.init.interview import Flags, devices_for, interview
from bcid.setup.init.new_file import subject_text
from bcid.setup.init.targets import parse_targets
from bcid.subject.load import parse_subject

_DEVICE = "DRIVER[,KEY=VALUE...]"


@click.command("init")
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--simulated", is_flag=True, help="Simulate every device, and ask nothing.")
@click.option("--subject", metavar="NAME", help="A name or code.  [default: the file's name]")
@click.option(
    "--targets",
    metavar="NAME[=HZ],...",
    help="1 to 12, as in yes,no or left=13,right=17,back.  [default: left,right,forward,stop]",
)
@click.option("--source", metavar=_DEVICE, help="As in lsl,name=openvibeSignal.")
@click.option("--headset", type=click.Choice(list(HEADSETS)), help="In place of --source.")
@click.option("--frame", metavar=_DEVICE, help="As in arduino,port=/dev/ttyACM0, or screen.")
@click.option("--robot", metavar=_DEVICE, help="As in ev3,address=00:16:53:AA:BB:CC, or none.")
@click.option("--channels", metavar="LIST", help="Labels or positions, as in O1,O2,Oz,POz.")
@click.option("--reference", metavar="CHANNEL", help="A channel to subtract, average, or none.")
@click.option("--mains", type=click.Choice(["50", "60"]), help="In Hz.  [default: 50]")
@click.option(
    "--screened/--not-screened",
    default=None,
    help="Whether the subject has passed the screening questions in docs/reference/safety.md.",
)
@click.option(
    "--yes", is_flag=True, help="Ask nothing, and take the defaults. It never passes the screening."
)
@click.option("--force", is_flag=True, help="Replace CONFIG if it exists, and keep a backup.")
def command(
    config: Path,
    simulated: bool,
    subject: str | None,
    headset: str | None,
    channels: str | None,
    reference: str | None,
    mains: str | None,
    screened: bool | None,
    yes: bool,
    force: bool,
    targets: str | None = None,
    **devices: str | None,
) -> None:
    """Find the devices, ask about the subject, and write the subject file CONFIG."""
    if headset and devices["source"]:
        raise click.UsageError("Give --headset or --source, not both.")
    asker = Asker(may_ask=not (yes or simulated))
    may_replace = os.path.lexists(config) and _may_replace(config, force, asker)
    check_writable(config.resolve() if may_replace else config)
    chosen = {part: parse_choice(part, text) for part in PARTS if (text := devices[part])}
    asked = None if targets is None else parse_targets(targets)
    if asked:
        chosen = devices_for(asked, chosen)
    if simulated:
        chosen = {part: parse_choice(part, SIMULATED) for part in PARTS} | chosen
    if headset:
        chosen["source"] = headset_choice(headset)
    mains_hz = int(mains) if mains else None
    flags = Flags(chosen, subject, channels, reference, mains_hz, screened, bool(headset), asked)
    text = subject_text(interview(config, flags, asker))
    try:
        written = parse_subject(text, config)
    except InputError as error:
        raise InputError(f"Nothing is written, as the file would be wrong. {error}") from None
    if may_replace:
        say(f"The old file is in {replace_file(config, text.encode())}.")
    elif os.path.lexists(config):
        raise InputError(f"{config} has appeared in the meantime.", "Choose another name.")
    else:
        write_atomically(config, text.encode(), 0o640 if "secret:" in text else 0o644)
    if asked:
        say(f"Targets: {', '.join(f'{name} {hz:g} Hz' for name, hz in written.targets_hz.items())}")
    is_ready = written.frame.driver == "screen" and written.photosensitivity_screened
    step = f"bcid {'run' if is_ready else 'doctor'} {shlex.quote(str(config))}"
    say(f"Wrote {config} for {written.subject}. Next: {step}")


def _may_replace(config: Path, force: bool, asker: Asker) -> bool:
    if not config.is_file():
        raise InputError(f"{config} is not a file.", "Name the file to write, as in s01.yaml.")
    # Only a person is asked: a script's first answer was meant for another question.
    if force or (asker.at_terminal and asker.yes(printable(f"Replace {config}?"), "no")):
        return True
    raise InputError(f"{config} exists.", "Choose another name, or give --force to replace it.")
