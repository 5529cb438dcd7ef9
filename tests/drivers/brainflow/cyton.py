"""An OpenBCI Cyton and its dongle, for a pseudo-terminal and the real BrainFlow."""

import time

import numpy as np

from tests.support import synthetic_eeg

_RATES_HZ = {b"~6": 250, b"~5": 500}


class Cyton:
    """`mood` is "good", "off" (only the dongle answers) or "silent"."""

    def __init__(self, mood="good"):
        self.mood, self.heard, self.rate_hz = mood, b"", 250
        self._counts = np.round(synthetic_eeg(13, 60, 250, 8) * 1000).astype(int)
        self._began_s, self._sent, self._unread = None, 0, b""

    def exchange(self, received):
        self.heard += received
        self._unread += received
        if self.mood == "silent":
            return b""
        received, self._unread = self._unread, b""
        if received in _RATES_HZ:
            self.rate_hz = _RATES_HZ[received]
        if received in (b"b", b"s"):
            self._began_s, self._sent = time.monotonic() if received == b"b" else None, 0
        elif received:
            return b"Failure: no Board$$$" if self.mood == "off" else b"OpenBCI V3$$$"
        if self._began_s is None:
            return b""
        first, self._sent = self._sent, int((time.monotonic() - self._began_s) * self.rate_hz)
        return b"".join(map(self._packet, range(first, self._sent)))

    def _packet(self, index):
        counts = self._counts[:, index % self._counts.shape[1]].tolist()
        eeg = b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
        return bytes([0xA0, index % 256]) + eeg + bytes(6) + b"\xc0"
