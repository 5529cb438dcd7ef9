"""`bcid scan`."""

import logging
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import click
from pydantic import ValidationError

from bcid.cli.file_options import Number, check_output, force_option
from bcid.cli.logs import printable, say
from bcid.cli.serving import serve
from bcid.common.files import write_atomically
from bcid.errors import BcidError, InputError
from bcid.live.daemon import Daemon, Options
from bcid.live.devices.unseen_frame import REAL_FRAMES, unseen_frame
from bcid.ports import FLICKER_RANGE_HZ, Screen
from bcid.scan.editing import write_targets
from bcid.scan.findings import Findings, Rule
from bcid.scan.head_start import give_head_start
from bcid.scan.mode import FrequencyScan, daemon_subject
from bcid.scan.model import Scan
from bcid.scan.plan import Plan
from bcid.scan.recorded import read_scans
from bcid.scan.resume import unfinished_scan
from bcid.scan.tone import play_tone
from bcid.setup.asking import Asker
from bcid.subject.devices import Devices
from bcid.subject.drivers import NONE, driver_class
from bcid.subject.load import load_subject
from bcid.subject.model import Subject
from bcid.subject.scan_settings import ScanSettings

log = logging.getLogger(__name__)

_PATH = click.Path(path_type=Path)
_HERTZ = Number("Hz", *FLICKER_RANGE_HZ)
_USUAL_SCREEN_HIGH_HZ = 29.5  # just under half of 60 Hz


@click.command("scan")
@click.argument("config", type=_PATH, required=False)
@click.option("--quick", is_flag=True, help="Take under 3 minutes in place of 12.")
@click.option("--yes", is_flag=True, help="Write the targets into CONFIG without asking.")
@click.option(
    "--rule",
    type=click.Choice(get_args(Rule)),
    default="evidence",
    show_default=True,
    help="`highest` is the paper's: the highest frequencies that its test detects.",
)
@click.option("--low", "low_hz", type=_HERTZ, metavar="HZ", help="In place of scan.low_hz.")
@click.option("--high", "high_hz", type=_HERTZ, metavar="HZ", help="In place of scan.high_hz.")
@click.option(
    "--avoid",
    "avoid_hz",
    type=_HERTZ,
    nargs=2,
    metavar="LOW HIGH",
    help="Never show this band. 15 to 25 Hz is the worst for photosensitivity.",
)
@click.option("--restart", is_flag=True, help="Start afresh, even if the last scan was stopped.")
@click.option(
    "--from",
    "recordings",
    type=_PATH,
    multiple=True,
    metavar="PATH",
    help="Show nothing, and use the scans recorded in this file or folder. Repeat it for more.",
)
@click.option(
    "--report",
    type=_PATH,
    metavar="FILE",
    help="The HTML report.  [default: beside the recording; with --from, none]",
)
@force_option
def command(
    config: Path | None,
    yes: bool,
    rule: Rule,
    restart: bool,
    recordings: tuple[Path, ...],
    report: Path | None,
    force: bool,
    **settings: object,
) -> None:
    """Find the frequencies that suit the subject of CONFIG, and offer them as its targets.

    Ctrl-C stops the scan, and the same command takes it up again. With --from, CONFIG is optional.
    """
    settings = {key: value for key, value in settings.items() if value}
    if recordings and (settings or restart):
        raise click.UsageError("--from takes a scan as it was, so it goes with no scan settings.")
    if report:
        check_output(report, force, [*recordings, *filter(None, [config])])
    subject = load_subject(config) if config else None
    if recordings:
        scans = _latest_scans(recordings, subject)
    elif subject:
        scans = [_perform(_with_settings(subject, settings), restart)]
        report = report or scans[0].folder / "report.html"
    else:
        raise click.UsageError("Name a subject file, or give --from.")
    subjects = [Findings.of(scan, rule) for scan in scans]
    for findings in subjects:
        say(_result(findings))
    if report:
        _write_report(report, subjects, needed=bool(recordings))
    if config:
        _offer(config, subjects[0], yes, recordings)


def _has_screen(subject: Subject) -> bool:
    name = subject.frame.driver
    return name != NONE and issubclass(driver_class("frame", name), Screen)


def _with_settings(subject: Subject, settings: dict[str, object]) -> Subject:
    if _has_screen(subject) and "high_hz" not in {*settings, *subject.scan.model_fields_set}:
        settings = settings | {"high_hz": _USUAL_SCREEN_HIGH_HZ}
        say(f"The scan ends at {_USUAL_SCREEN_HIGH_HZ:g} Hz. For a fast monitor, give --high.")
    try:
        return subject.changed(scan=ScanSettings.model_validate(dict(subject.scan) | settings))
    except ValidationError:
        raise InputError(
            "That range leaves fewer than two frequencies.",
            "Put --high further above --low, or narrow --avoid.",
        ) from None


def _latest_scans(paths: Sequence[Path], subject: Subject | None) -> list[Scan]:
    """One for each subject, since the paired test needs each person once."""
    scans = [s for s in read_scans(paths) if not subject or s.subject.subject == subject.subject]
    if not scans:
        whose = f" of {subject.subject}" if subject else ""
        raise InputError(
            f"There is no scan{whose} in {', '.join(map(str, paths))}.",
            "Name the folder that `bcid scan` printed.",
        )
    if not all(scan.simulated for scan in scans):
        for scan in (scan for scan in scans if scan.simulated):
            log.warning("Leaving out %s, as it is simulated and others are real.", scan.name)
        scans = [scan for scan in scans if not scan.simulated]
    latest = {s.subject.subject: s for s in sorted(scans, key=lambda s: Plan(s).finished)}
    for scan in scans:
        if scan is not (used := latest[scan.subject.subject]):
            log.info("Leaving out %s, in favour of %s.", scan.name, used.name)
        elif not Plan(scan).finished:
            log.warning("%s was not finished.", scan.name)
    if subject:  # the targets must suit the file as it is now
        scan = latest[subject.subject]
        scan.subject = scan.subject.changed(
            targets=subject.targets, decoder=subject.decoder, mains_hz=subject.mains_hz
        )
    return [latest[name] for name in sorted(latest)]


def _perform(subject: Subject, restart: bool) -> Scan:
    if subject.frame.driver == NONE:
        raise InputError("A scan needs a frame, to show its flicker.", REAL_FRAMES)
    devices = Devices.of(subject, subject.context())
    if unseen := unseen_frame(devices):
        raise InputError(unseen.cause, unseen.remedy)
    scan = (None if restart else unfinished_scan(subject)) or Scan.new(subject)
    scan.simulated = bool(devices.source and not devices.source.real)
    plan, recorded = Plan(scan), subject.recording.enabled

    light = "target" if _has_screen(subject) else "LED"

    def introduce(daemon: Daemon) -> None:
        if isinstance(frame := daemon.rig.devices.frame, Screen):
            frame.expect(subject.scan.frequencies_hz)
        mode.refresh_hz = daemon.rig.devices.refresh_hz
        if scan.epochs:
            say(f"Taking up {scan.name}. To start afresh, give --restart.")
        if not recorded:
            log.warning("Recording is off, so this scan cannot be taken up if it is stopped.")
        say(
            f"After the sound, look at the {scan.light[1]} {light} and keep still, for "
            f"{(plan.wait_s + plan.remaining_s) / 60:.1f} minutes. Ctrl-C stops it."
        )

    mode = FrequencyScan(scan, play_tone)
    serve(daemon_subject(scan), Options(lambda _: mode), on_ready=introduce)
    if not plan.finished:
        raise BcidError(
            f"The scan stopped after {len(scan.epochs)} of {plan.total} flickers.",
            "The same command takes it up again." if recorded else "",
        )
    if recorded:
        say(f"Recorded in {scan.folder}")
    return scan


def _result(findings: Findings) -> str:
    responses = findings.responses
    n_clear = sum(evidence.is_significant for evidence in responses.values())
    lines = [
        f"\n{findings.scan.subject.subject}: {n_clear} of {len(responses)} frequencies gave a "
        f"clear response. The paper's test detects {len(findings.detected_hz)}."
    ]
    if findings.scan.simulated:
        lines.append("These figures come from simulated EEG.")
    if findings.about_lines():
        lines.append(findings.about_lines())
    width = max(7, *map(len, findings.scan.subject.targets))
    for name, hz in (findings.targets or {}).items():
        caveat = responses[hz].caveat and f"  ({responses[hz].caveat})"
        strength = f"strength {responses[hz].strength:z5.1f}"
        lines.append(f"  {name:<{width}} {hz:>5g} Hz   {strength}{caveat}")
    return "\n".join(lines if findings.targets else [*lines, "  It gives no targets."])


def _write_report(path: Path, subjects: Sequence[Findings], needed: bool) -> None:
    from bcid.scan.report import as_html

    try:
        write_atomically(path, as_html(subjects).encode(), 0o644)
    except OSError as error:
        if needed:
            raise
        log.warning("The report cannot be written to %s: %s.", path, error.strerror)
    else:
        say(f"Report: {path}")


def _offer(config: Path, findings: Findings, yes: bool, recordings: Sequence[Path]) -> None:
    scan, targets = findings.scan, findings.targets
    if targets is None:
        longer = "run the full scan" if scan.subject.scan.quick else "widen the range"
        raise BcidError(
            f"{findings.shortfall()} {config} is unchanged.",
            f"Check the electrodes with `bcid doctor`, brighten the light, or {longer}.",
        )
    again = ["bcid", "scan", str(config), "--yes"]
    again += ["--rule", findings.rule] * (findings.rule != "evidence")
    for path in recordings or [scan.folder]:
        again += ["--from", str(path)]
    later = f"To write them later: {shlex.join(again)}" * scan.subject.recording.enabled
    if not (yes or Asker().yes(printable(f"Write these targets into {config}?"), "yes")):
        say(f"{config} is unchanged. {later}")
        return
    try:
        subject, backup = write_targets(config, targets)
    except OSError as error:
        raise BcidError(f"{config} cannot be written: {error.strerror}.", later) from None
    say(f"The targets are in {config}, and the old file is in {backup}.")
    if give_head_start(subject, scan):
        say("The adaptive decoder will start from what the scan saw.")
    say(f"Next: bcid run {shlex.quote(str(config))} --mode test")
