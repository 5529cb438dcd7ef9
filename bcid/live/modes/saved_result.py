"""The file that keeps a mode's result beside its recording."""

import json
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path

from bcid.common.files import write_atomically
from bcid.recording.own.header import Header

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ModeResult:
    mode: str
    figures: dict[str, object]

    def save(self, folder: Path, run_name: str, header: Header) -> Path:
        """A run may hold several tests, so they are numbered."""
        subject = header.subject
        content = {
            "version": FORMAT_VERSION,
            "bcid": version("bcid"),
            "mode": self.mode,
            "subject": subject.subject,
            "recording": run_name,
            "ended": datetime.now().astimezone().isoformat(timespec="seconds"),
            "conditions": header.conditions,
            "simulated": header.simulated,
            "decoder": subject.decoder.model_dump(mode="json", exclude_none=True),
            "channels": subject.channels,
            "targets_hz": subject.targets_hz,
            "labels": subject.labels,
            **self.figures,
        }
        paths = (folder / f"{run_name}-{self.mode}-{number}.json" for number in count(1))
        path = next(path for path in paths if not path.exists())
        write_atomically(path, json.dumps(content, indent=2).encode() + b"\n")
        return path
