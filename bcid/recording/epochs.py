"""Joins trials that were stored apart into one recording."""

from collections.abc import Sequence

from bcid.common.arrays import Floats
from bcid.recording.model import Annotation, Recording, channel_names


def joined_trials(
    trials: Floats,
    rate_hz: float,
    channels: Sequence[str],
    labels: Sequence[str],
    event_sample: int = 0,
) -> Recording:
    """From (trials, channels, samples). Each event lasts from `event_sample` to its trial's end."""
    n_trials, n_channels, length = trials.shape
    start = event_sample if 0 <= event_sample < length - 1 else 0
    return Recording(
        trials.transpose(1, 0, 2).astype(float, order="C").reshape(n_channels, -1),
        rate_hz,
        channel_names(channels),
        tuple(
            Annotation((index * length + start) / rate_hz, (length - start) / rate_hz, label)
            for index, label in enumerate(labels)
        ),
        tuple((index * length, 0) for index in range(1, n_trials)),
    )
