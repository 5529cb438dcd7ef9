"""The compiled firmware in simavr, as a virtual device whose pins can be measured."""

import ctypes
import subprocess
import threading
from pathlib import Path

import numpy as np

from bcid.ports import COMMANDS, Display

CLOCK_HZ = 16e6
FLASH_BYTES = 32768
CARRIER_S = 1e-4
HEADERS = Path("/usr/include/simavr")
_QUIET_S = 0.001


def build_simulator(folder):
    library, source = folder / "uno.so", Path(__file__).with_name("uno.c")
    subprocess.run(
        ["gcc", "-O2", "-shared", "-fPIC", f"-I{HEADERS}", source, "-o", library, "-lsimavr"],
        check=True,
        timeout=120,
    )
    return ctypes.CDLL(library)


def flash_from_hex(text):
    """The chip's flash, and the lowest address that the Intel HEX `text` fills."""
    flash, addresses = bytearray(b"\xff" * FLASH_BYTES), []
    for line in text.split():
        record = bytes.fromhex(line[1:].decode())
        if record[3] == 0:
            addresses.append(int.from_bytes(record[1:3]))
            flash[addresses[-1] : addresses[-1] + record[0]] = record[4:-1]
    assert len(flash) == FLASH_BYTES
    return bytes(flash), min(addresses)


class Uno:
    """One at a time. Its time passes only while it is spoken to, or in `wait`."""

    def __init__(self, library, hex_text, clock_error=0.0):
        self._library = library
        self._clock_hz = CLOCK_HZ * (1 + clock_error)
        self._lock = threading.RLock()
        library.uno_cycle.restype = ctypes.c_uint64
        flash, start_address = flash_from_hex(hex_text)
        library.uno_power_up(flash, len(flash), start_address)
        self._output_size = ctypes.c_int.in_dll(library, "output_size")
        self.wait(0.005)

    def clock(self):
        """True time, which the board's own clock may not keep."""
        with self._lock:
            return self._library.uno_cycle() / self._clock_hz

    def wait(self, seconds, sending=b""):
        cycles = ctypes.c_uint64(round(seconds * self._clock_hz))
        with self._lock:
            assert self._library.uno_run(sending, len(sending), cycles), "the chip crashed"

    def reset(self):
        with self._lock:
            self._library.uno_reset()
            self.wait(0.005)

    def stop_timer(self):
        self._library.uno_stop_timer()

    def exchange(self, received):
        with self._lock:
            size = 0
            if received:
                self.wait(_QUIET_S, received)
            while size != self._output_size.value:  # let it finish what it is saying
                size = self._output_size.value
                self.wait(_QUIET_S)
            sent = bytes(self._array("output", ctypes.c_uint8, self._output_size.value))
            self._output_size.value = 0
            return sent

    def _array(self, name, kind, size):
        return np.array((kind * size).in_dll(self._library, name))

    def pin(self, led):
        """The times at which an LED's pin changed; it starts low. The red LEDs are 4 to 7."""
        with self._lock:
            count = ctypes.c_int.in_dll(self._library, "change_count").value
            changes = self._array("changes", ctypes.c_uint64, count).astype(np.int64)
        changed = np.diff(changes >> led & 1, prepend=0) != 0
        return (changes[changed] >> 8) / self._clock_hz

    def flashes(self, led, since_s=0.0):
        """(flashes, 2): the start and end of each whole flash, with the carrier smoothed out."""
        edges = self.pin(led)
        starts, ends = edges[0::2], edges[1::2]
        gaps = np.flatnonzero(starts[1:] - ends[: len(starts) - 1] > 2 * CARRIER_S)
        whole = np.column_stack([starts[np.r_[0, gaps + 1][:-1]], ends[gaps]]) if len(gaps) else []
        whole = np.reshape(whole, (-1, 2))
        return whole[whole[:, 0] > since_s]

    def frequency_hz(self, led, since_s):
        starts = self.flashes(led, since_s)[:, 0]
        return 1 / np.polyfit(np.arange(len(starts)), starts, 1)[0]

    def lit_since(self, since_s):
        """The LEDs that were on at any time since then."""
        edges = map(self.pin, range(8))
        return [led for led, at in enumerate(edges) if len(at) % 2 or (at > since_s).any()]

    def lights(self):
        """Watch for 0.3 s, which is enough from 12 Hz up, and round to 0.1 Hz."""
        since_s = self.clock()
        self.wait(0.3)
        lit = self.lit_since(since_s)
        cues = [COMMANDS[led - 4] for led in lit if led >= 4]
        assert len(cues) <= 1
        return Display(
            tuple(round(self.frequency_hz(n, since_s), 1) if n in lit else 0.0 for n in range(4)),
            cues[0] if cues else None,
        )


class OnUsb:
    """An Uno on a simulated clock, behind a bus and a busy host that delay each message."""

    def __init__(self, uno, clock, seed=0):
        self._uno, self._clock, self._rng = uno, clock, np.random.default_rng(seed)
        self.power_up_s = clock() - uno.clock()

    def reset(self):
        self._catch_up()
        self._uno.reset()
        self._clock.now_s = self.power_up_s + self._uno.clock()

    def exchange(self, received):
        if not received:
            return b""
        self._clock.now_s += self._delay_s()
        self._catch_up()
        sent = self._uno.exchange(received)
        self._clock.now_s = self.power_up_s + self._uno.clock() + self._delay_s()
        return sent

    def _catch_up(self):
        self._uno.wait(max(self._clock() - self.power_up_s - self._uno.clock(), 0))

    def _delay_s(self):
        """The wait for USB's next millisecond, then for the thread, and now and then a stall."""
        rng = self._rng
        return rng.uniform(0, 0.001) + rng.exponential(0.0005) + 0.02 * (rng.random() < 0.05)
