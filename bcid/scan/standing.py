"""The standing lines that a scan has met, which no target may touch."""

from collections.abc import Sequence

from bcid.pipeline.standing import lines_under_flicker
from bcid.scan.model import Stretch

_SAME_HZ = 0.3


def standing_lines(stretches: Sequence[Stretch]) -> tuple[float, ...]:
    """Those that stayed under the flickers of other frequencies, and those seen in the dark."""
    flickers = [(hz, stretch.peaks) for stretch in stretches if (hz := stretch.frequency_hz)]
    lines_hz = list(lines_under_flicker(flickers))
    for hz in (hz for stretch in stretches for hz in stretch.dark_lines_hz):
        if all(abs(hz - known_hz) > _SAME_HZ for known_hz in lines_hz):
            lines_hz.append(hz)
    return tuple(sorted(lines_hz))
