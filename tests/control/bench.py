"""`control` as the daemon calls it, with a decoder that chooses what a test tells it to."""

import numpy as np

from bcid.control.controller import Controller
from bcid.control.safety import Safety
from bcid.decoders.base import Decoder, DecoderSettings, Setup, Verdict
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from tests.support import synthetic_eeg

RATE_HZ = 256
TARGETS = ("left", "forward", "back", "stop", "lamp")
LIT, UNLIT = (13.0, 21.0, 17.0, 15.0, 9.0), (0.0,) * 4
_EEG = synthetic_eeg(None, 120, n_channels=2)


class Told(Decoder):
    choice = "forward"

    def decide(self, window):
        index = None if self.choice is None else TARGETS.index(self.choice)
        return Verdict(np.eye(len(TARGETS))[index or 0], index)


class Bench:
    def __init__(self, paused=False, window_s=1.0):
        self.now_s, self.decisions = 0.0, []
        self.decoder = Told(Setup(RATE_HZ, LIT, 2), DecoderSettings(window_s=window_s, step_s=0.25))
        self.pipeline = Pipeline(self.decoder, Montage.find("ab", "ab"), TARGETS)
        self.safety = Safety(has_frame=True, has_robot=True, paused=paused)
        self.controller = Controller(self.pipeline, self.safety, listen_s=0)

    def chunk(self, length_s=0.125, age_s=0.0, gain=1):
        """EEG that has just ended, `age_s` ago."""
        n_samples, newest_s = round(length_s * RATE_HZ), self.now_s - age_s
        eeg = gain * _EEG.take(self.pipeline.count + np.arange(n_samples), axis=1, mode="wrap")
        self.controller.eeg_is_fresh(newest_s, self.now_s)
        self.controller.before_chunk(n_samples, newest_s, self.now_s)
        self.decisions += [self.controller.follow(d, self.now_s) for d in self.pipeline.push(eeg)]
        self.controller.after_chunk()

    def run(self, seconds, shows=LIT, gain=1):
        """With `shows` of None, the frame is silent."""
        for _ in range(round(seconds / 0.125)):
            if shows:
                self.safety.frame_shows(shows, self.now_s)
            self.now_s += 0.125
            self.chunk(gain=gain)
        return self

    def until_moving(self, shows=LIT):
        """The seconds that it took."""
        began_s = self.now_s
        while not self.motion:
            assert self.now_s - began_s < 10
            self.run(0.125, shows)
        return self.now_s - began_s

    @property
    def motion(self):
        move = self.safety.move(self.now_s)
        return move and move[0].motion
