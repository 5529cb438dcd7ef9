"""The public recordings of people who saw no flicker, in which every command is false."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from bcid.errors import InputError
from bcid.recording.model import Recording
from bcid.recording.read import read_recording
from benchmarks.datasets import DEFAULT_FOLDER

N_CHANNELS = 4
TARGETS_HZ = {"beta": (13.0, 17.0, 21.0, 15.0), "alpha": (8.0, 10.0, 12.0, 15.0)}


@dataclass(frozen=True)
class RestSet:
    folder: str
    pattern: str
    mains_hz: float = 50.0
    rate_hz: float | None = None  # where the files do not give it
    rows: tuple[int, ...] = tuple(range(N_CHANNELS))

    def recordings(self, data: Path = DEFAULT_FOLDER) -> Iterator[tuple[str, Recording]]:
        """Each file's name, and four channels from the back of the head."""
        folder = data / "no-flicker" / self.folder
        paths = sorted(folder.glob(self.pattern))
        if not paths:
            raise InputError(
                f"There are no recordings in {folder}.",
                "Put the set there, or give --data. See docs/measurements/index.md.",
            )
        for path in paths:
            whole = read_recording(path, self.rate_hz)
            channels = tuple(whole.channels[row] for row in self.rows)
            yield path.stem, replace(whole, eeg=whole.eeg[list(self.rows)], channels=channels)


REST_SETS = {
    "eegmmidb": RestSet("eegmmidb", "*.edf", mains_hz=60),
    "eegmat": RestSet("eegmat", "*.edf"),
    "mumtaz": RestSet("mumtaz", "*.edf"),
    "children": RestSet("children", "*.mat", rate_hz=128, rows=(8, 9, 14, 15)),
}
