"""Turns `Safety`'s times into marks on the pipeline's samples.

Each change is also given as an event. A recording keeps those, which makes replay exact.
"""

import math
from typing import Any

from bcid.control.safety import Safety
from bcid.pipeline.pipeline import Pipeline

Mark = dict[str, Any]
# Each kind of mark sets the pipeline's attribute of that name, to its event's value at this key.
MARK_KEYS = {"drive_from": "from", "dark": "dark", "halted": "halted"}


class Permit:
    def __init__(self, pipeline: Pipeline, safety: Safety) -> None:
        self.since_s: float | None = None  # `Safety.clear_since_s`, as of the last `update`
        self.fresh_from = 0  # the first sample since the stream was last late
        self._pipeline, self._safety = pipeline, safety

    def update(self, n_coming: int, newest_s: float, now_s: float) -> list[Mark]:
        """Before `n_coming` samples are pushed, the last of which was recorded at `newest_s`.

        Lost samples count too, or the permit would reach back past its time.
        """
        values: dict[str, object] = {
            "drive_from": self._drive_from(n_coming, newest_s, now_s),
            "halted": self._safety.is_halted(now_s),
        }
        if n_coming:
            values["dark"] = self._is_dark(newest_s - n_coming / self._pipeline.rate_hz, now_s)
        marks = []
        for kind, value in values.items():
            if value != getattr(self._pipeline, kind):
                setattr(self._pipeline, kind, value)
                marks.append({"event": kind, MARK_KEYS[kind]: value})
        return marks

    def _drive_from(self, n_coming: int, newest_s: float, now_s: float) -> int | None:
        pipeline, since_s = self._pipeline, self._safety.clear_since_s(now_s)
        current = pipeline.drive_from if since_s == self.since_s else None
        self.since_s = since_s
        if since_s is None:
            return None
        if current is not None and pipeline.count >= current + pipeline.decoder.window_samples:
            return current
        # Until the first window is in, a backlog can still show that samples were older.
        sample = pipeline.count + n_coming + math.ceil((since_s - newest_s) * pipeline.rate_hz)
        return max(sample, self.fresh_from) if current is None or sample > current + 1 else current

    def _is_dark(self, oldest_s: float, now_s: float) -> bool:
        """EEG that is late may have been recorded in any light."""
        since_s = self._safety.dark_since_s(now_s)
        is_fresh = self._pipeline.count >= self.fresh_from
        return since_s is not None and since_s <= oldest_s and is_fresh
