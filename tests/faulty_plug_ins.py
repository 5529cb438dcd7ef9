"""A package whose decoder and drivers fail wherever their `fails_in` setting says."""

import re

from tests.packages import install

MODULE = """
import atexit, ctypes, os
import numpy as np
from pydantic import model_validator
from bcid import ports
from bcid.decoders.base import Decoder, DecoderSettings, Verdict

class Abort(BaseException):
    pass

def chatter():
    if os.environ.get("CHATTER"):
        print("chatter from Python")
        ctypes.CDLL(None).puts(b"chatter from C")

chatter()
atexit.register(chatter)

class Failing(ports.Section):
    fails_in: str = ""
    how: str = "numpy"

    def at(self, place):
        chatter()
        if place == self.fails_in and self.how == "numpy":
            np.linalg.norm(None)  # numpy
        if place == self.fails_in and self.how == "value":
            raise ValueError("no")  # value
        if place == self.fails_in:
            raise Abort  # abort

    @model_validator(mode="after")
    def check(self):
        self.at("settings")
        return self

class Faulty(Decoder):
    can_idle = learns_while_driving = True

    class Settings(Failing, DecoderSettings):
        window_s: float = 0.5
        step_s: float = 0.25
        key: str = "learned"

    def __init__(self, setup, settings):
        super().__init__(setup, settings)
        self.settings, self.learned = settings, 0
        settings.at("init")
        settings.at(f"{setup.rate_hz:g} Hz")

    def decide(self, window):
        self.settings.at("decide")
        return Verdict(np.zeros(len(self.setup.frequencies_hz)), 0)

    def state(self):
        self.settings.at("state")
        return {self.settings.key: np.array(self.learned)}

    def restore(self, state):
        self.learned = 1
        self.settings.at("restore")

class Device:
    real = False

    class Settings(Failing, ports.RobotSettings):
        pass

    def __init__(self, settings, context):
        self.at = settings.at
        self.at("init")

    def open(self):
        self.at("open")

    def close(self):
        self.at("close")

class Amp(Device, ports.Source):
    def open(self):
        self.at("open")
        return ports.Layout(256, ("O1", "O2", "Oz", "POz"))

    def read(self, timeout_s, wanted=1):
        self.at("read")
        raise EOFError

class Lamp(Device, ports.Frame):
    def show(self, display):
        self.at("show")

    def details(self):
        self.at("details")
        return {"lux": 3.0}

class Cart(Device, ports.Robot):
    def open(self):
        try:
            self.battery()
        except Abort:
            self.quiet_s = 7.0

    def move(self, motion, duration_s):
        self.at("move")

    def stop(self):
        pass

    def battery(self):
        self.at("battery")

class Outlet(Device, ports.Markers):
    def send(self, text):
        self.at("send")
"""
ENTRIES = {
    "bcid.decoders": {"faulty": "faulty:Faulty"},
    "bcid.sources": {"faulty": "faulty:Amp", "odd": "faulty:chatter", "exits": "exits:Amp"},
    "bcid.frames": {"faulty": "faulty:Lamp"},
    "bcid.robots": {"faulty": "faulty:Cart"},
    "bcid.markers": {"faulty": "faulty:Outlet"},
}


def install_faulty(folder):
    """Returns an environment in which bcid finds it."""
    (folder / "faulty.py").write_text(MODULE)
    (folder / "exits.py").write_text("raise SystemExit")
    return install(folder, "faulty", ENTRIES)


def faulty(kind, fails_in="", how="numpy", **more):
    """The section of a subject file, under its key."""
    name = {"name" if kind == "decoder" else "driver": "faulty"}
    return {kind: name | {"fails_in": fails_in, "how": how} | more}


def place(how="numpy"):
    """The words that name the line which fails in that way."""
    line = MODULE[: re.search(f"# {how}\n", MODULE).start()].count("\n") + 1
    return f"in faulty.py, line {line}:"
