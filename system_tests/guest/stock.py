"""A brick on RFCOMM that listens as Lego's firmware does."""

import select
import socket
import struct
import threading

from system_tests.guest import radio
from tests.live_support import MoodyBrick

_EVENT_PACKET, _DISCONNECTION_COMPLETE = 4, 5


class StockBrick:
    """It stops listening when it accepts, and starts again only when the radio link has dropped."""

    def __init__(self):
        self.brick, self.n_accepted = MoodyBrick(), 0
        self._start()

    def _start(self):
        self._events = socket.socket(socket.AF_BLUETOOTH, socket.SOCK_RAW, socket.BTPROTO_HCI)
        wanted = struct.pack("<IIIH2x", 1 << _EVENT_PACKET, 1 << _DISCONNECTION_COMPLETE, 0, 0)
        self._events.setsockopt(socket.SOL_HCI, socket.HCI_FILTER, wanted)
        self._events.bind((1,))
        self._listener, self._link, self._off = radio.listener(), None, threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def is_listening(self):
        return self._listener is not None

    def switch_off(self):
        self._off.set()
        self._thread.join(5)
        radio.power(1, on=False)
        for end in filter(None, (self._link, self._listener, self._events)):
            end.close()

    def switch_on(self):
        radio.power(1, on=True)
        self._start()

    def _serve(self):
        while not self._off.is_set():
            ends = list(filter(None, (self._events, self._listener, self._link)))
            ready = select.select(ends, [], [], 0.05)[0]
            if self._events in ready:
                self._events.recv(300)
                self._listener = self._listener or radio.listener()
            if self._listener in ready:
                self._link = self._listener.accept()[0]
                self._listener = self._listener.close()
                self.n_accepted += 1
            elif self._link:
                self._talk(self._link in ready)

    def _talk(self, is_readable):
        try:
            received = self._link.recv(1024) if is_readable else b""
            if is_readable and not received:
                raise ConnectionResetError
            if reply := self.brick.exchange(received):
                self._link.sendall(reply)
        except OSError:
            self._link = self._link.close()
