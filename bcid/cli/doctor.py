"""`bcid doctor`."""

import shlex
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import click

from bcid.cli.browser import open_page
from bcid.cli.logs import printable
from bcid.errors import BcidError
from bcid.live.requests.server import control_socket
from bcid.ports import Screen
from bcid.setup.asking import Asker
from bcid.setup.doctor.eeg import check_eeg
from bcid.setup.doctor.finding import Finding, Grade
from bcid.setup.doctor.lines import check_pick_up
from bcid.setup.doctor.machine import check_libraries, check_permissions
from bcid.setup.doctor.outputs import Operator, check_frame, check_robot
from bcid.setup.doctor.screen import check_screen
from bcid.subject.devices import Devices
from bcid.subject.load import load_subject
from bcid.subject.model import Subject

_COLOURS = {Grade.OK: "green", Grade.WARNING: "yellow", Grade.FAILED: "red"}


@click.command("doctor")
@click.argument("config", type=click.Path(path_type=Path))
def command(config: Path) -> None:
    """Check each link for the subject file CONFIG, from the electrodes to the wheels.

    Real LEDs light, and wheels turn, only after asking. The exit status is 1 if a check fails.
    """
    subject = load_subject(config)
    operator, grades = Operator(subject.subject), Counter[Grade]()
    # Holding the socket keeps a daemon and the doctor from sharing the devices.
    with control_socket(subject.subject, operator.answer):
        for finding in _findings(subject, operator):
            grades[finding.grade] += 1
            _show(finding)
    if failed := grades[Grade.FAILED]:
        raise BcidError(f"{failed} of the checks failed.", "Each has its remedy above.")
    warnings = f", but {grades[Grade.WARNING]} gave a warning" * bool(grades[Grade.WARNING])
    click.echo(
        printable(f"\nNo check failed{warnings}. Next: bcid scan {shlex.quote(str(config))}")
    )


def _findings(subject: Subject, operator: Operator) -> Iterator[Finding]:
    devices, asker = Devices.of(subject, subject.context()), Asker()
    yield from check_libraries(subject, devices)
    yield from check_permissions(subject)
    yield from check_eeg(subject, devices.source, time.monotonic)
    if isinstance(devices.frame, Screen):
        yield from check_screen(subject, devices.frame, asker, operator, _offer_page)
    else:
        yield from check_frame(subject, devices.frame, asker, operator)
    yield from check_robot(subject, devices.robot, asker, operator)
    if not isinstance(devices.frame, Screen):  # which has no wires
        yield from check_pick_up(subject, devices, asker, operator, time.monotonic)
    if devices.markers:
        with closing(devices.markers):
            try:
                devices.markers.open()
                yield Finding(Grade.OK, "markers", f"{subject.markers.driver}: the outlet opens.")
            except BcidError as error:
                yield Finding.failure("markers", error)


def _offer_page(address: str) -> None:
    click.echo(f"Open this page, and press Start: {address}")
    open_page(address)


def _show(finding: Finding) -> None:
    grade = click.style(f"{finding.grade:<8}", fg=_COLOURS.get(finding.grade))
    click.echo(f"{grade} {finding.topic:<12} {printable(finding.text)}")
    if finding.remedy:
        click.echo(f"{'':<22}{printable(finding.remedy)}")
