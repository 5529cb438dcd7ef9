"""An FTDI dongle, such as the Cyton's, holds bytes back for 16 ms unless it is told not to.

BrainFlow tells it only on Windows and macOS.
"""

import contextlib
from pathlib import Path

from bcid.errors import DeviceError
from bcid_drivers.wires import SerialWire

PORTS = Path("/sys/bus/usb-serial/devices")
UDEV_RULE = 'ACTION=="add", SUBSYSTEM=="usb-serial", DRIVER=="ftdi_sio", ATTR{latency_timer}="1"'


def latency_ms(port: str) -> int | None:
    """None unless the port is an FTDI's."""
    try:
        return int((PORTS / Path(port).resolve().name / "latency_timer").read_text())
    except (OSError, ValueError):
        return None


def lower_latency(path: str, wire: SerialWire) -> None:
    """To 1 ms. Only root may write the file in sysfs, but any user of the port may set the flag."""
    if (latency_ms(path) or 0) > 1:
        with contextlib.suppress(ValueError):  # it still works, and `doctor` gives the rule
            wire.port.set_low_latency_mode(True)


def high_latency(port: str) -> DeviceError | None:
    if (held_ms := latency_ms(port) or 0) <= 1:
        return None
    return DeviceError(
        f"The dongle at {port} holds samples back for {held_ms} ms, and bcid cannot lower that.",
        f"Run `echo '{UDEV_RULE}' | sudo tee /etc/udev/rules.d/70-ftdi-latency.rules`. "
        "Then plug the dongle in again.",
    )
