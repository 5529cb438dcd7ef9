"""A recording, played in real time."""

from bisect import bisect_left
from pathlib import Path

from pydantic import Field, field_validator

import bcid
from bcid.ports import Chunk, Context, DriverSettings, FilePath, Floats, Hertz, Layout
from bcid_drivers.paced import PacedSource

_LONGEST_PLAYED_GAP_S = 0.5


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
        self.unit_v = self._recording.unit_v
        return self._recording.layout

    def take_chunk(self, n_samples: int) -> Chunk:
        """A gap takes its time, as it did live, unless it is a long break."""
        assert self._recording is not None
        start, gaps = self._position, []
        longest = _LONGEST_PLAYED_GAP_S * self._recording.rate_hz
        for index, lost in self._recording.gaps[bisect_left(self._recording.gaps, (start, 0)) :]:
            if index >= start + n_samples:
                break
            played = lost if lost <= longest else 0
            gaps.append((index - start, played))
            n_samples = max(n_samples - played, index - start + 1)
        return Chunk(self.take(n_samples), gaps=tuple(gaps))

    def take(self, n_samples: int) -> Floats:
        if self._recording is None or self._position >= self._recording.eeg.shape[1]:
            raise EOFError
        start, self._position = self._position, self._position + n_samples
        return self._recording.eeg[:, start : self._position]
