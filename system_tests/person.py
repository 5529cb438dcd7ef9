"""A subject at the far end of a real LSL stream, who responds only to what flickers."""

import threading
import time

import numpy as np

from bcid_drivers.lsl.library import LIBRARY

STREAM = "cap"
RATE_HZ = 256


class Person:
    def __init__(self, path, sees_flicker):
        self._eeg, self._sees_flicker = dict(np.load(path)), sees_flicker
        self.kind, self.gaze = str(self._eeg.pop("kind")), "away"
        self._played = dict.fromkeys(self._eeg, 0)
        LIBRARY.expect("machine")
        pylsl = LIBRARY.load("machine")
        info = pylsl.StreamInfo(STREAM, "EEG", 8, RATE_HZ, "double64", STREAM)
        self._outlet = pylsl.StreamOutlet(info)
        self._has_left = threading.Event()
        threading.Thread(target=self._play, daemon=True).start()

    def close(self):
        self._has_left.set()

    def _play(self):
        began_s, n_sent = time.monotonic(), 0
        while not self._has_left.wait(1 / 16):
            due = np.arange(n_sent, int((time.monotonic() - began_s) * RATE_HZ))
            gaze = self.gaze if self._sees_flicker() else "away"
            eeg = self._eeg[gaze].take(self._played[gaze] + due - n_sent, axis=1, mode="wrap")
            stamps_s = began_s + due / RATE_HZ
            self._outlet.push_chunk(np.ascontiguousarray(eeg.T), stamps_s.tolist())
            self._played[gaze] += len(due)
            n_sent += len(due)
