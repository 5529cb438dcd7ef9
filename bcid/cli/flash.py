"""`bcid flash`."""

import sys
from contextlib import closing
from pathlib import Path

import click

from bcid.common.files import check_writable, write_atomically
from bcid.common.paths import shipped
from bcid.errors import DeviceError, InputError
from bcid.ports import Context, Frame
from bcid.setup import firmware
from bcid.subject.drivers import driver_class

_DRIVER = "arduino"


@click.command()
@click.option(
    "--port",
    type=click.Path(path_type=Path, readable=False),
    help="The Uno's serial port. The default is the only Uno that is plugged in.",
)
@click.option(
    "--build-only",
    "folder",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help=f"Write DIR/{firmware.HEX_NAME}, and upload nothing.",
)
@click.option(
    "--sources", is_flag=True, help="Only print the folder of the sketch and the ev3dev agent."
)
def command(port: Path | None, folder: Path | None, sources: bool) -> None:
    """Build the frame's firmware and upload it, in place of the Uno's present sketch."""
    if sum(map(bool, (port, folder, sources))) > 1:
        raise click.UsageError("Give only one of --port, --build-only and --sources.")
    if sources:
        click.echo(shipped("firmware"))
        return
    firmware.require_tools(uploading=not folder)
    if folder:
        check_writable(folder / firmware.HEX_NAME)
        write_atomically(folder / firmware.HEX_NAME, firmware.build(), mode=0o644)
        click.echo(folder / firmware.HEX_NAME)
        return
    port = (port or _find_board()).absolute()
    click.echo(f"Flashing the Uno at {port}.", err=True)
    firmware.upload(firmware.build(), port)
    _greet(port)
    click.echo(f"The frame at {port} is ready.")


def _find_board() -> Path:
    boards = driver_class("frame", _DRIVER).discover()
    if not boards:
        raise DeviceError(
            "No Arduino Uno is plugged in.", "Plug it in. If it is an unusual clone, give --port."
        )
    if len(boards) > 1:
        names = "; ".join(board.description for board in boards)
        raise InputError(f"Several boards are plugged in: {names}.", "Choose one with --port.")
    if sys.stdin.isatty():
        click.confirm(f"Replace the sketch on the {boards[0].description}?", True, abort=True)
    return Path(str(boards[0].settings["port"]))


def _greet(port: Path) -> None:
    """Prove that the new firmware answers. This lights nothing."""
    driver = driver_class("frame", _DRIVER)
    settings = driver.Settings.model_validate({"driver": _DRIVER, "port": str(port)})
    with closing(driver(settings, Context())) as frame:
        assert isinstance(frame, Frame)
        frame.open()
