"""Helpers that tests in every folder share."""

import os
import select
import subprocess
import sys
import threading
import time
import tty
import uuid
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("BCID_DATA", ROOT.parent / "shared" / "data"))
BCID = [sys.executable, "-m", "bcid"]

# Only the keys that liblsl knows, and no comments: it multicasts if it dislikes the file.
LOOPBACK_LSL = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -2
"""


def confine_lsl(folder):
    """To loopback, and apart from other test runs, in this process and all that it starts."""
    path = folder / "lsl_api.cfg"
    path.write_text(LOOPBACK_LSL.format(session=uuid.uuid4().hex))
    os.environ["LSLAPICFG"] = str(path)
    os.environ["BCID_EV3_BEACONS"] = "off"  # the only other thing that listens to the network


def bcid(*arguments, timeout_s=120, **options):
    """Run the real command to its end. No input may make it show a traceback."""
    if "input" not in options:
        options["stdin"] = subprocess.DEVNULL
    done = subprocess.run(
        [*BCID, *map(str, arguments)], capture_output=True, text=True, timeout=timeout_s, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def wait_for(condition, timeout_s=30):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout_s} s"
        time.sleep(0.005)
    return value


class FakeClock:
    def __init__(self, now_s=1000.0):
        self.now_s = now_s

    def __call__(self):
        return self.now_s


def synthetic_eeg(frequency_hz, seconds, rate_hz=256, n_channels=4, amplitude=1.0, seed=0):
    """(channels, samples): a unit 1/f background, and a response with its second harmonic."""
    rng = np.random.default_rng(seed)
    n_samples = round(seconds * rate_hz)
    slope = 1 / np.sqrt(np.maximum(np.fft.rfftfreq(n_samples, 1 / rate_hz), 1))
    eeg = np.fft.irfft(
        np.fft.rfft(rng.normal(size=(n_channels, n_samples))) * slope**1.5, n_samples
    )
    eeg /= eeg.std()
    if frequency_hz:
        phase = 2 * np.pi * frequency_hz * np.arange(n_samples) / rate_hz
        response = np.sin(phase) + 0.4 * np.sin(2 * phase) * (4 * frequency_hz < rate_hz)
        eeg += amplitude * np.outer(rng.uniform(0.5, 1, n_channels), response)
    return eeg


class PtyDevice:
    """A virtual device at the far end of a pseudo-terminal, reached through the symlink `path`."""

    def __init__(self, device, path):
        self.device, self.path = device, Path(path)
        self.reading = True
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(self._near))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while not self._unplugged.is_set():
            ready = select.select([self._far] if self.reading else [], [], [], 0.02)[0]
            reply = self.device.exchange(os.read(self._far, 4096) if ready else b"")
            if reply and select.select([], [self._far], [], 0)[1]:
                os.write(self._far, reply)

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join(5)
            self.path.unlink(missing_ok=True)
            os.close(self._far)
            os.close(self._near)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
