"""A real subject needs real lights, and these frames have none."""

from bcid.live.status.faults import Fault
from bcid.subject.devices import Devices

REAL_FRAMES = (
    "Write `frame: {driver: screen}` to flicker on a monitor, or `frame: {driver: arduino}` for "
    "the LED frame."
)


def unseen_frame(devices: Devices) -> Fault | None:
    """A warning only, since a lab may have lights of its own."""
    if not (devices.source and devices.source.real) or (devices.frame and devices.frame.real):
        return None
    lack = "the frame is simulated" if devices.frame else "there is no frame"
    cause = f"The EEG is real, but {lack}, so bcid shows the subject no flicker."
    return Fault("unseen", cause, REAL_FRAMES, stops=False)
