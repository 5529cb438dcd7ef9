"""Byte pipes to devices: a serial port, a socket, or a virtual device in this process."""

import contextlib
import errno
import os
import select
import socket
import struct
import termios
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Protocol

from bcid.errors import DeviceError

_READ_BYTES = 4096
_POLL_S = 0.01
_WRITE_TIMEOUT_S = 0.25


class Wire(Protocol):
    """Reads and writes raise `OSError` once the other end is gone."""

    def write(self, data: bytes) -> None:
        """Send all of `data`, or raise `TimeoutError` if the other end has stopped reading."""

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as there is a byte; nothing if none came in time."""

    def close(self) -> None:
        """Return at once. What is unsent may be dropped, or may still arrive late."""


@contextlib.contextmanager
def using(wire: Wire | None, failure: Callable[[str], DeviceError]) -> Iterator[Wire]:
    """If the link is missing or breaks, raise the driver's `failure` for what the device does."""
    if wire is None:
        raise failure("is not connected")
    try:
        yield wire
    except OSError as error:
        raise failure(f"has lost its link ({error.strerror or error})") from error


def read_descriptor(descriptor: int, timeout_s: float) -> bytes:
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    if not poller.poll(max(timeout_s, 0) * 1000):
        return b""
    try:
        data = os.read(descriptor, _READ_BYTES)
    except BlockingIOError:
        return b""
    if not data:
        raise ConnectionResetError(errno.ECONNRESET, "the other end closed the link")
    return data


class SocketWire:
    def __init__(self, connected: socket.socket) -> None:
        self._socket = connected
        connected.settimeout(_WRITE_TIMEOUT_S)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def read(self, timeout_s: float) -> bytes:
        return read_descriptor(self._socket.fileno(), timeout_s)

    def close(self) -> None:
        # Lingering for no time makes TCP discard its send queue. RFCOMM sends it all the same.
        no_linger = struct.pack("ii", 1, 0)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, no_linger)
        self._socket.close()


class SerialWire:
    """A serial port that no other bcid can open at the same time."""

    def __init__(self, path: str, baud: int = 115200) -> None:
        import serial

        try:
            self.port = serial.Serial(
                path, baud, timeout=_POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except (OSError, termios.error) as error:
            raise _explain_open_failure(path, error) from error

    def write(self, data: bytes) -> None:
        self.port.write(data)  # pyserial's errors are all OSErrors here

    def read(self, timeout_s: float) -> bytes:
        # In short waits, since pyserial reconfigures the port whenever its time-out is set.
        deadline_s = time.monotonic() + timeout_s
        while not (first := self.port.read(1)):
            if time.monotonic() >= deadline_s:
                return b""
        return first + self.port.read(self.port.in_waiting)

    def close(self) -> None:
        with contextlib.suppress(OSError, termios.error):
            if self.port.out_waiting:
                self.port.reset_output_buffer()
        with contextlib.suppress(OSError):
            self.port.close()


def _explain_open_failure(path: str, error: OSError | termios.error) -> DeviceError:
    code = error.args[0] if error.args else None
    if code == errno.ENOENT:
        return DeviceError(f"{path} does not exist.", "Plug the device in, or correct its path.")
    if code == errno.EACCES:
        return DeviceError(
            f"This user may not open {path}.",
            "Run `sudo usermod -aG dialout $USER`, then log in again.",
        )
    if code in (errno.EAGAIN, errno.EBUSY):
        return DeviceError(
            f"{path} is in use by {holder(path)}.", "Stop that program, or choose another port."
        )
    return DeviceError(
        f"{path} does not open as a serial port: {error}.",
        "Check the path, the cable and the power.",
    )


def holder(path: str) -> str:
    """Name the processes that have `path` open, as far as this user may see."""
    target, holders = os.path.realpath(path), []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            opened = map(os.path.realpath, (process / "fd").iterdir())
            if process.name != str(os.getpid()) and target in opened:
                words = (process / "cmdline").read_text(errors="replace").split("\0")
                holders.append(f"process {process.name} ({' '.join(words).strip()[-100:]})")
    return " and ".join(holders[:3]) or "another program"


class VirtualDevice(Protocol):
    def exchange(self, received: bytes) -> bytes:
        """Take bytes from the host (there may be none), and give whatever the device sends."""


class MemoryWire:
    """Connects a real driver to a virtual device, which answers at once or never."""

    def __init__(self, device: VirtualDevice) -> None:
        self._device = device
        self._unread = b""

    def write(self, data: bytes) -> None:
        self._unread = (self._unread + self._device.exchange(data))[-_READ_BYTES:]

    def read(self, timeout_s: float) -> bytes:
        data, self._unread = self._unread + self._device.exchange(b""), b""
        return data

    def close(self) -> None:
        self._unread = b""
