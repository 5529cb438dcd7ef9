"""What MNE hides of an EEGLAB set: its size before it is opened, and each event in its epochs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from bcid.recording.columns import code_label
from bcid.recording.formats.matlab_size import check_matlab
from bcid.recording.limits import check_channels, check_values
from bcid.recording.model import Annotation, Recording

_SIZES = ("nbchan", "pnts", "trials")


def checked_events(path: Path) -> list[dict[str, Any]]:
    """The set's events, once it is known to be within the limits."""
    check_matlab(path)
    names = ("EEG", "event", *_SIZES)
    found = loadmat(path, appendmat=False, simplify_cells=True, variable_names=names)
    fields = found.get("EEG", found)
    n_channels, length, n_trials = (int(fields.get(name, 1)) for name in _SIZES)
    check_channels(n_channels)
    check_values(n_channels * length * n_trials)
    events = fields.get("event", [])
    return [events] if isinstance(events, dict) else list(events)


def with_events_in_place(epochs: Recording, events: list[dict[str, Any]]) -> Recording:
    """Each trial is named by the event at its time zero. MNE would join all of an epoch's names.

    Other events keep their times, but for those that only show a neighbouring trial's start.
    """
    trials, rate_hz = epochs.annotations, epochs.rate_hz
    length = epochs.eeg.shape[1] // len(trials)
    at_zero: dict[int, list[str]] = {}
    others = []
    for event in events:
        latency, kind = event.get("latency", ()), event.get("type", ())
        if np.size(latency) != 1 or np.size(kind) != 1 or not 0.5 <= latency < epochs.eeg.shape[1]:
            continue
        sample, label = float(latency) - 1, kind if isinstance(kind, str) else code_label(kind)
        index = int(sample + 0.5) // length
        if abs(sample - trials[index].onset_s * rate_hz) <= 1.5:
            at_zero.setdefault(index, []).append(label)
        else:
            others.append(Annotation(sample / rate_hz, 0.0, label))
    if not at_zero:
        return epochs
    starts = {label for labels in at_zero.values() for label in labels}
    named = (replace(trials[n], label=label) for n, labels in at_zero.items() for label in labels)
    return replace(epochs, annotations=(*named, *(e for e in others if e.label not in starts)))
