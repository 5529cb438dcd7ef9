"""The offline analysis of Rejer and Cieszyński 2018, sections 2.3 and 3.1."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import mean

from bcid.pipeline.montage import find_channel
from bcid.reporting.statistics import PairedTest, gain, paired_t_test
from bcid.scan.detection import components, filtered, peaks_at
from bcid.scan.model import Scan
from bcid.study.channel_sets import PAPER_SETS, has_channels

Span = tuple[float, float]
SUCCESSIVE_S: tuple[Span, ...] = ((0, 2), (2, 4), (4, 6), (6, 8), (8, 10))
GROWING_S: tuple[Span, ...] = ((0, 2), (0, 4), (0, 6), (0, 8), (0, 10))
ALL_CHANNELS = "All"
_BAND_WIDTH_HZ = 5

# For a channel set and a window: at each frequency, (detected without ICA, with ICA).
Detections = dict[tuple[str, Span], dict[float, tuple[bool, bool]]]


def channel_sets(scan: Scan) -> dict[str, list[int]]:
    """The rows of each of the paper's sets that the scan has, and of all if that is another."""
    sets = {
        name: sorted(find_channel(label, scan.channels) for label in labels)
        for name, labels in PAPER_SETS.items()
        if has_channels(scan.channels, labels)
    }
    every = list(range(len(scan.channels)))
    return sets if every in sets.values() else sets | {ALL_CHANNELS: every}


def detections(scan: Scan) -> Detections:
    """Only for the windows that the first epoch of every frequency is long enough for."""
    epochs, sets = scan.first_epochs(), channel_sets(scan)
    shortest_s = min(epoch.duration_s for epoch in epochs.values())
    spans = [span for span in sorted({*SUCCESSIVE_S, *GROWING_S}) if span[1] < shortest_s + 0.05]
    found: Detections = defaultdict(dict)
    for hz, epoch in epochs.items():
        eeg, rate_hz = filtered(epoch, scan.subject.mains_hz), epoch.rate_hz
        for name, rows in sets.items():
            signals = eeg[[row for row in rows if epoch.usable[row]]]
            for start_s, end_s in spans if len(signals) else ():
                window = signals[:, round(start_s * rate_hz) : round(end_s * rate_hz)]
                found[name, (start_s, end_s)][hz] = (
                    peaks_at(window, rate_hz, hz),
                    peaks_at(components(window), rate_hz, hz),
                )
    return dict(found)


@dataclass(frozen=True)
class Efficiency:
    """Each subject's share of the frequencies that were detected, in per cent."""

    channels: str
    span: Span  # a window in seconds, or a band in Hz
    without_ica: list[float]
    with_ica: list[float]

    @property
    def gain(self) -> float | None:
        return gain(mean(self.with_ica), mean(self.without_ica))

    @property
    def test(self) -> PairedTest:
        return paired_t_test(self.with_ica, self.without_ica)


def _efficiency(
    channels: str, span: Span, subjects: Sequence[list[tuple[bool, bool]]]
) -> Iterator[Efficiency]:
    if having := [pairs for pairs in subjects if pairs]:
        without = [100 * mean(off for off, _ in pairs) for pairs in having]
        yield Efficiency(channels, span, without, [100 * mean(on for _, on in p) for p in having])


def _set_names(subjects: Sequence[Detections]) -> list[str]:
    present = {name for found in subjects for name, _ in found}
    return [name for name in (*PAPER_SETS, ALL_CHANNELS) if name in present]


def by_window(subjects: Sequence[Detections], spans_s: Sequence[Span]) -> list[Efficiency]:
    return [
        row
        for name in _set_names(subjects)
        for span in spans_s
        for row in _efficiency(name, span, [[*s.get((name, span), {}).values()] for s in subjects])
    ]


def by_band(subjects: Sequence[Detections]) -> list[Efficiency]:
    """In the first 2 s. A band holds its lower edge, and the highest band holds both."""
    shown = {hz for found in subjects for own in found.values() for hz in own}
    top = math.ceil(max(shown, default=0) / _BAND_WIDTH_HZ) - 1

    def band(hz: float) -> Span:
        low_hz = _BAND_WIDTH_HZ * min(hz // _BAND_WIDTH_HZ, top)
        return low_hz, low_hz + _BAND_WIDTH_HZ

    rows: list[Efficiency] = []
    for name in _set_names(subjects):
        firsts = [found.get((name, SUCCESSIVE_S[0]), {}) for found in subjects]
        for span in sorted(set(map(band, shown))):
            inside = [[pair for hz, pair in own.items() if band(hz) == span] for own in firsts]
            rows += _efficiency(name, span, inside)
    return rows
