"""Mean spectra, for the report's plots and to tell the mains frequency."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from bcid.common.arrays import Floats
from bcid.pipeline.spectrum import power_spectrum, prominence
from bcid.recording.model import Recording, Trial

FREQUENCIES_HZ = np.arange(2, 100, 0.125)
_SEGMENT_S = 2.0


def _power(eeg: Floats, rate_hz: float) -> Floats:
    """Welch's estimate at `FREQUENCIES_HZ`: (channels, frequencies), NaN past Nyquist."""
    length = min(round(_SEGMENT_S * rate_hz), eeg.shape[1])
    hop = length - length // 2
    eeg = eeg[:, : length + (eeg.shape[1] - length) // hop * hop]  # from the first sample on
    bins_hz, power = power_spectrum(eeg, rate_hz, length, hop, padding=4)
    return np.array([np.interp(FREQUENCIES_HZ, bins_hz, row, right=np.nan) for row in power])


def _interpolated(eeg: Floats) -> Floats:
    """(channels, samples) with a straight line across each loss. Zeros would be steps."""
    index, whole = np.arange(eeg.shape[1]), np.zeros(eeg.shape)
    for row, known in enumerate(np.isfinite(eeg)):
        if known.any():
            whole[row] = np.interp(index, index[known], eeg[row, known])
    return whole


def likely_mains_hz(recording: Recording) -> float:
    """60 Hz if it stands out further from its neighbours than 50 Hz does."""
    eeg = _interpolated(recording.eeg[:16, : round(60 * recording.rate_hz)])
    power = _power(eeg, recording.rate_hz)
    at_50, at_60 = (prominence(FREQUENCIES_HZ - hz, power, 0.3, 2.4) for hz in (50, 60))
    return 60.0 if at_60 > max(at_50, 2) else 50.0


def trial_spectra_db(
    recording: Recording, rows: Sequence[int], trials: Iterable[Trial]
) -> dict[float | None, Floats]:
    """The mean spectrum for each frequency, and for rest (None), over trials and channels.

    Each channel is in dB above its own mean from 5 to 40 Hz, so that units do not matter.
    """
    found: dict[float | None, list[Floats]] = defaultdict(list)
    for trial in trials:
        start, end = (round(time_s * recording.rate_hz) for time_s in (trial.start_s, trial.end_s))
        eeg = recording.eeg[list(rows), start:end]
        eeg = _interpolated(eeg[np.isfinite(eeg).sum(axis=1) > 0.9 * eeg.shape[1]])
        if eeg.shape[1] >= 8 and len(eeg := eeg[np.ptp(eeg, axis=1) > 0]):
            levels_db = 10 * np.log10(_power(eeg, recording.rate_hz) + np.finfo(float).tiny)
            band = (FREQUENCIES_HZ >= 5) & (min(40, 0.49 * recording.rate_hz) >= FREQUENCIES_HZ)
            found[trial.frequency_hz].append(levels_db.mean(axis=0) - levels_db[:, band].mean())
    return {hz: np.mean(spectra, axis=0) for hz, spectra in found.items()}
