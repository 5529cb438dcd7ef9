"""Puts the pipeline's view of the signal into words."""

from bcid.live.faults import Fault, Faults
from bcid.pipeline.health import Defect
from bcid.pipeline.pipeline import Pipeline

_ELECTRODE = "Check the electrode, its gel and its lead."
_WHOLE_SIGNAL = {
    Defect.LOST: (
        "EEG samples are being lost, or filled with zeros or NaN.",
        "Move the receiver closer to the amplifier, and check its battery.",
    ),
    Defect.REPEATED: (
        "The source repeats samples that it has sent before.",
        "Restart the sender, and check that it sends each new sample once.",
    ),
    Defect.CAP_OFF: (
        "The signal is only mains and noise, so the cap seems to be off.",
        "Put it back on, and check the reference and ground electrodes.",
    ),
}
_ONE_CHANNEL = {
    Defect.LOST: ("has missing values", _ELECTRODE),
    Defect.FLAT: ("is flat", _ELECTRODE),
    Defect.RAILED: ("is railed", _ELECTRODE),
    Defect.COPY: ("is a copy of another", "Check the sender's list of channels."),
}


class SignalFaults:
    def __init__(self, pipeline: Pipeline, faults: Faults) -> None:
        self._pipeline, self._faults = pipeline, faults
        self._reported = pipeline.health.defects()
        self._lost_before = 0
        self._kinds = [f"channel {name}" for name in pipeline.montage.names]

    def update(self) -> None:
        health, montage = self._pipeline.health, self._pipeline.montage
        defects = health.defects()
        if defects == self._reported:
            return
        self._reported = defects
        if None not in defects[: montage.n_channels]:
            self._faults.start(_no_signal(defects, montage.names))
            return
        lost, self._lost_before = health.lost_samples - self._lost_before, health.lost_samples
        self._faults.end("signal", f"The signal is usable again. Samples lost: {lost}.")
        for kind, name, defect in zip(self._kinds, montage.names, defects, strict=True):
            if defect is None:
                self._faults.end(kind, f"Channel {name} is back in use.")
            elif defect in _ONE_CHANNEL:
                state, remedy = _ONE_CHANNEL[defect]
                cause = f"Channel {name} {state}, and is left out."
                self._faults.start(Fault(kind, cause, remedy, stops=False))

    def withdraw(self) -> None:
        for kind in ("signal", *self._kinds):
            self._faults.end(kind, f"The {kind} will be checked afresh.")


def _no_signal(defects: list[Defect | None], names: tuple[str, ...]) -> Fault:
    for defect in (Defect.REPEATED, Defect.CAP_OFF):
        if defect in defects:
            return Fault("signal", *_WHOLE_SIGNAL[defect])
    if set(defects) <= {Defect.LOST, None}:
        return Fault("signal", *_WHOLE_SIGNAL[Defect.LOST])
    states = ", ".join(
        f"{name} {_ONE_CHANNEL[defect][0]}"
        for name, defect in zip(names, defects, strict=True)
        if defect
    )
    return Fault(
        "signal",
        f"No channel is usable: {states}.",
        "Check the electrodes, the reference and the amplifier's power.",
    )
