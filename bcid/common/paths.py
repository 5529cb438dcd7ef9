"""Where bcid keeps and finds its files."""

import os
from pathlib import Path

SERVICE_RUNTIME_ROOT = Path("/run/bcid")


def _systemd_folder(variable: str) -> Path | None:
    value = os.environ.get(variable)
    return Path(value.split(":")[0]) if value else None


def state_folder() -> Path:
    """Holds recordings, models and what decoders have learned."""
    xdg = os.environ.get("XDG_STATE_HOME")
    return _systemd_folder("STATE_DIRECTORY") or (
        (Path(xdg) if xdg else Path.home() / ".local/state") / "bcid"
    )


def subject_folder(subject: str) -> Path:
    """One subject's part of the state folder."""
    return state_folder() / subject


def user_runtime_folders() -> list[Path]:
    """This environment's first. A daemon from cron or su may be in another."""
    xdg, user = os.environ.get("XDG_RUNTIME_DIR"), os.getuid()
    usual = [Path(f"/tmp/bcid-{user}"), Path(f"/run/user/{user}/bcid")]
    return [Path(xdg) / "bcid", *usual] if xdg else usual


def runtime_folder() -> Path:
    """Where a daemon started from this environment puts its control socket."""
    return _systemd_folder("RUNTIME_DIRECTORY") or user_runtime_folders()[0]


def shipped(folder: str) -> Path:
    """`firmware`, `configs` or `systemd`, in an installed package or in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "data" / folder
    return installed if installed.is_dir() else package.parent / folder
