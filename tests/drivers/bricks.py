"""A stock brick's USB and Wi-Fi ends, as the source of its firmware has them."""

import contextlib
import ctypes
import os
import select
import socket
import struct
import threading
import time

from bcid_drivers.ev3 import protocol, usb
from tests.live_support import MoodyBrick

SERIAL = "001653AABBCC"
REPORT_BYTES = 1024
_ATTACH_FILTER, _DETACH_FILTER = 26, 27


def reports(replies):
    """Whatever the brick's buffer held before follows each reply."""
    bodies = protocol.MessageReader().feed(replies)
    return [protocol.message(body).ljust(REPORT_BYTES, b"\x5a") for body in bodies]


def message_in(report):
    return report[: 2 + int.from_bytes(report[:2], "little")]


def is_busy(brick):
    """While it is, the firmware reads no command."""
    return brick._clock() < brick._busy_until_s


class UsbEnd:
    """The brick has room for one command, and a new one overwrites it, read or not."""

    def __init__(self, brick):
        self.brick, self._unread = brick, b""

    def exchange(self, message):
        self._unread = message or self._unread
        if is_busy(self.brick):
            return []
        message, self._unread = self._unread, b""
        return reports(self.brick.exchange(message))


class UsbBus:
    """Stands in for sysfs and hidraw, which keeps reports apart."""

    def __init__(self, folder, monkeypatch):
        self._folder, self._bricks, self._real_open = folder, {}, os.open
        monkeypatch.setattr(usb, "CLASS", folder / "class")
        monkeypatch.setattr(usb, "DEVICES", folder)
        monkeypatch.setattr(os, "open", self._open)

    def plug(self, name, serial=SERIAL, ids="00000694:00000005", brick=None):
        """With no brick, the device is a plain file."""
        (device := self._folder / "class" / name / "device").mkdir(parents=True, exist_ok=True)
        (device / "uevent").write_text(f"HID_ID=0003:{ids}\nHID_UNIQ={serial.lower()}\n")
        (self._folder / name).touch()
        self._bricks[self._folder / name] = brick and UsbEnd(brick)
        return brick

    def unplug(self, name):
        (self._folder / "class" / name / "device/uevent").unlink()
        del self._bricks[self._folder / name]

    def _open(self, path, *arguments, **options):
        if not self._bricks.get(path):
            return self._real_open(path, *arguments, **options)
        near, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
        threading.Thread(target=self._serve, args=(path, far), daemon=True).start()
        return near.detach()

    def _serve(self, path, far):
        """A command that is unread when the host closes the device still runs."""
        with far:
            is_open = True
            while (end := self._bricks.get(path)) and (is_open or is_busy(end.brick)):
                received = b""
                if select.select([far] * is_open, [], [], 0.01)[0]:
                    with contextlib.suppress(OSError):
                        is_open = bool(report := far.recv(2048))
                        received = message_in(report[1:]) if report[:1] == b"\0" else b""
                for report in end.exchange(received):
                    with contextlib.suppress(OSError):
                        far.send(report)
            if end:
                end.exchange(b"")


class WifiBrick:
    """On loopback. It serves one connection, and leaves any other waiting.

    It dies where the firmware would get SIGPIPE. Unlike firmware 1.04, a `strict` one listens only
    once its beacon is answered, and checks the serial number.
    """

    def __init__(self, beacons_to=None, strict=False, host="127.0.0.1", name="EV3", port=0):
        self.brick, self.peers, self.n_answers = MoodyBrick(), [], 0
        self.beacons_to, self._strict, self.has_died = beacons_to, strict, False
        self._listener, self._udp = socket.socket(), socket.socket(type=socket.SOCK_DGRAM)
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind((host, port))
        self._udp.bind((host, 0))
        self.port = self._listener.getsockname()[1]
        self.address = f"wifi://{host}:{self.port}"
        self.beacon = (
            f"Serial-Number: {SERIAL}\r\nPort: {self.port}\r\nName: {name}\r\nProtocol: EV3\r\n"
        ).encode()
        self._link, self._is_unlocked, self._is_listening = None, False, not strict
        if self._is_listening:
            self._listener.listen(1)
        self._off = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        beacon_s = 0
        while not (self._off.is_set() or self.has_died):
            if is_busy(self.brick):
                time.sleep(0.005)
                continue
            if self.beacons_to and time.monotonic() > beacon_s:
                self._udp.sendto(self.beacon, self.beacons_to)
                beacon_s = time.monotonic() + 0.05
            watched = [self._udp, self._link or self._listener][: 1 + self._is_listening]
            ready = select.select(watched, [], [], 0.01)[0]
            if self._udp in ready:
                self._udp.recv(99)
                self._listener.listen(1)
                self._is_listening, self.n_answers = True, self.n_answers + 1
            if self._listener in ready:
                (self._link, peer), self._is_unlocked = self._listener.accept(), False
                self.peers.append(peer)
            elif self._link:
                try:
                    self._talk(self._link in ready)
                except OSError:
                    self._link.close()
                    self._link = None

    def _talk(self, is_readable):
        if self._is_unlocked:
            self._write(self.brick.exchange(b""))
            if is_readable and not is_busy(self.brick):
                length = self._read(2, socket.MSG_WAITALL)
                body = self._read(int.from_bytes(length, "little"), socket.MSG_WAITALL)
                self._write(self.brick.exchange(length + body))
        elif is_readable and f"ET /target?sn={SERIAL * self._strict}".encode() in self._read(100):
            self._is_unlocked = True
            if self._write(b"Accept:"):  # one write, which the network has split
                time.sleep(0.01)
                self._link.sendall(b"EV340\r\n\r\n")

    def _read(self, n_bytes, flags=0):
        if not (received := self._link.recv(n_bytes, flags)):
            raise ConnectionResetError
        return received

    def _write(self, data):
        """The firmware ignores an error, and reads on. Only EPIPE comes with a signal."""
        try:
            return data and self._link.send(data)
        except BrokenPipeError:
            self.has_died = True
        except ConnectionResetError:
            pass
        return 0

    @property
    def is_connected(self):
        return self._link is not None

    @contextlib.contextmanager
    def outage(self):
        """The open connection loses every packet, so it does not learn of a hang-up."""
        drop_all = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))
        link, program = self._link, struct.pack("HP", 1, ctypes.addressof(drop_all))
        link.setsockopt(socket.SOL_SOCKET, _ATTACH_FILTER, program)
        yield
        link.setsockopt(socket.SOL_SOCKET, _DETACH_FILTER, 0)

    def switch_off(self):
        self._off.set()
        self._thread.join(5)
        for end in filter(None, (self._link, self._listener, self._udp)):
            end.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.switch_off()
