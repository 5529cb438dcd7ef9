"""Compares the phase that a decoder is given with that of the light itself.

The light gets into a channel through a photodiode, or from an LED's wire beside a lead.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.registry import decoder_settings
from bcid.live.modes.mode import Mode
from bcid.live.status.phase import why_no_phase
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.ports import DriverSettings
from bcid.recording.own.header import Event
from bcid.setup.doctor.finding import Finding, Grade
from bcid.subject.drivers import NONE
from bcid.subject.model import RecordingSettings, Subject
from bcid.subject.targets import LED_OF_PLACE

TOPIC = "timing"
SETTLING_S = 8.0  # the clocks of the amplifier and the frame are still being measured
N_BLOCKS = 30  # of a second each
_MOST_UNTIMED = 60
_MENDED_AFTER_S = 0.5
_NEIGHBOURS_HZ = np.array([-8, -7, -6, -5, -4, -3, 3, 4, 5, 6, 7, 8])
_LEAST_SNR = 4.0  # in amplitude
_MOST_NOISE_MS, _MOST_JITTER_MS, _MOST_DRIFT_MS = 1.5, 2.0, 4.0
_SIGNAL_REMEDY = (
    "Aim a photodiode at that light and name its input, as in `--timing 8`, or tape that LED's "
    "wire along an electrode's lead."
)
_TIMING_REMEDY = (
    "Driving still works, but gains less from the phase. Close other programs, plug the computer "
    "in, and bring the amplifier's dongle closer or use a cable. Mend any loss of samples that "
    "`bcid doctor` reports."
)


def for_timing(subject: Subject, channel: str | int | None) -> Subject:
    """Only the first target stays. Nothing moves or is recorded, and there is no dark wait."""
    name, target = next(iter(subject.targets.items()))
    return subject.changed(
        targets={name: target.model_copy(update={"led": LED_OF_PLACE[subject.places[name]]})},
        channels=subject.channels if channel is None else (channel,),
        reference=None,
        decoder=decoder_settings("psd", window_s=1, step_s=0.25),
        robot=DriverSettings(driver=NONE),
        markers=DriverSettings(driver=NONE),
        recording=RecordingSettings(enabled=False),
    )


@dataclass(frozen=True)
class _Block:
    at_s: float
    line: Floats  # (channels,), complex: the light's, against the phase that was given
    noise: Floats  # (channels,): the mean power of `line` if there were no light


class TimingCheck(Mode):
    """For a subject from `for_timing`. It ends early if the frame gives no phase."""

    name = "timing check"
    drives = allows_checks = reads_eeg = False
    history_s = 4.0

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        ((target, self._light_hz),) = subject.targets_hz.items()
        self.frame_gives_phase: Callable[[], bool] = lambda: True
        self._frame_driver, self._label = subject.frame.driver, subject.labels[target]
        self._pipeline: Pipeline | None = None
        self._blocks: list[_Block] = []
        self._n_untimed = 0  # blocks for which no phase was known
        self._start: int | None = None  # of the next block, as the ring counts

    def advance(
        self, pipeline: Pipeline, sample_now: int, decisions: Sequence[Decision]
    ) -> list[Event]:
        ring, rate_hz, length = pipeline.ring, pipeline.rate_hz, round(pipeline.rate_hz)
        if pipeline is not self._pipeline or pipeline.drive_from is None:
            self._pipeline, self._start, self._blocks = pipeline, None, []
        elif self._start is None:
            self._start = ring.count + round(SETTLING_S * rate_hz)
        elif (n_since := ring.count - self._start) >= length + _MENDED_AFTER_S * rate_hz:
            phases = pipeline.phases.latest(n_since) if n_since <= ring.capacity else None
            if phases is not None:
                signals = ring.latest(n_since)[:, :length]
                at_s = self._start / rate_hz
                self._blocks.append(_measure(at_s, signals, phases[0, :length], rate_hz))
            self._start += length
            self._n_untimed += phases is None
            is_hopeless = self._n_untimed >= _MOST_UNTIMED or not self.frame_gives_phase()
            self.finished = is_hopeless or len(self._blocks) == N_BLOCKS
        return []

    def summary(self) -> str:
        return f"{len(self._blocks)} of {N_BLOCKS} s measured"

    def finding(self) -> Finding:
        """Once it has finished."""
        if self._n_untimed >= _MOST_UNTIMED:
            text = "The EEG arrives too unsteadily to be timed, so a decoder is given no phase."
            return Finding(Grade.WARNING, TOPIC, text, _TIMING_REMEDY)
        if len(self._blocks) < N_BLOCKS or self._pipeline is None:
            cause, remedy = why_no_phase(self._frame_driver)
            return Finding(Grade.FAILED, TOPIC, f"The lights' phase is not known. {cause}", remedy)
        lines = np.array([block.line for block in self._blocks])
        noise = np.median([block.noise for block in self._blocks], axis=0)
        snrs = np.median(np.abs(lines), axis=0) / np.sqrt(np.maximum(noise, np.finfo(float).tiny))
        best, names = int(np.argmax(snrs)), self._pipeline.montage.names
        light = f"{self._label} ({self._light_hz:g} Hz)"
        if snrs[best] < _LEAST_SNR:
            text = f"The flicker of {light} was not found in {', '.join(names)}."
            return Finding(Grade.FAILED, TOPIC, text, _SIGNAL_REMEDY)
        ms_per_rad = 1000 / (2 * np.pi * self._light_hz)
        noise_ms = ms_per_rad / (np.sqrt(2) * snrs[best])
        if noise_ms > _MOST_NOISE_MS:
            text = f"The flicker of {light} shows in {names[best]}, but too faintly to be timed."
            return Finding(Grade.FAILED, TOPIC, text, _SIGNAL_REMEDY)
        times_s = np.array([block.at_s for block in self._blocks])
        lags_ms = -ms_per_rad * np.unwrap(np.angle(lines[:, best]))
        return _verdict(names[best], times_s - times_s[0], lags_ms, noise_ms)


def _measure(at_s: float, signals: Floats, cycles: Floats, rate_hz: float) -> _Block:
    """`signals` is (channels, samples), and `cycles` is (samples,)."""
    times_s = np.arange(len(cycles)) / rate_hz
    signals = np.nan_to_num(signals)
    slopes, offsets = np.polyfit(times_s, signals.T, 1)
    level = signals - np.outer(slopes, times_s) - offsets[:, np.newaxis]
    level[np.ptp(signals, axis=1) == 0] = 0  # rounding errors are no signal
    turned = level * np.hanning(len(cycles)) * np.exp(-2j * np.pi * cycles)
    beside = turned @ np.exp(-2j * np.pi * np.outer(times_s, _NEIGHBOURS_HZ))
    # The median ignores harmonics and mains. For noise it is ln 2 of the mean power.
    return _Block(at_s, turned.sum(axis=1), np.median(np.abs(beside) ** 2, axis=1) / np.log(2))


def _verdict(channel: str, times_s: Floats, lags_ms: Floats, noise_ms: float) -> Finding:
    """A constant lag does no harm. The jitter is what neither the drift nor the noise explains."""
    trend = np.polyfit(times_s, lags_ms, 1)
    trend_ms, drift_ms = np.polyval(trend, times_s), trend[0] * N_BLOCKS
    jitter_ms = np.sqrt(max(np.var(lags_ms - trend_ms, ddof=2) - noise_ms**2, 0))
    text = (
        f"Against the light in {channel}, the phase has a jitter of {jitter_ms:.1f} ms, and a "
        f"drift of {abs(drift_ms):.1f} ms in {N_BLOCKS} s."
    )
    if jitter_ms <= _MOST_JITTER_MS and abs(drift_ms) <= _MOST_DRIFT_MS:
        return Finding(Grade.OK, TOPIC, f"{text} That is good.")
    limits = f"It should be within {_MOST_JITTER_MS:g} ms and {_MOST_DRIFT_MS:g} ms."
    return Finding(Grade.WARNING, TOPIC, f"{text} {limits}", _TIMING_REMEDY)
