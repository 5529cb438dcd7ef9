"""An operator's pause, which outlasts the daemon."""

import contextlib
import logging
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bcid.common.files import write_atomically
from bcid.common.paths import runtime_folder, subject_folder

log = logging.getLogger(__name__)

BY_OPERATOR = "Paused by the operator."
AFTER_BOOT = "Paused, because the machine has just started."
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


@dataclass(frozen=True)
class UnsavedPause:
    """A pause that is in force, but that the state folder has not taken."""

    warning: str
    outlasts_restart: bool


class PauseFiles:
    def __init__(self, subject: str, as_service: bool = False) -> None:
        self.unsaved: UnsavedPause | None = None
        self._folder, self._as_service = subject_folder(subject), as_service
        # The pause is an empty file, which even a full disk usually has room for.
        self._paused = self._folder / "paused"
        self._resumed = self._folder / "resumed-in-boot"
        self._spare = runtime_folder() / f"{subject}.paused"  # beside the control socket

    def reason(self, waits_after_boot: bool) -> str | None:
        """Why a daemon that starts now must start paused, if it must."""
        try:
            if os.path.lexists(self._spare) or self._paused.exists():
                return BY_OPERATOR
            if self._as_service:  # systemd removes its runtime folder, and so the spare file
                self._folder.mkdir(parents=True, exist_ok=True)
                tempfile.NamedTemporaryFile(dir=self._folder).close()
        except OSError as error:
            return f"Paused, because an earlier pause may have been lost: {self._trouble(error)}."
        with contextlib.suppress(OSError):
            if waits_after_boot and self._resumed.read_bytes() == _BOOT_ID.read_bytes():
                return None
        return AFTER_BOOT if waits_after_boot else None

    def pause(self) -> None:
        """Sets `unsaved` if the state folder does not take it."""
        before = self.unsaved
        with contextlib.suppress(OSError):
            self._resumed.unlink(missing_ok=True)
        try:
            if not self._paused.exists():
                self._folder.mkdir(parents=True, exist_ok=True)
                self._paused.touch()
            self.unsaved = None
        except OSError as error:
            self.unsaved = self._use_spare(self._trouble(error))
        if self.unsaved and self.unsaved != before:
            log.warning("%s", self.unsaved.warning)

    def resume(self) -> None:
        self.unsaved = None
        try:
            if os.path.lexists(self._spare):
                self._spare.unlink()
            self._paused.unlink(missing_ok=True)
            write_atomically(self._resumed, _BOOT_ID.read_bytes())
        except OSError as error:
            log.warning("After a restart, bcid may be paused again: %s.", self._trouble(error))

    def _use_spare(self, trouble: str) -> UnsavedPause:
        with contextlib.suppress(OSError):
            self._spare.touch()
        holds = self._as_service or os.path.lexists(self._spare)
        if self._as_service:
            outlook = "The service will start paused for as long as that lasts."
        elif holds:
            outlook = "It outlasts a restart of bcid, but a reboot or logging out may end it."
        else:
            outlook = "If bcid is started again, the robot will move."
        remedy = "Make that folder writable, and pause again."
        return UnsavedPause(f"The pause is not saved: {trouble}. {outlook} {remedy}", holds)

    def _trouble(self, error: OSError) -> str:
        return f"{self._folder} cannot be used ({error.strerror})"
