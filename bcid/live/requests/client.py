"""Finds running daemons and talks to them. It imports little, so that `bcid pause` is quick."""

import contextlib
import json
import os
import socket
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bcid.common.paths import SERVICE_RUNTIME_ROOT, runtime_folder, user_runtime_folders
from bcid.errors import BcidError

_TIMEOUT_S = 3.0
_LONGEST_REPLY = 4_000_000
_LONGEST_PATH = 100


class NotRunning(BcidError):
    """Only a dead daemon's socket is left."""


class TooLong(ValueError):
    """A line is past its limit."""


@contextlib.contextmanager
def short_address(path: Path) -> Iterator[str]:
    """A socket's address holds 107 bytes, so a longer path is reached through its folder."""
    if len(bytes(path)) <= _LONGEST_PATH:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def find_sockets(subject: str | None = None) -> list[Path]:
    folders = [runtime_folder(), *user_runtime_folders()]
    with contextlib.suppress(OSError):
        folders += sorted(SERVICE_RUNTIME_ROOT.iterdir())
    found = []
    for folder in dict.fromkeys(folders):
        try:
            found += sorted(path for path in folder.iterdir() if path.suffix == ".sock")
        except PermissionError:
            found.append(folder / f"{folder.name}.sock")  # asking it explains the permission
        except OSError:
            continue
    unit_folder = SERVICE_RUNTIME_ROOT / (subject or "")  # its file may give another name
    return [path for path in found if subject in (None, path.stem) or path.parent == unit_folder]


def ask(path: Path, request: dict[str, object]) -> dict[str, Any]:
    try:
        with socket.socket(socket.AF_UNIX) as link, short_address(path) as address:
            link.settimeout(_TIMEOUT_S)
            link.connect(address)
            with contextlib.suppress(BrokenPipeError):  # the reply says why it stopped reading
                link.sendall(json.dumps(request).encode() + b"\n")
            reply = json.loads(read_line(link, _LONGEST_REPLY, _TIMEOUT_S))
    except (FileNotFoundError, ConnectionRefusedError):
        raise NotRunning(f"{path.stem} is not running.") from None
    except PermissionError:
        raise BcidError(
            f"This user may not talk to {path.stem}.",
            "Run `sudo usermod -aG bcid $USER` and log in again, or use sudo.",
        ) from None
    except (OSError, ValueError, RecursionError) as error:
        raise BcidError(f"{path.stem} does not answer ({error}).", "Restart it.") from None
    if not isinstance(reply, dict):
        raise BcidError(f"{path} is not a bcid daemon's socket.", "Remove it.")
    if "error" in reply:
        raise BcidError(str(reply["error"]))
    return reply


def read_line(link: socket.socket, most_bytes: int, timeout_s: float) -> bytes:
    """Up to the first line break, or to the end. The time-out is for all of it."""
    line, deadline_s = b"", time.monotonic() + timeout_s
    while b"\n" not in line:
        link.settimeout(max(deadline_s - time.monotonic(), 1e-3))
        data = link.recv(65536)
        line += data
        if len(line.partition(b"\n")[0]) > most_bytes:
            raise TooLong(f"the message is longer than the limit of {most_bytes:,} bytes")
        if time.monotonic() > deadline_s:
            raise TimeoutError("timed out")
        if not data:
            break
    return line.partition(b"\n")[0]
