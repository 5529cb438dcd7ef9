"""A stock brick on a USB cable, through the kernel's hidraw."""

import contextlib
import errno
import fcntl
import os
import re
import time
from pathlib import Path

from bcid.errors import DeviceError
from bcid_drivers import wires

CLASS = Path("/sys/class/hidraw")
DEVICES = Path("/dev")
UDEV_RULE = 'SUBSYSTEM=="hidraw", KERNELS=="*:0694:0005.*", GROUP="dialout", MODE="0660"'

_HID_ID = "0003:00000694:00000005"
_ADDRESS = re.compile(r"usb(?:://((?:[0-9a-f]{2}[:-]?){6}))?", re.IGNORECASE)
_UNNUMBERED_REPORT = b"\0"


def checked_address(address: str) -> str | None:
    """`usb` or `usb://SERIAL` in its plain form. None for any other."""
    if not (match := _ADDRESS.fullmatch(address)):
        return None
    return f"usb://{_plain(match[1])}" if match[1] else "usb"


def _plain(serial: str) -> str:
    return re.sub(r"[^0-9A-F]", "", serial.upper())


def plugged_in() -> dict[Path, str]:
    """The serial number of each brick, by its device. It opens none."""
    bricks = {}
    for uevent in sorted(CLASS.glob("*/device/uevent")):
        with contextlib.suppress(OSError):  # it has just been unplugged
            facts = dict(re.findall(r"^(\w+)=(.*)$", uevent.read_text(errors="replace"), re.M))
            if facts.get("HID_ID") == _HID_ID:
                bricks[DEVICES / uevent.parts[-3]] = _plain(facts.get("HID_UNIQ", ""))
    return bricks


def connect(address: str) -> "HidWire":
    wanted, bricks = address.partition("://")[2], plugged_in()
    paths = [path for path, serial in bricks.items() if wanted in ("", serial)]
    choices = " or ".join(f"usb://{serial}" for serial in bricks.values())
    if len(paths) == 1:
        return HidWire(paths[0])
    if paths:
        raise DeviceError("Several bricks are on USB.", f"Set `robot.address` to {choices}.")
    if bricks:
        raise DeviceError(
            f"The brick {wanted} is not on USB.",
            f"Plug it in, or set `robot.address` to {choices}.",
        )
    raise DeviceError(
        "No brick is on USB.",
        "Switch it on, and plug the cable into its port marked PC. It must run Lego's firmware.",
    )


class HidWire:
    """Each report holds one message. The brick pads its own to 1024 bytes."""

    def __init__(self, path: Path) -> None:
        self._descriptor = -1
        try:
            self._descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
            # Every program that has the device open gets every reply.
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self.close()
            raise _explain(path, error) from error

    def write(self, data: bytes) -> None:
        os.write(self._descriptor, _UNNUMBERED_REPORT + data)  # the kernel gives up after 5 s

    def read(self, timeout_s: float) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        while report := wires.read_descriptor(self._descriptor, deadline_s - time.monotonic()):
            if length := int.from_bytes(report[:2], "little"):
                return report[: 2 + length]
            if time.monotonic() >= deadline_s:
                break
        return b""

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        with contextlib.suppress(OSError):
            os.close(descriptor)


def _explain(path: Path, error: OSError) -> DeviceError:
    if error.errno == errno.EACCES:
        return DeviceError(
            f"This user may not open the brick at {path}.",
            f"Run `echo '{UDEV_RULE}' | sudo tee /etc/udev/rules.d/70-ev3.rules` and "
            "`sudo usermod -aG dialout $USER`. Then plug the brick in again, and log in again.",
        )
    if error.errno == errno.EAGAIN:
        return DeviceError(
            f"The brick at {path} is in use by {wires.holder(str(path))}.", "Stop that program."
        )
    return DeviceError(
        f"The brick at {path} does not open ({error.strerror}).", "Plug it in again."
    )
