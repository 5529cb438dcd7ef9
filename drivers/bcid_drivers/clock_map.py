"""Maps a device's clock onto the host's, from the times of ordinary requests and answers."""

from collections import deque

import numpy as np

LARGEST_SPEED_ERROR = 0.02  # no resonator is further off, so the host's clock must be at fault
_USUAL_SPEED_ERROR = 0.005
_READINGS = 480
_LEAST_ERROR_S = 0.0003  # of even the quickest exchange
_JUMP_S = 0.005


class ClockMap:
    """A straight line through the quickest exchanges, as a busy host or link only ever adds delay.

    What the quickest one takes longer in one direction than in the other stays as a constant error.
    """

    def __init__(self) -> None:
        self.speed = 1.0  # the device's seconds in one of the host's
        self._host_s = self._device_s = 0.0  # a point on the line
        self._readings: deque[tuple[float, float, float]] = deque(maxlen=_READINGS)

    @property
    def is_known(self) -> bool:
        return bool(self._readings)

    def host_s(self, device_s: float) -> float:
        return self._host_s + (device_s - self._device_s) / self.speed

    def device_s(self, host_s: float) -> float:
        return self._device_s + (host_s - self._host_s) * self.speed

    def note(self, host_s: float, device_s: float, uncertainty_s: float) -> None:
        """The two clocks showed these times within `uncertainty_s` of each other."""
        self._readings.append((host_s, device_s, uncertainty_s))
        self._fit()
        if abs(self.host_s(device_s) - host_s) > uncertainty_s + _JUMP_S:
            # One clock has stood still, as a computer's does in sleep.
            self._readings = deque([self._readings[-1]], maxlen=_READINGS)
            self._fit()

    def _fit(self) -> None:
        hosts_s, devices_s, uncertainties_s = np.array(self._readings).T
        delays_s = uncertainties_s - uncertainties_s.min()
        # Steeper than the inverse variance, as the errors of slow exchanges lean the same way.
        weights = (1 + delays_s / _LEAST_ERROR_S) ** -3 / _LEAST_ERROR_S**2
        self._host_s = float(np.average(hosts_s, weights=weights))
        self._device_s = float(np.average(devices_s, weights=weights))
        elapsed_s = hosts_s - self._host_s
        gained_s = devices_s - self._device_s - elapsed_s
        error = weights @ (elapsed_s * gained_s) / (weights @ elapsed_s**2 + _USUAL_SPEED_ERROR**-2)
        self.speed = 1 + float(np.clip(error, -LARGEST_SPEED_ERROR, LARGEST_SPEED_ERROR))
