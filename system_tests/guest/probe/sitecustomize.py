"""Loaded into the service's Python, for what cannot be arranged or seen from outside."""

import signal
import socket
import sys
import time
from pathlib import Path

# Stand for a Python that was built without Bluetooth, with or without PyBluez.
ROUTE = Path("/run/route").read_text() if Path("/run/route").exists() else "socket"
if ROUTE != "socket":
    del socket.AF_BLUETOOTH
if ROUTE == "pybluez":
    sys.path.append("/usr/lib/python3/dist-packages")


def _hang_the_loop(*_):
    sys.modules["bcid.live.engine"].Engine.step = lambda self: time.sleep(600)


def _tell_route(event, _):
    if event == "socket.__new__":
        frame = sys._getframe()
        while frame := frame.f_back:
            if frame.f_code.co_name.startswith("connect_by_"):
                print(f"Probe: {frame.f_code.co_name}", file=sys.stderr, flush=True)


sys.addaudithook(_tell_route)
signal.signal(signal.SIGUSR1, _hang_the_loop)
