"""Decides from the judge's odds when a command starts, and when it ends."""

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.adaptive.cues import LASTED, LOG_CLARITY, LOG_ODDS

# In log odds that a gaze is there.
_START = -1.8
_CAUTION = 6.0  # from the least caution to the most
_DIP = 4.25  # how far below its start a command may sink
_RETURN = 1.05  # how much less it needs to come back, just after it has ended
_RETURN_BLOCKS = 8
# The judge was fitted on real EEG of four channels. With more, the gaze filter must agree too.
_CHANNEL_COUNTS, _FILTER_LOG_ODDS = (4, 6, 8, 16), (-6.5, -3.5, -1.25, 1.0)

# In log odds that a known gaze goes on.
_KEEP = -2.25
# A clear response shows its end at once, and is found again as quickly if that was a mistake.
_KEEP_PER_CLARITY = 1.55
_LEAST_LOG_CLARITY, _MOST_LOG_CLARITY = -0.5, 1.5
# Turns are brief, and must end sharply. A gaze of over 7 s is given more time to flag.
_LONG_GAZE, _PATIENCE, _MOST_PATIENCE = 0.5, 18.0, 1.0


class Command:
    def __init__(self, caution: float, n_channels: int) -> None:
        self._filter_start = float(np.interp(n_channels, _CHANNEL_COUNTS, _FILTER_LOG_ODDS))
        self._start = _START + _CAUTION * (caution - 0.5)
        self._last: int | None = None
        self._idle_blocks = 0

    def forget(self) -> None:
        self._last = None

    def after(self, best: int, cues: Floats, log_odds: Floats) -> int | None:
        """The target to obey after a block, from the best one's (cues,) and the judge's (2,)."""
        is_there, goes_on = log_odds.tolist()
        is_recent = best == self._last and self._idle_blocks < _RETURN_BLOCKS
        if is_recent and not self._idle_blocks:
            is_wanted = is_there > self._start - _DIP
        else:
            needed = self._start - _RETURN * is_recent
            is_wanted = is_there > needed and cues[LOG_ODDS] > self._filter_start
        if is_wanted and goes_on > _needed_to_go_on(cues):
            self._last, self._idle_blocks = best, 0
            return best
        self._idle_blocks += 1
        return None


def _needed_to_go_on(cues: Floats) -> float:
    clarity = min(max(float(cues[LOG_CLARITY]), _LEAST_LOG_CLARITY), _MOST_LOG_CLARITY)
    patience = min(_PATIENCE * max(float(cues[LASTED]) - _LONG_GAZE, 0), _MOST_PATIENCE)
    return _KEEP + _KEEP_PER_CLARITY * clarity - patience
