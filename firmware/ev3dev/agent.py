#!/usr/bin/env python3
"""Lets bcid drive an EV3 that runs ev3dev. docs/reference/protocols.md describes what they say.

The brick has Python 3.5: keep to its syntax, and write types as comments.
"""

import argparse
import hmac
import logging
import os
import re
import select
import signal
import socket
import sys
import time
from typing import Any, List, Optional, Tuple

from ev3dev2 import DeviceNotFound
from ev3dev2.motor import Motor
from ev3dev2.power import PowerSupply

VERSION = 1
DIGEST = "sha256"
LONGEST_MOVE_MS = 500
LONGEST_DELAY_MS = 250
HOLD_MS = 2000  # a host keeps the robot for this long after its last request
LONGEST_LINE = 200
MOST_LINKS = 8
SHORTEST_SECRET = 16
SEND_TIMEOUT_S = 0.1
# Linux's SOL_BLUETOOTH, BT_SECURITY and BT_SECURITY_MEDIUM, for which Python has no names.
PAIRED_HOSTS_ONLY = (274, 4, b"\x02\x00")
MOTOR_FAULTS = (DeviceNotFound, OSError, ValueError)

log = logging.getLogger("bcid-agent")


def now_ms():
    # type: () -> int
    return int(time.monotonic() * 1000)


class Wheels:
    """Each method gives the answer for the host."""

    def __init__(self):
        # type: () -> None
        self._motors = []  # type: List[Tuple[str, Any]]

    def attach(self, ports):
        # type: (List[str]) -> str
        self.stop()
        self._motors = []
        motors = []
        for port in ports:
            try:
                motor = Motor("out" + port)
                motor.reset()  # polarity, ramps and gains outlive the program that set them
                motors.append((port, motor))
            except MOTOR_FAULTS:
                return "no-motor " + port
        self._motors = motors
        return self.stop()

    def move(self, speeds_percent, duration_ms, sent_ms):
        # type: (List[int], int, int) -> str
        if not self._motors or max(map(abs, speeds_percent)) > 100:
            return "refused"
        delay_ms = now_ms() - sent_ms
        if abs(delay_ms) > LONGEST_DELAY_MS:
            self.stop()
            return "late"
        # A move ends when the host meant it to, however long it was on its way.
        left_ms = min(duration_ms, LONGEST_MOVE_MS) - max(delay_ms, 0)
        if left_ms <= 0:
            return self.stop()
        for index, (port, motor) in enumerate(self._motors):
            try:
                speed = round(speeds_percent[index] * motor.max_speed / 100)
                motor.run_timed(speed_sp=speed, time_sp=left_ms, stop_action="brake")
            except MOTOR_FAULTS:
                self.stop()
                return "no-motor " + port
        return "ok"

    def stop(self):
        # type: () -> str
        answer = "ok"
        for port, motor in self._motors:
            try:
                motor.stop(stop_action="brake")
            except MOTOR_FAULTS:
                answer = "no-motor " + port
        return answer


def read_battery():
    # type: () -> str
    try:
        battery = PowerSupply(name_pattern="*battery")
        millivolts = battery.measured_voltage // 1000
        # The levels at which the stock firmware warns.
        low_millivolts = 6500 if battery.technology == "Li-ion" else 5500
    except (DeviceNotFound, OSError, ValueError):
        return "ok"
    return "ok {} {}".format(millivolts, "low" if millivolts < low_millivolts else "good")


class Link:
    """One connection. It is nobody's until a signed request arrives."""

    def __init__(self, connection, peer):
        # type: (socket.socket, str) -> None
        connection.settimeout(SEND_TIMEOUT_S)
        self.connection = connection
        self.peer = peer
        self.unfinished = b""
        self.key = b""
        self.sequence = 0
        self.heard_ms = 0

    def send(self, text):
        # type: (str) -> None
        self.connection.sendall(text.encode() + b"\n")

    def signature(self, speaker, text):
        # type: (str, str) -> str
        signed = "{} {} {}".format(speaker, self.sequence, text).encode()
        return hmac.new(self.key, signed, DIGEST).hexdigest()[:32]


class Agent:
    def __init__(self, secret):
        # type: (bytes) -> None
        self._secret = secret
        self._wheels = Wheels()
        self._links = []  # type: List[Link]
        self._owner = None  # type: Optional[Link]

    def serve(self, listener):
        # type: (socket.socket) -> None
        try:
            while True:
                sockets = [listener] + [link.connection for link in self._links]
                ready = select.select(sockets, [], [], 1.0)[0]
                for link in list(self._links):
                    if link.connection in ready and link in self._links:
                        self.receive(link)
                if listener in ready:
                    try:
                        connection, address = listener.accept()
                    except (BlockingIOError, ConnectionError):
                        continue  # the host gave up first
                    self.admit(connection, address[0])
        finally:
            self._wheels.stop()

    def admit(self, connection, peer):
        # type: (socket.socket, str) -> Link
        if len(self._links) == MOST_LINKS:
            oldest = next(link for link in self._links if link is not self._owner)
            self._drop(oldest, "too many connections")
        self._links.append(Link(connection, peer))
        return self._links[-1]

    def receive(self, link):
        # type: (Link) -> None
        try:
            data = link.connection.recv(1024)
            if not data:
                raise ConnectionError("closed")
            *lines, link.unfinished = (link.unfinished + data).split(b"\n")
            for line in lines:
                self._hear(link, line.decode("ascii", "replace"))
            if len(link.unfinished) > LONGEST_LINE:
                raise ConnectionError("not a bcid host")
        except OSError as error:
            self._drop(link, str(error))

    def _drop(self, link, reason):
        # type: (Link, str) -> None
        if link is self._owner:
            self._wheels.stop()
            self._owner = None
        self._links.remove(link)
        link.connection.close()
        log.info("Dropped %s: %s.", link.peer, reason)

    def _hear(self, link, line):
        # type: (Link, str) -> None
        if not link.key:
            self._greet(link, line)
            return
        link.sequence += 1
        request, _, signature = line.rpartition(" ")
        if not hmac.compare_digest(signature.encode(), link.signature("host", request).encode()):
            link.send("denied")
            raise ConnectionError("wrong secret")
        answer = self._obey(link, request)
        link.heard_ms = now_ms()
        text = "{} {}".format(link.heard_ms, answer)
        link.send("{} {}".format(text, link.signature("agent", text)))

    def _greet(self, link, line):
        # type: (Link, str) -> None
        nonce = os.urandom(16).hex()
        link.send("bcid-agent {} {}".format(VERSION, nonce))
        hello = re.fullmatch("bcid-host {} ([0-9a-f]{{32}})".format(VERSION), line)
        if not hello:
            raise ConnectionError("not a bcid host of version {}".format(VERSION))
        link.key = hmac.new(self._secret, (hello.group(1) + nonce).encode(), DIGEST).digest()

    def _obey(self, link, request):
        # type: (Link, str) -> str
        words = request.split(" ")
        if re.fullmatch(r"open ([A-D]) (?!\1)[A-D]", request):
            if self._owner and self._owner is not link:
                if now_ms() - self._owner.heard_ms < HOLD_MS:
                    return "busy " + self._owner.peer
                self._drop(self._owner, "silent, and another host wants the robot")
            self._owner = link
            log.info("Driven by %s.", link.peer)
            return self._wheels.attach(words[1:])
        if link is not self._owner:
            return "refused"
        if re.fullmatch(r"move( -?[0-9]{1,15}){4}", request):
            left, right, duration_ms, sent_ms = map(int, words[1:])
            return self._wheels.move([left, right], duration_ms, sent_ms)
        if request == "stop":
            return self._wheels.stop()
        return read_battery() if request == "battery" else "refused"


def listen(tcp):
    # type: (Optional[str]) -> socket.socket
    if tcp:
        host, _, port = tcp.rpartition(":")
        listener = socket.socket()
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listener.bind((host, int(port)))
    elif hasattr(socket, "AF_BLUETOOTH"):
        listener = socket.socket(socket.AF_BLUETOOTH, socket.SOCK_STREAM, socket.BTPROTO_RFCOMM)
        listener.setsockopt(*PAIRED_HOSTS_ONLY)
        listener.bind(("00:00:00:00:00:00", 1))
    else:
        raise OSError("this Python has no Bluetooth sockets, so use --tcp")
    listener.listen(MOST_LINKS)
    listener.setblocking(False)
    return listener


def main():
    # type: () -> None
    parser = argparse.ArgumentParser(description="Lets bcid drive this brick.")
    parser.add_argument("--tcp", metavar="HOST:PORT", help="listen here, and not on Bluetooth")
    parser.add_argument("--secret-file", help="holds the text of robot.secret; --tcp needs it")
    options = parser.parse_args()
    if options.tcp and not (options.secret_file and re.fullmatch(r".+:[0-9]+", options.tcp)):
        parser.error("over TCP, give both --tcp HOST:PORT and --secret-file FILE")
    secret = b""
    if options.secret_file:
        try:
            with open(options.secret_file, "rb") as file:
                secret = file.read().strip()
        except OSError as error:
            parser.error("cannot read the secret: {}".format(error))
        if len(secret) < SHORTEST_SECRET:
            parser.error("the secret needs {} characters or more".format(SHORTEST_SECRET))
    try:
        listener = listen(options.tcp)
    except (OSError, OverflowError) as error:
        sys.exit("Cannot listen on {}: {}.".format(options.tcp or "Bluetooth", error))
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(0))  # unwinds, which stops the motors
    log.info("Listening on %s:%s", *listener.getsockname())
    Agent(secret).serve(listener)


if __name__ == "__main__":
    main()
