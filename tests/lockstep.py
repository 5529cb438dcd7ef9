"""The daemon's real tasks, stepped in turn under a simulated clock, far faster than real time."""

from pathlib import Path

import numpy as np
import yaml

from bcid.errors import DeviceError
from bcid.live.modes.mode import Mode
from bcid.live.rig import Rig, Wiring
from bcid.live.status.describe import describe
from bcid.subject.load import parse_subject
from tests.support import FakeClock

TARGETS = {"left": 13, "right": 17, "forward": 21, "stop": 15}
SIMULATED = {
    "subject": "s01",
    "channels": ["O1", "O2", "Oz", "POz"],
    "targets": TARGETS,
    "source": {"driver": "simulated"},
    "frame": {"driver": "simulated", "listen_s": 0},
    "robot": {"driver": "simulated"},
    "recording": False,
    "dashboard": False,
}


def subject_text(**sections):
    return yaml.safe_dump(SIMULATED | sections, sort_keys=False)


def simulated_subject(**sections):
    return parse_subject(subject_text(**sections), Path("s01.yaml"))


def subject_file(folder, **sections):
    path = Path(folder) / f"{sections.get('subject', 's01')}.yaml"
    path.write_text(subject_text(**sections))
    return path


class Lockstep:
    def __init__(self, subject, make_mode=Mode, tick_s=0.05, keeps_state=True, conditions=()):
        self.clock, self.tick_s = FakeClock(), tick_s
        self.decisions, self.ended = [], False
        self.mode = make_mode(subject)
        wiring = Wiring(
            self.decisions.append,
            self._end,
            keeps_state,
            self.clock,
            wait_s=0,
            conditions=dict(conditions),
        )
        self.rig = Rig(subject, self.mode, wiring)
        self.scene = self.rig.scene
        self.stalled = set()  # names of tasks that get no turn
        self._flush_s = 0.0

    def _end(self):
        self.ended = True

    def tick(self):
        rig = self.rig
        self.clock.now_s += self.tick_s
        rest = [task for task in rig.tasks if task not in (rig.source, rig.engine, rig.recorder)]
        if self.clock() >= self._flush_s:
            self._flush_s = self.clock() + 0.4
            rest.append(rig.recorder)
        for task in (rig.source, rig.engine, *rest):
            if task.name not in self.stalled:
                task.step()
                while task is rig.engine and not task._inbox.empty():
                    task.step()

    def run(self, seconds):
        for _ in range(round(seconds / self.tick_s)):
            self.tick()

    def until(self, condition, timeout_s=30):
        """The simulated seconds that it took."""
        began_s = self.clock()
        while not condition():
            assert self.clock() - began_s < timeout_s, self.status()
            self.tick()
        return self.clock() - began_s

    def status(self):
        return describe(self.rig, None)

    def finish(self):
        for task in self.rig.tasks:
            task.finish()

    @property
    def moving(self):
        return any(self.rig.devices.robot.device.wheels.speeds_percent())

    @property
    def lit(self):
        return any(self.scene.lights().frequencies_hz)


def add_lines(daemon, *lines_hz, size):
    """From now on, the simulated amplifier adds steady lines. Returns their list, to change."""
    source, present_hz, count = daemon.rig.devices.source, list(lines_hz), 0
    take, rate_hz = source.take, source.expected_layout().rate_hz

    def with_lines(n_samples):
        nonlocal count
        eeg, times_s = take(n_samples), np.arange(count, count + n_samples) / rate_hz
        count += n_samples
        waves = np.sin(2 * np.pi * np.outer(present_hz, times_s)).sum(axis=0)
        return eeg + size * np.outer(np.linspace(1, 0.6, len(eeg)), waves)

    source.take = with_lines
    return present_hz


class Troubled(Lockstep):
    """The whole daemon, on devices that fail when told to."""

    def __init__(self, **sections):
        quick = {
            "decoder": {"name": "psd", "window_s": 1, "step_s": 0.25},
            "source": {"driver": "simulated", "response": 5},
        }
        super().__init__(simulated_subject(**quick | sections))
        self.scene.chosen_gaze = "forward"
        self.troubles = set()
        devices = self.rig.devices
        self._break(devices.source, "read", "source gone")
        self._break(devices.robot, "_exchange", "robot gone")
        self._break(devices.frame, "show", "frame gone")

    def _break(self, driver, method, trouble):
        real = getattr(driver, method)

        def call(*arguments):
            if trouble in self.troubles:
                raise DeviceError(trouble)
            return real(*arguments)

        setattr(driver, method, call)

    def set(self, trouble, active):
        (self.troubles.add if active else self.troubles.discard)(trouble)
        self.stalled = {name.split()[0] for name in self.troubles if name.endswith("stalls")}
        if trouble == "pause":
            self.rig.pause() if active else self.rig.resume()
