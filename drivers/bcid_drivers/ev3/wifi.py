"""A stock brick on Wi-Fi. Its protocol has no secret."""

import contextlib
import errno
import ipaddress
import socket
import time
from urllib.parse import urlsplit

from bcid.errors import DeviceError
from bcid_drivers.ev3 import beacon
from bcid_drivers.wires import SocketWire

PORT = 5555
# The brick takes one connection, and never notices that the other end has gone in an outage.
# A new one from the same port makes TCP clear the old one.
OWN_PORT = 25555

_ACCEPTED = b"Accept:EV340\r\n\r\n"
_TIMEOUT_S = 3.0
_WAKING_S = 1.0
_CHECK = (
    "Check that it is switched on, and that it has this address under Settings, WiFi, Connections."
)


def checked_address(address: str) -> str | None:
    """`wifi://HOST` or `wifi://HOST:PORT` in its plain form. None for any other."""
    parts = urlsplit(address)
    if parts.scheme != "wifi" or not parts.hostname or parts.port == 0:
        return None
    parts.hostname.encode("idna")  # raises for a name that no resolver would take
    return f"wifi://{parts.netloc}"


def address_of(received: beacon.Beacon) -> str:
    return f"wifi://{received.host}" + f":{received.port}" * (received.port != PORT)


class Connector:
    """Firmware 1.04 needs no answer to its beacon, and takes any serial number.

    A later one might not, so a brick that refuses us is tried again as its beacon says.
    """

    def __init__(self, address: str) -> None:
        self._address, self._parts = address, urlsplit(address)
        self._beacon: beacon.Beacon | None = None

    def connect(self) -> SocketWire:
        try:
            return self._connect(socket.gethostbyname(self._parts.hostname or ""))
        except OSError as error:
            cause = f"The brick at {self._address} does not answer ({error.strerror or error})."
            raise DeviceError(cause, _CHECK) from error

    def _connect(self, host: str) -> SocketWire:
        interface = "127.0.0.1" if ipaddress.ip_address(host).is_loopback else ""
        port = self._parts.port or PORT
        assumed = beacon.Beacon(host, port, port, serial="", name="")
        brick = self._beacon if self._beacon and self._beacon.host == host else assumed
        try:
            return self._greeted(brick, interface)
        except (ConnectionRefusedError, DeviceError):
            self._beacon = self._await_beacon(host, interface)
            if self._beacon is None:
                raise
            return self._greeted(self._beacon, interface)

    def _await_beacon(self, host: str, interface: str) -> beacon.Beacon | None:
        for received in beacon.listen(interface):
            if received.host == host and self._parts.port in (None, received.port):
                return received
        return None

    def _greeted(self, brick: beacon.Beacon, interface: str) -> SocketWire:
        wire = SocketWire(_wake_and_connect(brick, interface))
        if not _greet(wire, brick.serial):
            wire.close()
            raise DeviceError(
                f"The device at {self._address} does not accept bcid as a brick would.",
                "Close any other program that is connected to it, or switch its WiFi off and on. "
                + _CHECK,
            )
        return wire


def _wake_and_connect(brick: beacon.Beacon, interface: str) -> socket.socket:
    """Answer the beacon, as Lego's software does, and give the brick a moment to listen."""
    with socket.socket(type=socket.SOCK_DGRAM) as answer:
        answer.bind((interface, 0))
        for port in {brick.sender_port, brick.port}:
            answer.sendto(b" ", (brick.host, port))
    deadline_s, own_port = time.monotonic() + _WAKING_S, OWN_PORT
    while True:
        try:
            return _connected((interface, own_port), (brick.host, brick.port))
        except OSError as error:
            if own_port and error.errno in (errno.EADDRINUSE, errno.EADDRNOTAVAIL):
                own_port = 0
            elif error.errno == errno.ECONNREFUSED and time.monotonic() < deadline_s:
                time.sleep(0.1)
            else:
                raise


def _connected(own: tuple[str, int], far: tuple[str, int]) -> socket.socket:
    with socket.socket() as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.settimeout(_TIMEOUT_S)
        link.bind(own)
        link.connect(far)
        return link.dup()


def _greet(wire: SocketWire, serial: str) -> bool:
    answer, deadline_s = b"", time.monotonic() + _TIMEOUT_S
    with contextlib.suppress(OSError):
        # The brick reads this with one call, of 100 bytes at the most.
        wire.write(f"GET /target?sn={serial} VMTP1.0\r\nProtocol: EV3\r\n\r\n".encode())
        while len(answer) < len(_ACCEPTED) and (data := wire.read(deadline_s - time.monotonic())):
            answer += data
    return answer == _ACCEPTED
