"""Two virtual Bluetooth adapters under real BlueZ: the computer's, and the brick's."""

import contextlib
import os
import select
import socket
import subprocess
import time

from system_tests.cases import until
from system_tests.guest.shell import manual, sh

COMPUTER, BRICK = "00:AA:01:00:00:00", "00:AA:01:01:00:01"


def start():
    sh("modprobe hci_vhci && systemd-run --quiet btvirt -l2 -B")
    until(lambda: sh("hciconfig").count("UP RUNNING") == 2, poll_s=1)


def set_on(adapter, name, kind, value):
    """`adapter` is 0 for the computer's, and 1 for the brick's."""
    path = f"/org/bluez/hci{adapter}"
    sh(f"busctl set-property org.bluez {path} org.bluez.Adapter1 {name} {kind} {value}")


def power(adapter, on):
    set_on(adapter, "Powered", "b", int(on))


def pair():
    """Type the manual's lines into bluetoothctl, each when its time has come."""
    set_on(1, "Alias", "s", "EV3")
    set_on(1, "Discoverable", "b", 1)
    _, *typed = (line.replace("00:16:53:AA:BB:CC", BRICK) for line in manual("$ bluetoothctl"))
    awaited = {"scan": f"Device {BRICK}", "pair": "Pairing successful", "trust": "trust succeeded"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen("bluetoothctl", **pipes) as tool, contextlib.ExitStack() as stack:
        stack.callback(tool.kill)
        _converse(tool, "", "Agent registered")
        _converse(tool, f"select {COMPUTER}", "")
        for line in typed:
            _converse(tool, line, awaited.get(line.split()[0], ""))


def _converse(tool, line, awaited):
    tool.stdin.write(f"{line}\n".encode())
    heard, has_agreed, deadline_s = "", False, time.monotonic() + 30
    while awaited not in heard:
        assert time.monotonic() < deadline_s, f"{line}\n{heard}"
        if select.select([tool.stdout], [], [], 1)[0]:
            heard += os.read(tool.stdout.fileno(), 4096).decode()
        if "(yes/no)" in heard and not has_agreed:
            has_agreed = tool.stdin.write(b"yes\n")


def listener():
    made = socket.socket(socket.AF_BLUETOOTH, socket.SOCK_STREAM, socket.BTPROTO_RFCOMM)
    made.bind((BRICK, 1))
    made.listen(1)
    return made
