"""Receives the beacons that stock bricks on Wi-Fi broadcast. It sends nothing."""

import contextlib
import os
import re
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass

from bcid.errors import InputError

VARIABLE = "BCID_EV3_BEACONS"  # HOST:PORT to listen on, or `off`
PORT = 3015
LISTEN_S = 5.5  # a brick sends one every 5 s

_LINE = re.compile(r"^([A-Za-z-]+): *(.*?)\r?$", re.MULTILINE)


@dataclass(frozen=True)
class Beacon:
    host: str
    sender_port: int
    port: int
    serial: str
    name: str


def parse(datagram: bytes, sender: tuple[str, int]) -> Beacon | None:
    """Anyone on the network can send anything."""
    facts = dict(_LINE.findall(datagram.decode("ascii", "replace")))
    serial, port = facts.get("Serial-Number", ""), facts.get("Port", "")
    if not (
        facts.get("Protocol") == "EV3"
        and re.fullmatch(r"[0-9A-Za-z]{1,16}", serial)
        and re.fullmatch(r"[0-9]{1,5}", port)
        and 0 < int(port) < 2**16
    ):
        return None
    name = "".join(filter(str.isprintable, facts.get("Name", "")))[:32]
    return Beacon(*sender, int(port), serial, name)


def _listening_address(interface: str) -> tuple[str, int] | None:
    chosen = os.environ.get(VARIABLE) or f"{interface}:{PORT}"
    if chosen == "off":
        return None
    match = re.fullmatch(r"([0-9.]*):([0-9]{1,5})", chosen)
    if not match or int(match[2]) >= 2**16:
        raise InputError(
            f"{VARIABLE} is {chosen[:60]!r}.", f"Set it to `off`, or as in 127.0.0.1:{PORT}."
        )
    return match[1], int(match[2])


def listen(interface: str = "") -> Iterator[Beacon]:
    """Those of the next `LISTEN_S`, as they come. None where the port cannot be had."""
    if (address := _listening_address(interface)) is None:
        return
    deadline_s = time.monotonic() + LISTEN_S
    with contextlib.suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as receiver:
        # Each listener gets a broadcast.
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        receiver.bind(address)
        while (left_s := deadline_s - time.monotonic()) > 0:
            receiver.settimeout(left_s)
            if beacon := parse(*receiver.recvfrom(256)):
                yield beacon
