"""Small recordings with known content."""

import numpy as np

from bcid.recording.read import read_recording
from tests.support import synthetic_eeg

EEG = np.round(400 * synthetic_eeg(13, 3, 250, n_channels=3), 3)
TIMES_S = np.arange(EEG.shape[1]) / 250


def lines_of(*columns, delimiter=","):
    """Rows from columns of numbers, which get three decimals, or of text."""
    cells = [[c if isinstance(c, str) else f"{c:.3f}" for c in column] for column in columns]
    return [delimiter.join(row) for row in zip(*cells, strict=True)]


def read_lines(folder, lines, rate_hz=None):
    path = folder / "recording.csv"
    path.write_text("\n".join(lines) + "\n")
    return read_recording(path, rate_hz)


def events(recording):
    return [(round(e.onset_s, 3), round(e.duration_s, 3), e.label) for e in recording.annotations]
