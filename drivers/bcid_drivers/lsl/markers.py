"""Decisions as an LSL marker stream."""

import socket
from typing import Any

from pydantic import Field

from bcid.errors import DeviceError
from bcid.ports import Context, DriverSettings, Markers
from bcid_drivers.lsl.library import LIBRARY, Scope


class MarkerSettings(DriverSettings):
    name: str = Field("bcid", min_length=1)
    scope: Scope = "network"


class LslMarkers(Markers):
    Settings = MarkerSettings

    def __init__(self, settings: MarkerSettings, context: Context) -> None:
        self._settings = settings
        self._outlet: Any = None
        LIBRARY.expect(settings.scope)

    def open(self) -> None:
        pylsl = LIBRARY.load(self._settings.scope)
        name = self._settings.name
        # A steady source id lets receivers pick the stream up again after a restart.
        source_id = f"bcid-{socket.gethostname()}-{name}"
        try:
            self._outlet = pylsl.StreamOutlet(
                pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id)
            )
        except RuntimeError as error:
            raise DeviceError(
                "The LSL marker stream does not open.", "Check that the network is up."
            ) from error

    def send(self, text: str) -> None:
        self._outlet.push_sample([text])

    def close(self) -> None:
        self._outlet = None
