"""What `bcid service install` puts in place."""

import re
import sys
from pathlib import Path

from bcid.common.paths import shipped

_DESTINATIONS = {
    "bcid@.service": "/etc/systemd/system/bcid@.service",
    "bcid.sysusers.conf": "/etc/sysusers.d/bcid.conf",
    "70-bcid.rules": "/etc/udev/rules.d/70-bcid.rules",
}
_HIDDEN_FROM_THE_UNIT = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")

COMMANDS = (
    ("systemd-sysusers", _DESTINATIONS["bcid.sysusers.conf"]),
    ("install", "-d", "-m", "2750", "-g", "bcid", "/etc/bcid"),  # files there can hold a secret
    ("systemctl", "daemon-reload"),
    ("udevadm", "control", "--reload"),
    ("udevadm", "trigger", "--subsystem-match=hidraw"),  # a brick that is already plugged in
)


def _unit_word(text: str) -> str:
    """`text` as one word of a unit's command line."""
    escaped = re.sub(r'[\\"\x00-\x1f\x7f]', lambda match: f"\\x{ord(match[0]):02x}", text)
    return '"' + escaped.replace("%", "%%").replace("$", "$$") + '"'


def _started(program: str) -> str:
    """systemd refuses a program whose path has a quote, but takes any path as an argument."""
    is_plain = not re.search(r"""['"\\$*?\[\x00-\x1f\x7f]""", program)
    return ("" if is_plain else """/bin/sh -c 'exec "$$@"' bcid """) + _unit_word(program)


def files() -> dict[Path, str]:
    """The text for each destination. The unit starts the very Python that is running."""
    program = f"{_started(sys.executable)} -P -m bcid"
    return {
        Path(destination): (shipped("systemd") / name)
        .read_text()
        .replace("/usr/bin/env bcid", program)
        for name, destination in _DESTINATIONS.items()
    }


def hidden_part() -> Path | None:
    """A part of this installation that the unit's sandbox would not see."""
    for part in (Path(sys.executable), Path(sys.executable).resolve(), Path(__file__).parents[1]):
        if any(part.is_relative_to(folder) for folder in _HIDDEN_FROM_THE_UNIT):
            return part
    return None
