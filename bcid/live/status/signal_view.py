"""The latest EEG as an operator wants to see it. All the work falls on the thread that asks."""

import math
import threading
import time
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from bcid.common.arrays import Floats, Mask
from bcid.live.engine import Engine
from bcid.pipeline.mending import LARGEST_VALUE
from bcid.pipeline.pipeline import Pipeline
from bcid.pipeline.spectrum import power_spectrum

FRESH_S = 0.1
_CPU_SHARE = 0.05  # a large montage is shown less often
_TRACE_S, _FILTER_S = 5.0, 0.5
_LOW_PASS_HZ, _LEAST_TRACE_RATE_HZ = 40.0, 100.0
_MOST_TRACES = 16
_COUNTS_PER_RMS, _LARGEST_COUNT = 20, 999
_SEGMENT_S, _HOP_S, _SEGMENTS = 2.0, 0.5, 3
_NOISY_LEVEL, _STRONG_MAINS = 3.0, 5.0
_TINY = 1e-300

View = dict[str, Any]
_lock = threading.Lock()
_views: WeakKeyDictionary[Pipeline, tuple[float, View]] = WeakKeyDictionary()


def signal_view(engine: Engine) -> View | None:
    """None while there is no stream. Callers share one view, and must not change it."""
    intake = engine.intake
    if intake is None:
        return None
    pipeline = intake.pipeline
    with _lock:
        fresh_until_s, view = _views.get(pipeline, (-math.inf, {}))
        if time.monotonic() >= fresh_until_s:
            began_s = time.thread_time()
            view = describe_eeg(pipeline, max(engine.subject.targets_hz.values()))
            view["decisions"] = [
                {"t": decision.t, "best": decision.best, "command": decision.command}
                for decision in tuple(engine.decisions)
            ]
            cost_s = time.thread_time() - began_s
            _views[pipeline] = time.monotonic() + max(FRESH_S, cost_s / _CPU_SHARE), view
        return view


def describe_eeg(pipeline: Pipeline, highest_target_hz: float) -> View:
    rate_hz, mains_hz = pipeline.rate_hz, pipeline.decoder.setup.mains_hz
    length = round((_TRACE_S + _FILTER_S) * rate_hz)
    eeg, count = _latest(pipeline, length)
    defects = pipeline.health.defects()
    usable = np.array([defect is None for defect in defects])
    traces, trace_rate_hz, last_sample = _traces(eeg, count, rate_hz, length)
    rms = np.sqrt((traces**2).sum(axis=1) / max(traces.shape[1], 1))
    # The lower median, so that the worse of two channels is not compared with itself.
    ranked = np.sort(rms[usable] if usable.any() else rms)
    typical = float(ranked[(len(ranked) - 1) // 2]) or float(ranked[-1]) or 1.0
    unit = typical / _COUNTS_PER_RMS
    counts = np.clip(np.rint(traces[:_MOST_TRACES] / unit), -_LARGEST_COUNT, _LARGEST_COUNT)
    hums = _line_rms(eeg, mains_hz / rate_hz) > _STRONG_MAINS * rms
    advice = np.where(rms > _NOISY_LEVEL * typical, "noisy", np.where(hums, "mains", "good"))
    return {
        "t": pipeline.start_s + (last_sample - pipeline.mender.room) / rate_hz,
        "rate_hz": trace_rate_hz,
        "unit": unit,
        "channels": [
            {
                "name": name,
                "quality": defects[row] or (str(advice[row]) if count >= rate_hz else "unknown"),
                "rms": float(rms[row]),
                "trace": counts[row].astype(int).tolist() if row < len(counts) else None,
            }
            for row, name in enumerate(pipeline.montage.names)
        ],
        "spectrum": _spectrum(pipeline, eeg, usable, max(45.0, 2 * highest_target_hz + 3)),
    }


def _latest(pipeline: Pipeline, length: int) -> tuple[Floats, int]:
    """(rows, samples) with no offset and no missing value, and the count of samples at its end.

    No lock, so that the engine never waits. At worst, a chunk that is just being written is
    wrong in one view, at the end where the filter and the taper weigh it least.
    """
    ring = pipeline.ring
    count, held = ring.count, ring.latest(length)
    if count != ring.count:
        count, held = ring.count, ring.latest(length)
    eeg = held.copy()
    missing = ~(np.abs(eeg) < LARGEST_VALUE)
    eeg[missing] = 0
    eeg -= eeg.sum(axis=1, keepdims=True) / np.maximum((~missing).sum(axis=1, keepdims=True), 1)
    eeg[missing] = 0
    return eeg, count


def _traces(eeg: Floats, count: int, rate_hz: float, length: int) -> tuple[Floats, float, int]:
    """Filtered, decimated (rows, points), their rate, and the sample of the last point.

    The filter is finite and the points fall on fixed samples, so a trace scrolls unchanged.
    """
    response, half = _band_pass(rate_hz, length)
    filtered = np.fft.irfft(np.fft.rfft(eeg, length) * response, length)
    factor = max(int(rate_hz / _LEAST_TRACE_RATE_HZ), 1)
    first_sample = count - eeg.shape[1]
    start = 2 * half + -(first_sample + half) % factor
    points = filtered[:, start : eeg.shape[1] : factor]
    last_sample = first_sample + start - half + (points.shape[1] - 1) * factor
    return points, rate_hz / factor, last_sample


@lru_cache(maxsize=2)
def _band_pass(rate_hz: float, length: int) -> tuple[Floats, int]:
    """A windowed sinc less a moving average, about 2 to 40 Hz: its spectrum, and its delay."""
    half = round(_FILTER_S * rate_hz / 2)
    taper = np.hanning(2 * half + 1)
    low_pass = taper * np.sinc(np.arange(-half, half + 1) * min(2 * _LOW_PASS_HZ / rate_hz, 1))
    response: Any = np.fft.rfft(low_pass / low_pass.sum() - taper / taper.sum(), length)
    return response, half


def _line_rms(eeg: Floats, cycles_per_sample: float) -> Floats:
    """Of one frequency in each row. It sums short segments, as the mains drifts."""
    length = round(25 / cycles_per_sample)
    n_segments = eeg.shape[1] // length
    if cycles_per_sample >= 0.5 or not n_segments:
        return np.zeros(len(eeg))
    segments = eeg[:, -n_segments * length :].reshape(len(eeg), n_segments, length)
    taper, phase = np.hanning(length), 2 * np.pi * cycles_per_sample * np.arange(length)
    parts = segments @ (np.array([np.cos(phase), np.sin(phase)]) * taper / taper.sum()).T
    rms: Floats = np.sqrt(2 * (parts**2).sum(axis=(1, 2)) / n_segments)
    return rms


def _spectrum(pipeline: Pipeline, eeg: Floats, usable: Mask, top_hz: float) -> View | None:
    """Welch's estimate over the channels that are decoded, in dB above its median."""
    rate_hz, montage = pipeline.rate_hz, pipeline.montage
    length, hop = round(_SEGMENT_S * rate_hz), round(_HOP_S * rate_hz)
    if eeg.shape[1] < length or not usable[: montage.n_channels].any():
        return None
    channels = montage.referenced(eeg[:, -(length + (_SEGMENTS - 1) * hop) :], usable)
    hz, power = power_spectrum(channels, rate_hz, length, hop, padding=2)
    step_hz = float(hz[1])
    power_db = 10 * np.log10(power.sum(axis=0)[: round(top_hz / step_hz) + 1] + _TINY)
    power_db -= np.sort(power_db)[len(power_db) // 2]
    return {"step_hz": step_hz, "power_db": power_db.round(1).tolist()}
