"""What a recording says about itself. docs/reference/stored.md describes the format."""

import base64
import json
import re
import uuid
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from bcid.common.arrays import Floats, NamedArrays
from bcid.decoders.registry import decoder_class
from bcid.pipeline.pipeline import METHOD
from bcid.ports import Layout
from bcid.subject.learned import pack, unpack
from bcid.subject.load import restore_subject
from bcid.subject.model import Subject

FORMAT_VERSION = 2  # 1 has no `methods` or `conditions`, and knows nothing of the dark
FORMAT_TAG = "bcid_format"
HEADER_TAG = "bcid"
EEG_STREAM, EVENT_STREAM = 1, 2

Event = dict[str, Any]


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def present_methods(subject: Subject) -> dict[str, int]:
    """The versions of the code that turns this subject's EEG into decisions."""
    return {"pipeline": METHOD, "decoder": decoder_class(subject.decoder.name).method}


@dataclass(frozen=True)
class Header:
    """A run is one stream under one subject file. Its files are its parts."""

    subject: Subject
    layout: Layout
    state: NamedArrays  # what the decoder started from
    start_s: float = 0.0  # the EEG time of the run's first sample
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    started: str = field(default_factory=_now)
    first_sample: int = 0  # of this part
    drive_from: int | None = 0  # as it stood at that sample
    methods: dict[str, int] = field(default_factory=lambda: {"pipeline": 1, "decoder": 1})
    dark: bool = False  # as it stood at `first_sample`
    # Dark spells (channels, samples) from before the run, which the decoder was given first.
    heard: list[Floats] = field(default_factory=list)
    conditions: dict[str, str] = field(default_factory=dict)
    simulated: bool = False  # the source was no person's live EEG

    def as_json(self) -> str:
        values = vars(self) | {
            "subject": self.subject.model_dump(mode="json", exclude_none=True),  # masks secrets
            "layout": vars(self.layout),
            "state": _as_text(self.state),
            "heard": [_as_text({"eeg": eeg}) for eeg in self.heard],
        }
        return json.dumps(values)

    @classmethod
    def from_json(cls, text: str) -> "Header":
        values = json.loads(text)
        values.setdefault("simulated", _is_simulated(values["subject"].get("source", {})))
        values["conditions"] = {str(k): str(v) for k, v in values.get("conditions", {}).items()}
        values["subject"] = restore_subject(values["subject"])
        values["layout"] = Layout(values["layout"]["rate_hz"], tuple(values["layout"]["labels"]))
        values["state"] = _from_text(values["state"])
        values["heard"] = [_from_text(text)["eeg"] for text in values.get("heard", ())]
        return cls(**values)


def _is_simulated(source: dict[str, object]) -> bool:
    """For format 1, which has only the source's section to go by."""
    boards = f"{source.get('board')} {source.get('master_board')}".lower()
    made_up = re.search(r"synthetic|playback|(?<!\S)-[13]\b", boards)
    return source.get("driver") in ("simulated", "file") or bool(made_up)


def _as_text(arrays: NamedArrays) -> str:
    return base64.b64encode(pack(arrays)).decode()


def _from_text(text: str) -> NamedArrays:
    return unpack(base64.b64decode(text))[0]
