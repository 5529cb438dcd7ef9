"""`bcid doctor`."""

import shlex
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import click

from bcid.cli.browser import open_page
from bcid.cli.logs import printable
from bcid.cli.serving import serve
from bcid.errors import BcidError, InputError
from bcid.live.daemon import Daemon, Options
from bcid.live.devices.unseen_frame import REAL_FRAMES
from bcid.live.requests.server import control_socket
from bcid.ports import Screen
from bcid.setup.asking import Asker
from bcid.setup.doctor.eeg import check_eeg
from bcid.setup.doctor.finding import Finding, Grade
from bcid.setup.doctor.lines import check_pick_up
from bcid.setup.doctor.machine import check_libraries, check_permissions
from bcid.setup.doctor.outputs import Operator, check_frame, check_robot
from bcid.setup.doctor.phase import check_locking
from bcid.setup.doctor.screen import check_screen
from bcid.setup.doctor.timing import N_BLOCKS, SETTLING_S, TOPIC, TimingCheck, for_timing
from bcid.subject.checks import UNSCREENED
from bcid.subject.devices import Devices
from bcid.subject.load import load_subject
from bcid.subject.model import Subject

_TIMING_PATIENCE_S = 120.0  # for the devices to connect, and for a page to be started
_COLOURS = {Grade.OK: "green", Grade.WARNING: "yellow", Grade.FAILED: "red"}


@click.command("doctor")
@click.argument("config", type=click.Path(path_type=Path))
@click.argument("channel", required=False)
@click.option(
    "--timing",
    is_flag=True,
    help="Check only the timing of the lights' phase, against a photodiode on the input CHANNEL. "
    "With no CHANNEL, look for an LED's pick-up in the subject file's channels.",
)
def command(config: Path, channel: str | None, timing: bool) -> None:
    """Check each link for the subject file CONFIG, from the electrodes to the wheels.

    Real LEDs light, and wheels turn, only after asking. The exit status is 1 if a check fails.
    """
    if channel is not None and not timing:
        raise InputError(f"'{channel}' is one argument too many.", "Only --timing takes a channel.")
    subject = load_subject(config)
    if timing:
        _report([_check_timing(subject, channel)])
        return
    operator = Operator(subject.subject)
    # Holding the socket keeps a daemon and the doctor from sharing the devices.
    with control_socket(subject.subject, operator.answer):
        n_warnings = _report(_findings(subject, operator))
    warnings = f", but {n_warnings} gave a warning" * bool(n_warnings)
    click.echo(
        printable(f"\nNo check failed{warnings}. Next: bcid scan {shlex.quote(str(config))}")
    )


def _report(findings: Iterable[Finding]) -> int:
    """Gives the count of warnings, and raises if a check failed."""
    grades = Counter[Grade]()
    for finding in findings:
        grades[finding.grade] += 1
        _show(finding)
    if failed := grades[Grade.FAILED]:
        raise BcidError(f"{failed} of the checks failed.", "Each has its remedy above.")
    return grades[Grade.WARNING]


def _check_timing(subject: Subject, channel: str | None) -> Finding:
    wanted = int(channel) if channel and channel.isdecimal() else channel
    subject = for_timing(subject, wanted)
    frame = Devices.of(subject, subject.context()).frame
    if frame is None:
        return Finding(Grade.FAILED, TOPIC, "The subject file names no frame.", REAL_FRAMES)
    if frame.real and not subject.photosensitivity_screened:
        return Finding(Grade.FAILED, TOPIC, f"{subject.subject} is not screened.", UNSCREENED)
    ((name, light_hz),) = subject.targets_hz.items()
    length_s = SETTLING_S + N_BLOCKS
    question = f"Flicker {subject.labels[name]} at {light_hz:g} Hz for about {length_s:g} s?"
    if frame.real and not Asker().yes(question, "yes"):
        return Finding(Grade.SKIPPED, TOPIC, "The light flickers only if you answer yes.")
    check, last_status = TimingCheck(subject), {}

    def give_up(daemon: Daemon) -> None:
        last_status.update(daemon.status())
        daemon.stop()

    with ExitStack() as stack:

        def prepare(daemon: Daemon) -> None:
            link = daemon.rig.frame
            check.frame_gives_phase = lambda: bool(link and link.gives_phase)
            timer = threading.Timer(_TIMING_PATIENCE_S + length_s, give_up, [daemon])
            stack.callback(timer.cancel)
            timer.start()

        serve(subject, Options(lambda subject: check), on_ready=prepare)
    if check.finished:
        return check.finding()
    text = f"The check did not finish. {last_status.get('text', '')}".strip()
    return Finding(Grade.FAILED, TOPIC, text, last_status.get("remedy") or "Run it again.")


def _findings(subject: Subject, operator: Operator) -> Iterator[Finding]:
    devices, asker = Devices.of(subject, subject.context()), Asker()
    yield from check_libraries(subject, devices)
    yield from check_permissions(subject)
    yield from check_eeg(subject, devices.source, time.monotonic)
    if isinstance(devices.frame, Screen):
        yield from check_screen(subject, devices.frame, asker, operator, _offer_page)
    else:
        yield from check_frame(subject, devices.frame, asker, operator)
    yield from check_locking(subject)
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
