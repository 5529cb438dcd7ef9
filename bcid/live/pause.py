"""An operator's pause, which outlasts the daemon."""

import contextlib
import logging
from pathlib import Path

from bcid.common.files import write_atomically
from bcid.common.paths import subject_folder

log = logging.getLogger(__name__)

BY_OPERATOR = "Paused by the operator."
AFTER_BOOT = "Paused, because the machine has just started."
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class PauseFiles:
    def __init__(self, subject: str) -> None:
        # The pause is an empty file, which even a full disk usually has room for.
        self._paused = subject_folder(subject) / "paused"
        self._resumed = subject_folder(subject) / "resumed-in-boot"

    def reason(self, waits_after_boot: bool) -> str | None:
        """Why a daemon that starts now must start paused, if it must."""
        with contextlib.suppress(OSError):
            if self._paused.exists():
                return BY_OPERATOR
            if waits_after_boot and self._resumed.read_bytes() == _BOOT_ID.read_bytes():
                return None
        return AFTER_BOOT if waits_after_boot else None

    def pause(self) -> None:
        try:
            self._resumed.unlink(missing_ok=True)
            self._paused.parent.mkdir(parents=True, exist_ok=True)
            self._paused.touch()
        except OSError as error:
            log.warning("This pause will not outlast a restart: %s.", error)

    def resume(self) -> None:
        try:
            self._paused.unlink(missing_ok=True)
            write_atomically(self._resumed, _BOOT_ID.read_bytes())
        except OSError as error:
            log.warning("After a restart, bcid may be paused again: %s.", error)
