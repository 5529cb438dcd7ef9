import logging
import time
from contextlib import ExitStack

import pytest

from bcid.live.modes.mode import Mode
from bcid.live.rig import Rig, Wiring
from bcid.live.status.describe import describe
from bcid_drivers.simulated.frame import VirtualFrame
from tests.live_support import MoodyBrick, Sender
from tests.lockstep import simulated_subject, subject_file
from tests.support import PtyDevice, wait_for


class Bench:
    """A real LSL stream, and a brick and a frame on pseudo-terminals."""

    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.brick, self.frame = MoodyBrick(), VirtualFrame()
        self.brick_port = self.plug(self.brick, "brick")
        self.frame_port = self.plug(self.frame, "frame")
        self.sender, self.decisions, self.failures = None, [], []

    def plug(self, device, name):
        return self._stack.enter_context(PtyDevice(device, self.folder / name))

    def send(self, **options):
        self.sender = self._stack.enter_context(Sender(**options))
        return self.sender

    def sections(self, **changes):
        return {
            "photosensitivity_screened": True,
            "decoder": {"name": "psd", "window_s": 1, "step_s": 0.25},
            "source": {"driver": "lsl", "name": self.sender and self.sender.name},
            "frame": {"driver": "arduino", "port": str(self.folder / "frame"), "listen_s": 0},
            "robot": {"driver": "ev3", "address": str(self.folder / "brick")},
        } | changes

    def config(self, **changes):
        return subject_file(self.folder, **self.sections(**changes))

    def start(self, **changes):
        """The daemon's threads, in this process."""
        subject = simulated_subject(**self.sections(**changes))
        self.rig = Rig(subject, Mode(subject), Wiring(self.decisions.append))
        self._stack.callback(self.rig.stop)
        self.rig.start(self.failures.append)
        return self

    @property
    def lit(self):
        return any(self.frame.lights().frequencies_hz)

    def status(self):
        assert not self.failures
        return describe(self.rig, None)

    def drives(self):
        wait_for(lambda: self.status()["state"] == "driving" and self.brick.moving)
        assert self.brick.motions[-1] in [(-15, 15), (0, 0)]

    def fault(self, words):
        """Wait for a fault that has those words."""

        def found():
            faults = self.status()["faults"]
            return next((f for f in faults if words in f"{f['cause']} {f['remedy']}"), None)

        return wait_for(found)

    def stops(self, words):
        assert self.fault(words)["stops"]
        wait_for(lambda: not self.brick.moving)

    def carries_on(self, seconds=2.5):
        """No stop for a fault, and the right command, for so much more EEG."""
        self.drives()
        first, began_s = len(self.decisions), time.monotonic()
        wait_for(lambda: self.decisions[-1].t >= self.decisions[first - 1].t + seconds)
        assert {decision.command for decision in self.decisions[first:]} == {"left"}
        assert time.monotonic() - began_s > seconds / 2


@pytest.fixture
def bench(tmp_path, caplog):
    caplog.set_level(logging.INFO, "bcid")
    with ExitStack() as stack:
        yield Bench(tmp_path, stack)
