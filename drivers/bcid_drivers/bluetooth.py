"""RFCOMM connections, by whichever route this Python has."""

import contextlib
import ctypes
import errno
import os
import re
import select
import socket
import struct
import subprocess

from bcid.errors import DeviceError

_AF_BLUETOOTH = 31
_BTPROTO_RFCOMM = 3
_CONNECT_TIMEOUT_S = 15.0


def connect(mac: str, channel: int = 1) -> socket.socket:
    if hasattr(socket, "AF_BLUETOOTH"):
        route = connect_by_socket
    else:
        route = connect_by_pybluez if _has_pybluez() else connect_by_libc
    try:
        return route(mac, channel)
    except OSError as error:
        raise _explain(mac, error) from error


def _new_socket() -> socket.socket:
    made = socket.socket(_AF_BLUETOOTH, socket.SOCK_STREAM, _BTPROTO_RFCOMM)
    made.settimeout(_CONNECT_TIMEOUT_S)
    return made


def connect_by_socket(mac: str, channel: int) -> socket.socket:
    with _new_socket() as link:
        link.connect((mac, channel))
        return link.dup()


def _has_pybluez() -> bool:
    try:
        import bluetooth
    except ImportError:
        return False
    return hasattr(bluetooth, "BluetoothSocket")


def connect_by_pybluez(mac: str, channel: int) -> socket.socket:
    import bluetooth

    try:
        with contextlib.closing(bluetooth.BluetoothSocket(bluetooth.RFCOMM)) as link:
            # PyBluez only begins. Given a time-out it connects twice, which RFCOMM refuses,
            # and its send() is broken in many builds.
            link.setblocking(False)
            code = link.connect_ex((mac, channel))
            begun = socket.fromfd(link.fileno(), _AF_BLUETOOTH, socket.SOCK_STREAM, _BTPROTO_RFCOMM)
    except Exception as error:  # its native part raises errors that are no OSErrors
        raise OSError(*error.args) from error
    with begun:
        return _finish(begun, code)


def sockaddr_rc(mac: str, channel: int) -> bytes:
    """The kernel's RFCOMM address, which holds the MAC backwards."""
    return struct.pack("=H6sBx", _AF_BLUETOOTH, bytes.fromhex(mac.replace(":", ""))[::-1], channel)


def _libc_connect(descriptor: int, address: bytes) -> int:
    """connect(2), giving the error number or 0."""
    failed = ctypes.CDLL(None, use_errno=True).connect(descriptor, address, len(address))
    return ctypes.get_errno() if failed else 0


def connect_by_libc(mac: str, channel: int) -> socket.socket:
    with _new_socket() as link:
        return _finish(link, _libc_connect(link.fileno(), sockaddr_rc(mac, channel)))


def _finish(link: socket.socket, code: int) -> socket.socket:
    """A copy of `link`, once the connect(2) that gave the error number `code` has succeeded."""
    if code == errno.EINPROGRESS:
        if not select.select([], [link], [], _CONNECT_TIMEOUT_S)[1]:
            raise TimeoutError("timed out")
        code = link.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
    if code:
        raise OSError(code, os.strerror(code))
    return link.dup()


def _explain(mac: str, error: OSError) -> DeviceError:
    # Some PyBluez builds give the error number only in their text.
    number = re.search(r"\d+", str(error))
    code = error.errno or (int(number[0]) if number else None)
    if code in (errno.EAFNOSUPPORT, errno.EPROTONOSUPPORT):
        return DeviceError(
            f"This machine has no Bluetooth that bcid can use (errno {code}).",
            "Plug in an adapter, install bluez and run `sudo modprobe rfcomm`. "
            "A container needs the host's network.",
        )
    if code in (errno.EHOSTUNREACH, errno.ENODEV):
        return DeviceError(
            f"No Bluetooth adapter is powered (errno {code}).", "Run `bluetoothctl power on`."
        )
    refused = f"The brick {mac} refused the connection (errno {code})."
    if code == errno.EACCES:
        return DeviceError(refused, "Pair it with `bluetoothctl`.")
    if code in (errno.ECONNREFUSED, errno.EBUSY):
        return DeviceError(
            refused,
            "Wait, as a brick needs 6 s of quiet after a connection ends. If it still refuses, "
            "close any other program that is connected to it, and check that it is paired.",
        )
    return DeviceError(
        f"The brick {mac} does not answer ({error}).",
        "Check that it is switched on, in range and paired, with Bluetooth on.",
    )


def paired_devices() -> list[tuple[str, str]]:
    """The (MAC, name) of each device that BlueZ knows; none where there is no BlueZ."""
    try:
        listing = subprocess.run(
            ["bluetoothctl", "devices"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=3,
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return []
    return re.findall(r"^Device ((?:[0-9A-F]{2}:){5}[0-9A-F]{2}) (.*)$", listing, re.MULTILINE)
