"""A recording, played in real time."""

from pathlib import Path

from pydantic import Field, field_validator

import bcid
from bcid.ports import Context, DriverSettings, FilePath, Floats, Hertz, Layout
from bcid_drivers.paced import PacedSource


class FileSettings(DriverSettings):
    path: FilePath
    rate_hz: Hertz | None = Field(None, gt=0)  # for a file that does not give its own

    @field_validator("path")
    @classmethod
    def _exists(cls, path: Path) -> Path:
        if not path.is_file():
            raise ValueError(f"{path} is not a file. Relative paths start at the subject file")
        return path


class FileSource(PacedSource):
    Settings = FileSettings

    def __init__(self, settings: FileSettings, context: Context) -> None:
        super().__init__(context)
        self._settings = settings
        self._recording: bcid.Recording | None = None
        self._position = 0

    def survives_reload(self, before: Context, after: Context) -> bool:
        return True

    def prepare(self) -> Layout:
        if self._recording is None:
            self._recording = bcid.read_recording(self._settings.path, self._settings.rate_hz)
        return self._recording.layout

    def take(self, n_samples: int) -> Floats:
        if self._recording is None or self._position >= self._recording.eeg.shape[1]:
            raise EOFError
        start, self._position = self._position, self._position + n_samples
        return self._recording.eeg[:, start : self._position]
