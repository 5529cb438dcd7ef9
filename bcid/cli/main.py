"""The `bcid` command. A command's module is imported only when that command runs."""

import logging
import os
import sys
from difflib import get_close_matches
from importlib import import_module

import click

from bcid.cli.logs import say, start_logging
from bcid.errors import BcidError
from bcid.recording.limits import NO_MEMORY_REMEDY, is_out_of_memory

# Each name is a module here that defines `command`.
COMMANDS = {
    "demo": "Watch the whole loop run on simulated devices.",
    "init": "Write a subject file.",
    "check": "Validate a subject file.",
    "doctor": "Check each link from the electrodes to the wheels.",
    "scan": "Find the frequencies that suit a subject.",
    "run": "Start the daemon.",
    "status": "Show what the running daemons are doing.",
    "pause": "Stop the robot and darken the LEDs until `resume`.",
    "resume": "Let a paused daemon drive again.",
    "inspect": "Show what a recording holds.",
    "replay": "Print the decisions for a recording.",
    "evaluate": "Compare decoders and set-ups on labelled recordings.",
    "train": "Fit a decoder that needs a model.",
    "export": "Write a recording as FIF or EDF.",
    "flash": "Build the frame's firmware and upload it.",
    "service": "Install the systemd unit.",
}
# What people try first, where the spelling gives no clue.
_GUESSES = {"stop": "pause", "start": "run", "help": "--help"}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"bcid.cli.{cmd_name}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if (word := args[0]) not in COMMANDS and not ctx.resilient_parsing:
            near = get_close_matches(word.lower(), COMMANDS, n=1)
            if meant := _GUESSES.get(word.lower()) or "".join(near):
                ctx.fail(f"No such command {word!r}. Did you mean `bcid {meant}`?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="bcid")
@click.option("-v", "--verbose", is_flag=True, help="Log details as well.")
def cli(verbose: bool) -> None:
    """Drive a robot by looking at one of four flickering LEDs. Start with `bcid demo`."""
    start_logging(logging.DEBUG if verbose else logging.INFO)


def main() -> None:
    # Our matrices are small: more BLAS threads only add delay. This must precede numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        cli(prog_name="bcid")
    except BcidError as error:
        say(f"Error: {error}", err=True)
        sys.exit(error.exit_status)
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        say(f"Error: {subject}{error.strerror or error}.", err=True)
        sys.exit(1)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        click.echo(f"Error: There is not enough memory. {NO_MEMORY_REMEDY}", err=True)
        sys.exit(1)
