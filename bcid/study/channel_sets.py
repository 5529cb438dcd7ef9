"""Sets of channels to decode from."""

import re
from collections.abc import Sequence

from bcid.errors import InputError
from bcid.pipeline.montage import find_channel
from bcid.recording.columns import is_clock_or_trigger
from bcid.recording.model import Recording

Channels = tuple[str | int, ...]

# Rejer and Cieszyński 2018, table 1.
PAPER_SETS: dict[str, Channels] = {
    "S1": ("O1", "O2"),
    "S2": ("O1", "O2", "POz"),
    "S3": ("O1", "O2", "Oz"),
    "S4": ("O1", "O2", "Oz", "POz"),
}
_OCCIPITAL = re.compile(r"(?<![a-z\d])(p?o|i)(z|\d\d?)(?![a-z\d])", re.I)


def has_channels(labels: Sequence[str], channels: Channels) -> bool:
    try:
        for channel in channels:
            find_channel(channel, labels)
    except InputError:
        return False
    return True


def all_channels(recording: Recording) -> Channels:
    """Positions from 1, without signals that the file calls EEG but are clocks or triggers."""
    return tuple(n for n, values in enumerate(recording.eeg, 1) if not is_clock_or_trigger(values))


def usual_channels(recording: Recording) -> Channels:
    """Those over the visual cortex, where the labels show it; otherwise all."""
    return visual_channels(recording) or all_channels(recording)


def visual_channels(recording: Recording) -> Channels:
    labels = recording.channels
    occipital = [n for n, label in enumerate(labels, 1) if _OCCIPITAL.search(label)]
    # BioSemi's banks A1 to I8 look like electrodes, but the O1 or Oz of a real montage is absent.
    is_montage = any(has_channels(labels, (name,)) for name in ("O1", "O2", "Oz", "POz"))
    return tuple(occipital) if is_montage else ()
