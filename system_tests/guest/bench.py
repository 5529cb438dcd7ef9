"""The service, with a subject, a frame and a brick around it."""

import contextlib
import time
from pathlib import Path

from bcid.errors import BcidError
from bcid.live.requests.client import ask
from system_tests.cases import stays, until
from system_tests.guest import subject
from system_tests.guest.gadgets import UsbFrame
from system_tests.guest.shell import SHARE, sh
from system_tests.guest.stock import StockBrick
from system_tests.person import Person

SPEEDS = {"left": (-15, 15), "right": (15, -15), "forward": (30, 30), "stop": (0, 0)}
STATE = Path("/var/lib/bcid/s01")


class Bench:
    def __init__(self):
        self.frame, self.stock = UsbFrame(), StockBrick()
        self.frame.plug()
        self.person = Person(SHARE / "eeg.npz", self.frame.flickers)
        self.brick = self.stock.brick

    def ask(self, command="status"):
        with contextlib.suppress(BcidError):
            return ask(Path("/run/bcid/s01/s01.sock"), {"command": command})
        return {"state": "silent", "faults": []}

    def unit(self, name):
        return sh(f"systemctl show --value -p {name} bcid@s01").strip()

    def log(self, since_s=0):
        """`since_s` is a `time.time()`."""
        return sh(f"journalctl -q -o cat -u bcid@s01 --since @{since_s:.3f}")

    def reload(self, **changes):
        Path("/etc/bcid/s01.yaml").write_text(subject.text(**changes))
        sh("systemctl reload bcid@s01")

    def drives(self, speeds=None):
        """Look at the next LED, and give the seconds until the wheels follow."""
        turns = {"forward": "left", "left": "right"}
        self.person.gaze = "forward" if speeds else turns.get(self.person.gaze, "forward")
        speeds = speeds or SPEEDS[self.person.gaze]
        return until(lambda: self.brick.wheels.speeds_percent() == speeds, 40)

    def stops(self, within_s):
        took_s = until(lambda: not self.brick.moving, within_s)
        stays(lambda: not self.brick.moving, 0.7)
        return took_s

    def fault(self, words):
        def faults():
            return " ".join(f"{f['cause']} {f['remedy']}" for f in self.ask()["faults"])

        return until(lambda: words in faults(), poll_s=0.3)

    def lit_pins(self):
        """After 1.6 s of the frame's own time."""
        self.frame.uno.wait(1.55)
        since_s = self.frame.uno.clock()
        self.frame.uno.wait(0.12)
        return self.frame.uno.lit_since(since_s)

    def survives_a_late_reply(self):
        self.drives()
        began_s = time.time()
        self.brick.stall(1.2)
        self.stops(within_s=0.6)
        stays(lambda: not self.brick.moving or self._passes(), 1)
        assert "is late with a reply" in self.log(began_s)
        self.drives()

    def _passes(self):
        """The move that waited runs, but a stop is right behind it."""
        time.sleep(0.1)
        return not self.brick.moving
