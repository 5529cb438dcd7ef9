"""Opens a page on the user's desktop."""

import contextlib
import os
import subprocess
import sys


def open_page(address: str | None) -> None:
    """In a process apart, so that a browser neither blocks us, writes into our output, nor ends
    with our Ctrl-C. With no desktop, it does nothing."""
    if address and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        with contextlib.suppress(OSError):
            subprocess.Popen(
                [sys.executable, "-I", "-m", "webbrowser", "-t", address],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
