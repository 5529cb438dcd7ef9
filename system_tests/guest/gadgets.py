"""USB devices on a virtual bus. The kernel's real drivers and udev see them as any other."""

import contextlib
import ctypes
import os
import select
import threading
import time
import tty
from pathlib import Path

from bcid_drivers.arduino import protocol
from system_tests.guest.shell import SHARE, sh
from tests.drivers.bricks import REPORT_BYTES, SERIAL, UsbEnd, message_in
from tests.drivers.frame.uno import Uno
from tests.live_support import MoodyBrick

# Vendor-defined, with unnumbered reports of 1024 bytes each way.
_EV3_REPORTS = "0600ff 0901 a101 1500 26ff00 7508 960004 0901 8102 960004 0901 9102 c0"


class Gadget:
    def __init__(self, port, ids, serial, function, settings, node):
        sh("modprobe dummy_hcd num=2 && modprobe libcomposite")
        self._folder = folder = Path(f"/sys/kernel/config/usb_gadget/{function}")
        self._port, self._node, self._descriptor = port, node, None
        for part in ("strings/0x409", "configs/c.1", f"functions/{function}"):
            (folder / part).mkdir(parents=True)
        (folder / "idVendor").write_text(ids[0])
        (folder / "idProduct").write_text(ids[1])
        (folder / "strings/0x409/serialnumber").write_text(serial)
        for name, value in settings.items():
            (folder / "functions" / function / name).write_bytes(value)
        (folder / "configs/c.1" / function).symlink_to(folder / "functions" / function)

    def plug(self):
        (self._folder / "UDC").write_text(f"dummy_udc.{self._port}")
        self._descriptor = os.open(self._node, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        if os.isatty(self._descriptor):
            tty.setraw(self._descriptor)
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        self._unplugged.set()
        self._thread.join(5)
        os.close(self._descriptor)
        (self._folder / "UDC").write_text("\n")

    def _serve(self):
        while not self._unplugged.is_set():
            with contextlib.suppress(BlockingIOError):
                ready = select.select([self._descriptor], [], [], 0.1)[0]
                for piece in self._answer(os.read(self._descriptor, 1024) if ready else b""):
                    select.select([], [self._descriptor], [], 1)
                    os.write(self._descriptor, piece)


class UsbFrame(Gadget):
    """The compiled firmware in simavr. Its time passes only while it is spoken to."""

    def __init__(self):
        super().__init__(0, ("0x2341", "0x0043"), "8573531383", "acm.0", {}, "/dev/ttyGS0")
        self.uno = Uno(ctypes.CDLL(SHARE / "uno.so"), (SHARE / "frame.hex").read_bytes())
        self._reader, self._lit_until_s = protocol.Reader(), 0

    def flickers(self):
        """By its last order. Watching the pins for long enough would slow everything down."""
        return time.monotonic() < self._lit_until_s

    def _answer(self, received):
        for message in self._reader.feed(received):
            self._lit_until_s = time.monotonic() + protocol.SILENCE_S * any(message.body[:16])
        return [self.uno.exchange(received)] if received else []


class UsbBrick(Gadget):
    def __init__(self):
        settings = {
            "report_length": b"%d" % REPORT_BYTES,
            "report_desc": bytes.fromhex(_EV3_REPORTS),
        }
        super().__init__(1, ("0x0694", "0x0005"), SERIAL.lower(), "hid.0", settings, "/dev/hidg0")
        self.brick = MoodyBrick()
        self._end = UsbEnd(self.brick)

    def _answer(self, received):
        return self._end.exchange(message_in(received))
