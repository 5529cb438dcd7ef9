"""Loads BrainFlow, and works around what it does to a process.

One lock guards all of BrainFlow's sessions and its logger, and connecting holds it for many
seconds. So only the thread that reads a board may call anything but the boards' descriptions.
"""

import atexit
import contextlib
import ctypes
import logging
import os
import re
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from bcid.errors import DeviceError
from bcid_drivers.brainflow.boards import BLUETOOTH_LE

log = logging.getLogger("bcid.brainflow")

_ERROR_LINE = re.compile(r"\[(?:error|critical)\] (.*)")
_LONGEST_REASON = 300
_RELEASE_PATIENCE_S = 2.5
# A board may take 10 s to connect. Its release then sleeps twice, for 2 s, before it disconnects.
BLUETOOTH_PATIENCE_S = 16.0

_in_use: set[Any] = set()
_releasing: set[Any] = set()


def load() -> Any:
    try:
        from brainflow import board_shim

        # On Python 3.11 its own search needs pkg_resources, which setuptools has dropped.
        board_shim.files = lambda _: Path(board_shim.__file__).parent
        board_shim.BoardControllerDLL.get_instance()
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"BrainFlow does not load: {error}.",
            "Its wheel is for x86-64 only. On a Raspberry Pi, build BrainFlow with "
            "scripts/build-brainflow, from bcid's clone.",
        ) from error
    return board_shim


def new_board(board_id: int, parameters: Any) -> Any:
    """A `BoardShim`, which must be given to `release`."""
    board = _board_class()(board_id, parameters)
    _in_use.add(board)
    return board


def release(board: Any, is_prepared: bool) -> None:
    """Sessions go by their parameters, so an unprepared board would release another's."""
    if is_prepared:
        _releasing.add(board)
        with contextlib.suppress(load().BrainFlowError):
            board.release_session()
    _releasing.discard(board)
    _in_use.discard(board)


@cache
def _board_class() -> Any:
    # BrainFlow's finalizer takes the lock in whichever thread collects the garbage, and releases
    # any later session that has the same parameters.
    return type("Board", (load().BoardShim,), {"__del__": lambda self: None})


@contextlib.contextmanager
def logged_reasons() -> Iterator[None]:
    """BrainFlow raises a bare code, and says why only in its log. This adds that to the error."""
    library = load()
    descriptor = os.memfd_create("brainflow-log")
    path = Path(f"/proc/self/fd/{descriptor}")
    try:
        library.BoardShim.set_log_file(str(path))
        library.BoardShim.enable_board_logger()
        yield
    except library.BrainFlowError as error:
        lines = _ERROR_LINE.findall(path.read_text(errors="replace"))
        reason = "; ".join(dict.fromkeys(line.strip(" .") for line in lines))
        reason = "".join(filter(str.isprintable, reason))[:_LONGEST_REASON]
        error.args = (f"{reason}; {error}",) if reason else error.args
        raise
    finally:
        library.BoardShim.disable_board_logger()  # a noisy link would fill it without end
        log.debug("BrainFlow's log:\n%s", path.read_text(errors="replace"))
        os.close(descriptor)


def _wait_for_releases() -> None:
    """BlueZ keeps a link whose program has ended, and no later scan would find that board."""

    def holds_bluetooth() -> bool:
        return any(board.board_id in BLUETOOTH_LE for board in _in_use.copy())

    began_s = time.monotonic()
    if holds_bluetooth():
        log.info("Waiting for the headset's Bluetooth link to end.")
    while holds_bluetooth() and time.monotonic() - began_s < BLUETOOTH_PATIENCE_S:
        time.sleep(0.01)
    while _releasing and time.monotonic() - began_s < _RELEASE_PATIENCE_S:
        time.sleep(0.01)


@atexit.register
def _exit_without_destructors() -> None:
    """BrainFlow's C++ destructors abort the process if another thread is still inside it."""
    with contextlib.suppress(KeyboardInterrupt):
        _wait_for_releases()
    libc = ctypes.CDLL(None)
    if _in_use and hasattr(libc, "on_exit"):
        # This runs after Python's own clean-up and before theirs, and is given the exit status.
        libc.on_exit(libc._exit, None)
