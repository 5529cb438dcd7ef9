"""The far ends of a daemon that runs in real time: an LSL sender and a brick."""

import json
import subprocess
import threading
import time
import uuid
from pathlib import Path

import numpy as np

from bcid.errors import BcidError
from bcid.live.requests.client import ask, find_sockets
from bcid_drivers.simulated.robot import VirtualBrick
from tests.support import BCID, synthetic_eeg

LABELS = ("O1", "O2", "Oz", "POz")


class MoodyBrick(VirtualBrick):
    """Notes each change of its wheels, and misbehaves as `mood` and `drops` say."""

    def __init__(self, clock=time.monotonic):
        super().__init__(clock)
        self.mood, self.drops, self.motions = "good", 0, []
        self._unsent = b""

    @property
    def moving(self):
        return any(self.wheels.speeds_percent())

    def obey(self, body):
        if self.drops:
            self.drops -= 1
            return b""
        reply = super().obey(body)
        if self.motions[-1:] != [speeds := self.wheels.speeds_percent()]:
            self.motions.append(speeds)
        return reply

    def exchange(self, received):
        if self.mood == "silent":
            return b""
        self._unsent += super().exchange(received)
        size = 1 if self.mood == "in pieces" else len(self._unsent)
        reply, self._unsent = self._unsent[:size], self._unsent[size:]
        return b"\xff" * len(reply) if self.mood == "garbage" else reply


class Sender:
    """A real LSL outlet that plays EEG in real time. By default the subject looks at 13 Hz.

    `spoil` turns each (channels, samples) into what is sent, and `stamp` does so for its times.
    """

    def __init__(self, eeg=None, rate_hz=256, labels=LABELS, name=None, true_rate_hz=None):
        import pylsl

        self.name = name or f"it's-{uuid.uuid4().hex[:8]}"
        self.eeg = (
            synthetic_eeg(13, 90, rate_hz, len(labels), seed=uuid.uuid4().int)
            if eeg is None
            else eeg
        )
        self.spoil = self.stamp = lambda values: values
        self.period_s, self.quiet, self.sent_s = 0.02, False, 0.0
        self._rate_hz = true_rate_hz or rate_hz
        info = pylsl.StreamInfo(self.name, "EEG", len(labels), rate_hz, "double64", self.name)
        if any(labels):
            info.set_channel_labels(list(labels))
        self._outlet = pylsl.StreamOutlet(info)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)
        self._thread.start()

    def _play(self):
        while not (self._outlet.have_consumers() or self._closed.wait(0.01)):
            pass
        began_s, sent = time.monotonic(), 0
        while not self._closed.wait(self.period_s):
            due = min(int((time.monotonic() - began_s) * self._rate_hz), self.eeg.shape[1])
            if due > sent and not self.quiet:
                eeg = self.spoil(self.eeg[:, sent:due].copy())
                stamps_s = self.stamp(began_s + np.arange(due - eeg.shape[1], due) / self._rate_hz)
                if eeg.size:
                    self._outlet.push_chunk(np.ascontiguousarray(eeg.T), stamps_s.tolist())
                    self.sent_s = time.monotonic()
            sent = due

    def close(self):
        self._closed.set()
        self._thread.join(5)
        self._outlet = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Process:
    """`bcid run --json` as a user starts it."""

    def __init__(self, config, *options, **popen):
        self.subject = Path(config).stem
        stem = Path(config).with_name(uuid.uuid4().hex[:8])
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            words = [*BCID, "run", str(config), "--json", *options]
            self.popen = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=out, stderr=err, **popen
            )

    @property
    def log(self):
        return self._err.read_text()

    @property
    def decisions(self):
        return [json.loads(line) for line in self._out.read_text().split("\n")[:-1]]

    def ask(self, command):
        """The status after `command`, or nothing while the daemon does not answer."""
        assert self.popen.poll() is None, self.log
        try:
            return next(
                (ask(path, {"command": command}) for path in find_sockets(self.subject)), {}
            )
        except BcidError:
            return {}

    @property
    def state(self):
        return self.ask("status").get("state")

    def end(self):
        self.popen.terminate()
        return self.popen.wait(10)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait(10)
        assert "Traceback" not in self.log, self.log
