"""Finds the scan that a subject left unfinished."""

import logging
from pathlib import Path

from bcid.errors import InputError
from bcid.scan.model import Scan, recordings_folder
from bcid.scan.plan import Plan
from bcid.scan.recorded import read_scans
from bcid.subject.model import Subject

log = logging.getLogger(__name__)


def unfinished_scan(subject: Subject) -> Scan | None:
    """The subject's last scan, if it stopped part of the way and had the same settings."""
    folders = recordings_folder(subject).glob(f"scan-{subject.subject}-{'[0-9]' * 8}-{'[0-9]' * 6}")
    try:
        scans = read_scans(sorted(filter(Path.is_dir, folders))[-1:])
    except InputError as error:
        log.warning("The last scan cannot be taken up. %s", error.cause)
        return None
    for scan in (scan for scan in scans if not Plan(scan).finished):
        if scan.has_signal_of(subject) and scan.subject.scan == subject.scan:
            scan.subject = subject
            return scan
        log.info("%s was stopped, but had other settings, so this scan starts afresh.", scan.name)
    return None
