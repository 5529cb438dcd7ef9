"""`bcid service install`."""

import logging
import os
import shlex
import subprocess
import time
from pathlib import Path

import click

from bcid.common.files import write_atomically
from bcid.errors import BcidError
from bcid.setup import service

log = logging.getLogger(__name__)

_NEXT = """\
Next, for a subject file s01.yaml:
  sudo install -m 640 -g bcid s01.yaml /etc/bcid/
  sudo usermod -aG bcid "$USER"    # to pause and resume; then log in again
  sudo systemctl enable --now bcid@s01
  bcid resume s01"""


@click.group("service")
def command() -> None:
    """Run bcid as a systemd service."""


@command.command()
@click.option("--dry-run", "-n", is_flag=True, help="Show what would be done, and do nothing.")
@click.option(
    "--root",
    type=click.Path(file_okay=False, path_type=Path),
    help="Only write the files, below this folder, as for a package or an image.",
)
def install(dry_run: bool, root: Path | None) -> None:
    """Install the unit bcid@SUBJECT, its user and the udev rule."""
    for_real = not dry_run and root is None
    if for_real and os.geteuid() != 0:
        raise BcidError("This needs root.", "Run it with sudo, or look first with --dry-run.")
    if hidden := service.hidden_part():
        problem = BcidError(
            f"The service could not see {hidden}: home and temporary folders are hidden.",
            "Install bcid with the system's Python: `sudo python3 -m venv /opt/bcid`, "
            "then `sudo /opt/bcid/bin/pip install .` in the clone.",
        )
        if for_real:
            raise problem
        log.warning("%s", problem)
    for destination, text in service.files().items():
        path = (root or Path("/")) / destination.relative_to("/")
        if dry_run:
            click.echo(f"Would write {path}:\n\n{text}")
        else:
            _write(path, text)
    for words in service.COMMANDS:
        click.echo(f"{'Running' if for_real else 'Would run'}: {shlex.join(words)}")
        if for_real:
            _run(words)
    click.echo(_NEXT)


def _write(path: Path, text: str) -> None:
    if path.exists() and path.read_bytes() != text.encode():
        backup = path.with_name(f"{path.name}.{time.strftime('%Y%m%d-%H%M%S')}.bak")
        write_atomically(backup, path.read_bytes(), 0o644)
        click.echo(f"Kept the old file as {backup}")
    write_atomically(path, text.encode(), 0o644)
    click.echo(f"Wrote {path}")


def _run(words: tuple[str, ...]) -> None:
    try:
        subprocess.run(words, check=True, timeout=60)
    except (OSError, subprocess.SubprocessError) as error:
        raise BcidError(
            f"`{shlex.join(words)}` failed: {error}",
            "The service needs a machine that runs systemd and udev. The files are in place.",
        ) from None
