"""What surrounds a scan: where it is recorded, taking one up again, its sound and its lesson."""

import contextlib
import logging
import os
import subprocess
import threading
import time
from pathlib import Path

import numpy as np

from bcid.common.paths import subject_folder
from bcid.decoders.adaptive.head_start import head_start
from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.ports import DriverSettings
from bcid.scan.model import Scan
from bcid.scan.plan import Plan
from bcid.scan.recorded import read_scans
from bcid.subject.drivers import NONE
from bcid.subject.learned import kept_path, save_kept
from bcid.subject.model import Subject

log = logging.getLogger(__name__)

_MONTAGE = ("channels", "reference", "mains_hz")
_TONE_RATE_HZ = 8000  # with unsigned bytes, what aplay expects of raw sound


def _scans_folder(subject: Subject) -> Path:
    return subject.recording.folder or subject_folder(subject.subject) / "recordings"


def scan_folder(scan: Scan) -> Path:
    return _scans_folder(scan.subject) / scan.name


def new_scan(subject: Subject) -> Scan:
    return Scan(f"scan-{subject.subject}-{time.strftime('%Y%m%d-%H%M%S')}", subject)


def _same_signal(scan: Scan, subject: Subject) -> bool:
    same_montage = all(getattr(scan.subject, key) == getattr(subject, key) for key in _MONTAGE)
    return same_montage and scan.source == subject.source.driver


def unfinished_scan(subject: Subject) -> Scan | None:
    """The subject's last scan, if it stopped part of the way and had the same settings."""
    folders = _scans_folder(subject).glob(f"scan-{subject.subject}-{'[0-9]' * 8}-{'[0-9]' * 6}")
    try:
        scans = read_scans(sorted(filter(Path.is_dir, folders))[-1:])
    except InputError as error:
        log.warning("The last scan cannot be taken up. %s", error.cause)
        return None
    for scan in (scan for scan in scans if not Plan(scan).finished):
        if _same_signal(scan, subject) and scan.subject.scan == subject.scan:
            scan.subject = subject
            return scan
        log.info("%s was stopped, but had other settings, so this scan starts afresh.", scan.name)
    return None


def as_served(scan: Scan) -> Subject:
    """For the daemon: nothing moves, and the decoder is a cheap one that learns nothing."""
    return scan.subject.changed(
        robot=DriverSettings(driver=NONE),
        markers=DriverSettings(driver=NONE),
        decoder=decoder_settings("psd", window_s=1, step_s=0.25),
        recording=scan.subject.recording.model_copy(update={"folder": scan_folder(scan)}),
    )


def sound() -> None:
    """The terminal's bell, which is often muted, and so a tone too. It does not block."""

    def play() -> None:
        phase = 2 * np.pi * 880 / _TONE_RATE_HZ * np.arange(_TONE_RATE_HZ // 3)
        tone = (128 + 40 * np.sin(phase)).astype(np.uint8).tobytes()
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            os.write(2, b"\a")
            subprocess.run(["aplay", "-q"], input=tone, capture_output=True, timeout=3)

    if os.isatty(2):
        threading.Thread(target=play, daemon=True).start()


def give_head_start(subject: Subject, scan: Scan) -> bool:
    """Teach `adaptive` from the scan, unless it has already learned these targets by driving."""
    fits = _same_signal(scan, subject)
    if subject.decoder.name != "adaptive" or not fits or kept_path(subject).exists():
        return False
    rate_hz = scan.stretches[-1].rate_hz
    trials = [
        (hz, s.eeg) for s in scan.stretches if (hz := s.frequency_hz) and s.rate_hz == rate_hz
    ]
    setup = subject.setup(rate_hz, len(scan.channels))
    save_kept(subject, head_start(setup, subject.decoder, trials))
    return True
