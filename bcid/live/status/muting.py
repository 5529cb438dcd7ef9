"""Tells the user which targets the decoder has muted, and why."""

from bcid.decoders.base import Muting
from bcid.live.status.faults import Fault, Faults
from bcid.pipeline.pipeline import Pipeline

_REASONS = {
    "dark": "a steady signal was there while the lights were dark",
    "overlong": "it seemed to be looked at for three minutes without a break",
    "nearby": "a steady signal that is no gaze lies on or beside it",
}
_REMEDY = (
    "A gaze at it may be ignored. Pause for a minute, so that bcid listens in the dark again. "
    "If it stays muted, give that target another frequency."
)


class MutingWatch:
    """`reasons` holds a sentence for each muted target. Other threads read it."""

    def __init__(self, pipeline: Pipeline, faults: Faults) -> None:
        self.reasons: dict[str, str] = {}
        self._pipeline, self._faults = pipeline, faults
        self._muted: tuple[Muting, ...] = ()

    def update(self) -> None:
        """After each chunk."""
        if self._pipeline.muted != self._muted:
            self._report(self._pipeline.muted)

    def withdraw(self) -> None:
        self._report(())

    def _report(self, muted: tuple[Muting, ...]) -> None:
        reasons = {}
        for muting in muted:
            name, hz = self._pipeline.targets[muting.target], muting.lines_hz
            at = " and ".join(f"{line_hz:g}" for line_hz in hz)
            reasons[name] = f"The target {name} is muted at {at} Hz: {_REASONS[muting.cause]}."
            fault = Fault(f"muted {name}", reasons[name], _REMEDY, stops=False)
            self._faults.start(fault, logs_changes=False)
        for name in self.reasons.keys() - reasons.keys():
            self._faults.end(f"muted {name}", f"The target {name} is no longer muted.")
        self._muted, self.reasons = muted, reasons
