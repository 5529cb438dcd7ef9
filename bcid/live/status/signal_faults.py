"""Puts the pipeline's view of the signal into words."""

from bcid.live.status.faults import Fault, Faults
from bcid.pipeline.health import Defect
from bcid.pipeline.pipeline import Pipeline

_ELECTRODE = "Check the electrode, its gel and its lead."
RECEIVER = (
    "Move the receiver closer to the amplifier and away from USB 3 ports and Wi-Fi, "
    "and check the amplifier's battery."
)
_LOSS_WARNS, _LOSS_CLEARS = 0.005, 0.001  # shares of the last ten seconds
_MAINS_EVERY_S = 3.5
_MAINS = Fault(
    "mains",
    "The mains hum is strong, though the cap seems to be on.",
    "Improve the electrodes' contact, also at the reference and ground, and move away from cables.",
    stops=False,
)
_WHOLE_SIGNAL = {
    Defect.LOST: (
        "EEG samples are being lost, or filled with zeros or NaN, beyond what can be mended.",
        RECEIVER,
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
        self._mains_due = 0.0
        self._kinds = [f"channel {name}" for name in pipeline.montage.names]

    def update(self) -> None:
        health, montage = self._pipeline.health, self._pipeline.montage
        self._warn_of_loss()
        self._warn_of_mains()
        defects = health.defects()
        if defects == self._reported:
            return
        self._reported = defects
        if None not in defects[: montage.n_channels]:
            self._faults.start(_no_signal(defects, montage.names))
            return
        total = self._pipeline.mender.lost_samples
        lost, self._lost_before = total - self._lost_before, total
        self._faults.end("signal", f"The signal is usable again. Samples lost: {lost}.")
        for kind, name, defect in zip(self._kinds, montage.names, defects, strict=True):
            if defect is None:
                self._faults.end(kind, f"Channel {name} is back in use.")
            elif defect in _ONE_CHANNEL:
                state, remedy = _ONE_CHANNEL[defect]
                cause = f"Channel {name} {state}, and is left out."
                self._faults.start(Fault(kind, cause, remedy, stops=False))

    def _warn_of_loss(self) -> None:
        share = self._pipeline.mender.lost_share
        if share >= _LOSS_WARNS and self._pipeline.is_usable and "loss" not in self._faults:
            cause = "The link loses some EEG samples. Short gaps are mended."
            self._faults.start(Fault("loss", cause, RECEIVER, stops=False))
        elif share < _LOSS_CLEARS:
            self._faults.end("loss", "The link has stopped losing samples.")

    def _warn_of_mains(self) -> None:
        if self._pipeline.count < self._mains_due:
            return
        self._mains_due = self._pipeline.count + _MAINS_EVERY_S * self._pipeline.rate_hz
        if self._pipeline.health.cap.has_strong_mains:
            self._faults.start(_MAINS)
        else:
            self._faults.end("mains", "The mains hum has eased.")

    def withdraw(self) -> None:
        for kind in ("signal", "loss", "mains", *self._kinds):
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
