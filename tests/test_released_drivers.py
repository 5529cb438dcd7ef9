"""A third party's robot and frame, written against a release, in the whole daemon."""

import json
import os
import socket

from tests.live_support import Process
from tests.lockstep import subject_file
from tests.packages import install
from tests.support import bcid, wait_for

# As its author left it: never update it. It fails on any value that a release could not give.
PACKAGE = """
import json

from bcid.ports import (
    COMMANDS, DARK, LONGEST_MOVE_S, MOTIONS, Battery, Display, DriverSettings, FilePath, Frame,
    Robot, RobotSettings,
)

WHEELS = dict(zip(MOTIONS, [(-1, 1), (1, -1), (1, 1)], strict=True))


class PanelSettings(DriverSettings):
    log: FilePath


class CartSettings(RobotSettings):
    log: FilePath


class Device:
    real = False

    def __init__(self, settings, context):
        self.log, self.context = settings.log, context

    def write(self, value):
        with self.log.open("a") as file:
            print(json.dumps(value), file=file)

    def open(self):
        pass

    def close(self):
        pass


class Panel(Device, Frame):
    Settings = PanelSettings

    def open(self):
        self.shown = DARK
        self.context.scene.lights = lambda: self.shown

    def show(self, display):
        assert display in (DARK, Display.of(self.context.targets, display.cue))
        left, right, top, bottom = display.frequencies_hz
        cued = None if display.cue is None else COMMANDS.index(display.cue)
        self.write([left, right, top, bottom, cued])
        self.shown = display


class Cart(Device, Robot):
    Settings = CartSettings

    def move(self, motion, duration_s):
        assert 0 < duration_s <= LONGEST_MOVE_S
        self.write(WHEELS[motion])

    def stop(self):
        self.write((0, 0))

    def battery(self):
        return Battery(7.5, 80)
"""
WHEELS = {"left": [-1, 1], "stop": [0, 0], "right": [1, -1], "forward": [1, 1]}


def look_at(gaze):
    with socket.socket(socket.AF_UNIX) as link:
        link.settimeout(20)
        link.connect(f"{os.environ['XDG_RUNTIME_DIR']}/bcid/s01.sock")
        link.sendall(json.dumps({"command": "gaze", "gaze": gaze}).encode() + b"\n")
        assert json.loads(link.makefile().readline())["simulation"]["chosen_gaze"] == gaze


def test_they_drive_pause_and_show_cues(tmp_path):
    (tmp_path / "maker.py").write_text(PACKAGE)
    entry_points = {"bcid.frames": {"panel": "maker:Panel"}, "bcid.robots": {"cart": "maker:Cart"}}
    environment = install(tmp_path, "maker", entry_points)
    config = subject_file(
        tmp_path,
        targets={"stop": 15, "forward": 21, "right": 17, "left": 13},  # not in the LEDs' order
        decoder={"name": "cca", "window_s": 0.75, "step_s": 0.25},
        source={"driver": "simulated", "response": 5},
        frame={"driver": "panel", "log": "panel.log"},
        robot={"driver": "cart", "log": "cart.log"},
        test={"cues": 4},
    )
    assert bcid("check", config, env=environment).returncode == 0

    def latest(device):
        lines = (tmp_path / f"{device}.log").read_text().split("\n")[:-1]
        return json.loads(lines[-1])

    with Process(config, env=environment) as daemon:
        wait_for(lambda: daemon.state == "driving")
        assert latest("panel") == [13, 17, 21, 15, None]
        for gaze, wheels in WHEELS.items():
            look_at(gaze)
            wait_for(lambda wheels=wheels: latest("cart") == wheels)
        assert daemon.ask("status")["robot"]["battery"]["percent"] == 80
        daemon.ask("pause")
        wait_for(lambda: (latest("cart"), latest("panel")) == ([0, 0], [0, 0, 0, 0, None]))
        daemon.ask("resume")
        daemon.ask("test")
        cue = wait_for(lambda: daemon.ask("status")["frame"]["cue"])
        wait_for(lambda: latest("panel")[4] == ("left", "right", "forward", "stop").index(cue))
        assert daemon.end() == 0
    assert "has failed" not in daemon.log
