import json

import numpy as np
import pytest

from bcid.live.status import signal_view
from bcid.live.status.signal_view import describe_eeg
from bcid.ports import Layout
from bcid.subject.start import start_pipeline
from tests.lockstep import Lockstep, simulated_subject
from tests.support import synthetic_eeg


def pipeline_after(eeg, rate_hz=256):
    labels = [f"E{row}" for row in range(len(eeg))]
    subject = simulated_subject(channels=labels, decoder={"name": "psd"}, source={"driver": "none"})
    pipeline, _ = start_pipeline(
        subject, Layout(rate_hz, tuple(labels)), start_s=0, history_s=6, from_kept=False
    )
    pipeline.push(eeg)
    return pipeline


def view_of(eeg, rate_hz=256):
    view = describe_eeg(pipeline_after(eeg, rate_hz), 21)
    return json.loads(json.dumps(view, allow_nan=False))


def wave(frequency_hz, times_s):
    return np.sin(2 * np.pi * frequency_hz * times_s)


@pytest.mark.parametrize("rate_hz", [125, 250, 256, 2048])
def test_a_trace_keeps_the_band_on_time_and_drops_offset_drift_and_mains(rate_hz):
    times_s = np.arange(round(7.1 * rate_hz)) / rate_hz
    eeg = wave(13, times_s) + 20 * wave(50, times_s) + 30 * times_s + 1e4
    view = view_of(eeg + 0.001 * synthetic_eeg(None, 7.1, rate_hz), rate_hz)
    trace = np.array(view["channels"][0]["trace"]) * view["unit"]
    assert 100 <= view["rate_hz"] < 200
    assert len(trace) / view["rate_hz"] == pytest.approx(5, abs=0.05)
    at_s = view["t"] - np.arange(len(trace))[::-1] / view["rate_hz"]
    assert np.abs(trace - wave(13, at_s)).max() < 0.06


def test_a_trace_scrolls_without_changing_shape():
    eeg = synthetic_eeg(17, 8)
    early, late = view_of(eeg[:, :1800]), view_of(eeg[:, :1877])
    shift = (late["t"] - early["t"]) * late["rate_hz"]
    assert shift == pytest.approx(round(shift))
    before, after = (np.array(v["channels"][1]["trace"]) * v["unit"] for v in (early, late))
    assert np.abs(before[round(shift) :] - after[: -round(shift)]).max() < 1.1 * late["unit"]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e7])
def test_the_spectrum_peaks_at_the_response_in_any_unit(scale):
    spectrum = view_of(scale * (synthetic_eeg(17, 6, amplitude=2) + 50))["spectrum"]
    power_db = np.array(spectrum["power_db"])
    hz = spectrum["step_hz"] * np.arange(len(power_db))
    assert hz[hz > 5][power_db[hz > 5].argmax()] == 17
    assert power_db[hz == 34] > 10 and np.median(power_db) == 0 and hz[-1] >= 42


def test_each_channel_gets_its_quality():
    eeg = synthetic_eeg(None, 6, n_channels=7)
    eeg[1] *= 8
    eeg[2] += 10 * wave(50.05, np.arange(eeg.shape[1]) / 256)
    eeg[3] = 4
    eeg[4, -200:-100] = np.nan
    eeg[5] = eeg[0]
    qualities = [channel["quality"] for channel in view_of(eeg)["channels"]]
    assert qualities == ["good", "noisy", "mains", "flat", "lost", "copy", "good"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e308, 1e99, 5e-324, 0])
@pytest.mark.parametrize("n_samples", [0, 1, 130, 2000])
def test_any_samples_give_valid_json(value, n_samples):
    for spoilt in (np.s_[:], np.s_[1, ::3]):
        eeg = synthetic_eeg(13, 8)[:, :n_samples]
        eeg[spoilt] = value
        assert len(view_of(eeg)["channels"]) == 4


def test_a_large_montage_has_every_quality_but_few_traces():
    channels = view_of(synthetic_eeg(None, 3, n_channels=64))["channels"]
    assert len(channels) == 64
    assert sum(channel["trace"] is not None for channel in channels) == 16


def test_askers_share_a_view_until_it_is_old(monkeypatch):
    run = Lockstep(simulated_subject(), keeps_state=False)
    assert signal_view.signal_view(run.rig.engine) is None
    monkeypatch.setattr(signal_view.time, "monotonic", run.clock)
    run.run(5)
    first = signal_view.signal_view(run.rig.engine)
    assert signal_view.signal_view(run.rig.engine) is first
    assert [decision["t"] for decision in first["decisions"]] == [2, 4]
    run.run(2)
    assert signal_view.signal_view(run.rig.engine)["t"] == pytest.approx(first["t"] + 2, abs=0.02)
