"""Runs a peer in its own environment, so it imports nothing of bcid: `worker.py JOB ANSWERS`."""

import json
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import signal

Array = Any  # the toolbox's numpy is too old for our types
Task = dict[str, Any]


def weights(n_bands: int) -> list[float]:
    """Those of Chen et al. 2015, which both libraries suggest."""
    return [n**-1.25 + 0.25 for n in range(1, n_bands + 1)]


def filter_bank(task: Task, rate_hz: float) -> list[Array]:
    edges_hz = [n * task["spacing_hz"] for n in range(1, task["bands"] + 1)]
    return [
        signal.cheby1(4, 0.5, (low_hz, task["top_hz"]), "bandpass", output="sos", fs=rate_hz)
        for low_hz in edges_hz
        if low_hz < task["top_hz"] - 4
    ]


def in_bands(windows: Array, task: Task, rate_hz: float) -> Array:
    """From (windows, channels, samples) to (windows, bands, channels, samples)."""
    if task["spacing_hz"]:
        bands = [signal.sosfiltfilt(band, windows) for band in filter_bank(task, rate_hz)]
        return np.stack(bands, axis=1)
    from SSVEPAnalysisToolbox.utils.benchmarkpreprocess import filterbank

    rows = windows.reshape(-1, windows.shape[-1])
    bands = filterbank(SimpleNamespace(srate=rate_hz), rows, task["bands"])
    return np.reshape(bands, (-1, *windows.shape)).swapaxes(0, 1)


def toolbox(windows: Array, task: Task, rate_hz: float, targets_hz: list[float]) -> Array:
    """(windows, answers). Filter-bank CCA answers once for each count of bands."""
    from SSVEPAnalysisToolbox.algorithms.cca import OACCA, SCCA_qr
    from SSVEPAnalysisToolbox.utils.algsupport import gen_ref_sin

    banked = in_bands(windows, task, rate_hz)
    n_bands, n_samples = banked.shape[1], banked.shape[-1]
    model = (OACCA if task["peer"] == "oacca" else SCCA_qr)(weights_filterbank=weights(n_bands))
    model.fit(
        ref_sig=[gen_ref_sin(hz, rate_hz, n_samples, task["harmonics"], 0) for hz in targets_hz]
    )
    answers, correlations = model.predict(list(banked))
    if task["peer"] == "oacca":
        return np.reshape(answers, (-1, 1))
    weighted = np.array(correlations) * np.reshape(weights(n_bands), (-1, 1))
    by_count = weighted.cumsum(axis=1).argmax(axis=2)
    assert by_count[:, -1].tolist() == answers
    return by_count


def metabci(windows: Array, task: Task, rate_hz: float, targets_hz: list[float]) -> Array:
    from metabci.brainda.algorithms.decomposition import FBSCCA

    n_samples, bank = windows.shape[-1], filter_bank(task, rate_hz)
    # Its own references are stretched by a sample, which would cost it accuracy.
    lines_hz = np.outer(targets_hz, np.arange(1, task["harmonics"] + 1))
    phases = 2 * np.pi * lines_hz[..., np.newaxis] * np.arange(n_samples) / rate_hz
    references = np.concatenate([np.sin(phases), np.cos(phases)], axis=1)
    model = FBSCCA(bank, filterweights=np.array(weights(len(bank))))
    model.fit(windows[:1], None, Yf=references)
    return np.reshape(model.predict(windows), (-1, 1))


def answers_to(task: Task, job: Task, runs: list[Array]) -> list[list[int]]:
    """A peer starts afresh on each run, and sees nothing but its windows, in order."""
    rate_hz, peer = job["rate_hz"], metabci if task["peer"] == "metabci" else toolbox
    notch = signal.iirnotch(job["mains_hz"], 10, rate_hz)
    found = []
    for eeg, ends in zip(runs, task["ends"], strict=True):
        windows = np.array([eeg[:, end - task["samples"] : end] for end in ends])
        windows = signal.filtfilt(*notch, signal.detrend(windows))
        found += peer(windows / windows.std(), task, rate_hz, job["targets_hz"]).tolist()
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with np.load(sys.argv[1]) as stored:
        about = json.loads(str(stored["job"]))
        eegs = [stored[f"arr_{index}"] for index in range(len(stored.files) - 1)]
    Path(sys.argv[2]).write_text(json.dumps([answers_to(t, about, eegs) for t in about["tasks"]]))
