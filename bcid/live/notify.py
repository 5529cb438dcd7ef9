"""Tells systemd how the daemon is doing. Outside a unit, it does nothing."""

import logging
import math
import os
import socket
import time

log = logging.getLogger(__name__)


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watched = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        self._feed_every_s = int(limit_us) / 4e6 if watched and limit_us.isdecimal() else math.inf
        self._fed_s = -math.inf
        self._status = ""

    @property
    def is_heard(self) -> bool:
        return bool(self._address)

    def send(self, *lines: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.setblocking(False)
                link.sendto("\n".join(lines).encode(errors="replace"), self._address)
        except OSError as error:
            log.debug("systemd did not take a message: %s", error)

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            # A line break in a stream's name would otherwise start another instruction.
            self.send(f"STATUS={' '.join(text.split())[:500]}")

    def feed_watchdog(self) -> None:
        if self._feed_every_s < time.monotonic() - self._fed_s:
            self._fed_s = time.monotonic()
            self.send("WATCHDOG=1")
