"""Checks of this computer: its libraries, and what this user may open."""

import os
import shutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from bcid.common.paths import subject_folder
from bcid.errors import BcidError
from bcid.live.rig import prepare_decoder
from bcid.setup.doctor.finding import Finding, Grade
from bcid.subject.devices import Devices
from bcid.subject.model import Subject

_LIBRARIES = ("scipy.special", "matplotlib", "pyxdf", "serial")


def check_libraries(subject: Subject, devices: Devices) -> Iterator[Finding]:
    failures = []
    for name in _LIBRARIES:
        try:
            import_module(name)
        except (ImportError, OSError) as error:
            failures.append(BcidError(f"{name} does not load: {error}.", "Install bcid again."))
    # Not the robot: looking for one takes seconds, and its own check loads its library.
    for device in filter(None, (devices.source, devices.frame, devices.markers)):
        try:
            device.discover()  # which loads the driver's library
        except BcidError as error:
            failures.append(error)
    yield from (Finding.failure("libraries", error) for error in failures)
    if not failures:
        yield Finding(Grade.OK, "libraries", "All that this subject file needs will load.")
    try:
        prepare_decoder(subject)
    except BcidError as error:
        yield Finding.failure("decoder", error)


def check_permissions(subject: Subject) -> Iterator[Finding]:
    state = subject_folder(subject.subject)
    recordings = subject.recording.folder if subject.recording.enabled else None
    for folder in dict.fromkeys([state, recordings or state]):
        yield _folder(folder, subject.recording.keep_free_mb * subject.recording.enabled)
    for section in (subject.source, subject.frame, subject.robot):
        for value in dict(section).values():
            # A port that is missing is for its own link to report.
            if isinstance(value, str) and value.startswith("/") and os.path.exists(value):  # noqa: PTH110
                yield _port(value)


def _folder(folder: Path, needed_mb: float) -> Finding:
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        return Finding(
            Grade.FAILED,
            "permissions",
            f"This user cannot write to {folder}.",
            f"Make {nearest} a folder of this user's, or set XDG_STATE_HOME or recording.folder.",
        )
    free_mb = shutil.disk_usage(nearest).free / 1e6
    text = f"{folder} is writable, with {free_mb / 1000:.1f} GB free."
    if free_mb < needed_mb:
        remedy = f"Make room: nothing is recorded with under {needed_mb:g} MB free."
        return Finding(Grade.WARNING, "permissions", text, remedy)
    return Finding(Grade.OK, "permissions", text)


def _port(path: str) -> Finding:
    if os.access(path, os.R_OK | os.W_OK):
        return Finding(Grade.OK, "permissions", f"This user may open {path}.")
    remedy = "Run `sudo usermod -aG dialout $USER`, then log in again."
    return Finding(Grade.FAILED, "permissions", f"This user may not open {path}.", remedy)
