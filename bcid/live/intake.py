"""Feeds one stream's chunks to the pipeline, and tells the controller how fresh they are."""

import math
from collections.abc import Callable

from bcid.common.arrays import Floats
from bcid.control.controller import Controller
from bcid.control.safety import STALE_S
from bcid.live.light_tracks import LightTracks
from bcid.live.recorder import Recorder
from bcid.live.status.faults import Fault, Faults
from bcid.live.status.signal_faults import SignalFaults
from bcid.live.timing import LagWatch, SampleClock
from bcid.pipeline.pipeline import Decision
from bcid.pipeline.stamps import StampWatch
from bcid.ports import Chunk

_RATE_TOLERANCE = 0.05
_FIRST_SAMPLE_S = 3.0
_MOST_LAG_S = 0.6
_LAGGING = Fault(
    "lag",
    f"The sender has fallen over {_MOST_LAG_S:g} s behind its own time stamps, so its EEG is old.",
    "Restart it, and lighten its computer's load. If it makes up its stamps by counting samples, "
    "have it declare the true rate, or stamp them by the clock.",
)
_STALE = Fault(
    "eeg",
    "There is no fresh EEG.",
    "Check the amplifier, its link and the program that sends the stream.",
)


class Intake:
    def __init__(
        self,
        controller: Controller,
        faults: Faults,
        recorder: Recorder,
        on_decision: Callable[[Decision, float], None],
        lights: LightTracks,
        now_s: float,
    ) -> None:
        pipeline = self.pipeline = controller.pipeline
        self.controller, self.lights = controller, lights
        self.clock = SampleClock(pipeline.rate_hz)
        self._faults, self._recorder = faults, recorder
        self._on_decision = on_decision
        self._signal_faults = SignalFaults(pipeline, faults)
        self._stamps, self._lag = StampWatch(pipeline.rate_hz), LagWatch()
        self._arrived_s = -math.inf
        self._newest_s = now_s
        self._mark(0, now_s)

    def sample_at(self, time_s: float) -> int:
        """The sample that was being recorded at that time, which may not have arrived yet."""
        return self.pipeline.count + math.ceil((time_s - self._newest_s) * self.pipeline.rate_hz)

    def reconnected(self) -> None:
        """The same stream is back, after a break of unknown length."""
        self._arrived_s = -math.inf
        self.controller.reconnected()
        rate_hz = self.pipeline.rate_hz
        self.clock, self._stamps = SampleClock(rate_hz), StampWatch(rate_hz)
        self._mark_gap(0)

    def take(self, chunk: Chunk, arrived_s: float, now_s: float) -> None:
        after_silence = arrived_s - self._arrived_s > STALE_S
        if after_silence:
            self._end_silence(chunk)
        self._arrived_s = arrived_s
        gaps = self._stamps.gaps(chunk.stamps_s, chunk.gaps)
        n_samples, n_lost = chunk.eeg.shape[1], sum(lost for _, lost in gaps)
        self.clock.add(n_samples + n_lost, arrived_s)
        if chunk.stamps_s is not None:
            self._lag.add(self.clock, float(chunk.stamps_s[-1]), arrived_s)
        self._check_timing(n_samples, after_silence, now_s)
        self._mark(n_samples + n_lost, now_s)
        self.lights.take(chunk, gaps, arrived_s, self._newest_s)
        start = 0
        for index, lost in sorted(gaps):
            self._push(chunk.eeg[:, :index], start, now_s)
            self._mark_gap(lost)
            start = index
        self._push(chunk.eeg, start, now_s)
        self.controller.after_chunk()
        self._report()

    def wait(self, now_s: float) -> None:
        """No chunk has come."""
        self._mark(0, now_s)
        patience_s = STALE_S if self.pipeline.count else _FIRST_SAMPLE_S
        if now_s - self._newest_s > patience_s and "source" not in self._faults:
            self.controller.eeg_is_late()
            self._faults.start(_STALE)

    def withdraw_faults(self) -> None:
        self._signal_faults.withdraw()
        self._faults.end("rate", "The rate will be measured afresh.")
        self._faults.end("lag", "The lag will be measured afresh.")

    def _end_silence(self, chunk: Chunk) -> None:
        self.controller.eeg_is_late()
        self._lag = LagWatch()  # samples may have been lost unseen
        self.clock.resume(chunk.stamps_s is not None and self._stamps.follow_on(chunk.stamps_s))
        if self._arrived_s > -math.inf:
            self._faults.start(_STALE)

    def _check_timing(self, n_samples: int, after_silence: bool, now_s: float) -> None:
        pipeline = self.pipeline
        self._newest_s = self.clock.newest_s
        self._check_rate()
        self._check_lag()
        is_named = "rate" in self._faults or "lag" in self._faults
        is_old = max(n_samples / pipeline.rate_hz, now_s - self._newest_s) > STALE_S
        if is_old or self.clock.has_backlog or is_named:
            self.controller.eeg_is_late(n_samples)
            if not is_named:
                self._faults.start(_STALE)
        else:
            self.controller.eeg_is_fresh(self._newest_s, now_s, after_silence)

    def _check_rate(self) -> None:
        true_hz, declared_hz = self.clock.true_rates_hz, self.pipeline.rate_hz
        if true_hz is None:
            return
        # The fault starts, and ends, only when both estimates agree.
        least, most = (abs(rate_hz / declared_hz - 1) for rate_hz in true_hz)
        if least > _RATE_TOLERANCE:
            cause = (
                f"The EEG arrives at {true_hz[0]:.0f} Hz, but is declared as {declared_hz:g} Hz."
            )
            remedy = "Correct the rate that the sender declares, or mend the link if it drops data."
            self._faults.end("eeg", "EEG is arriving.")
            self._faults.start(Fault("rate", cause, remedy), logs_changes=False)
        elif most < _RATE_TOLERANCE:
            self._faults.end("rate", "The EEG arrives at its declared rate again.")

    def _check_lag(self) -> None:
        if self._lag.behind_s > _MOST_LAG_S and "rate" not in self._faults:
            self._faults.start(_LAGGING)
        elif self._lag.behind_s < _MOST_LAG_S / 2 or "rate" in self._faults:
            self._faults.end("lag", "The sender's lag no longer stops the robot.")

    def _mark(self, n_samples: int, now_s: float) -> None:
        for mark in self.controller.before_chunk(n_samples, self._newest_s, now_s):
            self._recorder.add_event(mark)

    def _mark_gap(self, lost_samples: int) -> None:
        self.pipeline.mark_gap(lost_samples)
        self._recorder.add_event({"event": "gap", "lost": lost_samples})

    def _push(self, eeg: Floats, start: int, now_s: float) -> None:
        while start < eeg.shape[1]:
            stop = self.lights.update(start)
            self._recorder.add_eeg(eeg[:, start:stop])
            for decision in self.pipeline.push(eeg[:, start:stop]):
                self._on_decision(decision, now_s)
            start = stop

    def _report(self) -> None:
        count, window = self.pipeline.count, self.pipeline.decoder.window_samples
        if count >= self.controller.permit.fresh_from + window:
            self._faults.end("eeg", "Fresh EEG is back.")
        if self.controller.reads_eeg and not self.controller.has_just_reconnected:
            self._signal_faults.update()
