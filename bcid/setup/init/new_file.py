"""The text of a new subject file."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bcid.setup.init.headsets import Section
from bcid.subject.model import FORMAT_VERSION

_PLAIN = re.compile(
    r"(?!(?:null|true|false|yes|no|on|off)$)(?:[a-z/][\w./-]*|[1-9]\d*)", re.I | re.A
)
_COMMENT_COLUMN = 30
_HINTS = {
    "source": "where the EEG comes from",
    "frame": "what flickers",
    "robot": "what is driven",
}


@dataclass(frozen=True)
class Answers:
    subject: str
    screened: bool
    channels: Sequence[str]
    reference: str
    mains_hz: int
    devices: Mapping[str, Section]
    targets_hz: Mapping[str, float]


def _scalar(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    # JSON's quoting is YAML's too, but it leaves some characters that YAML takes for line breaks.
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)


def _value(value: str | bool | list[str]) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return _scalar(value) if isinstance(value, str) else f"[{', '.join(map(_scalar, value))}]"


def _line(setting: str, comment: str) -> str:
    return f"{setting:<{_COMMENT_COLUMN - 2}}  # {comment}"


def subject_text(answers: Answers) -> str:
    reference = f"reference: {_scalar(answers.reference)}" if answers.reference else ""
    lines = [
        "# A bcid subject file. After a change, `bcid check` validates it.",
        f"version: {FORMAT_VERSION}",
        f"subject: {_scalar(answers.subject)}",
        "# Flicker can cause seizures. A real frame stays dark unless this is true, and it may be",
        "# true only after the questions of `bcid init`, also in docs/reference/safety.md.",
        f"photosensitivity_screened: {_value(answers.screened)}",
        _line(
            f"channels: {_value(list(answers.channels))}",
            "labels, or positions counted from 1",
        ),
        _line(reference or "# reference: Pz", "a channel to subtract, or `average`"),
        f"mains_hz: {answers.mains_hz}",
        _line("targets:", "name: flicker in Hz; `bcid scan` finds the best"),
        *(f"  {_scalar(name)}: {hz:.10g}" for name, hz in answers.targets_hz.items()),
        "decoder:",
        _line("  name: adaptive", "learns the subject, and stands still when they look away"),
    ]
    for part, section in answers.devices.items():
        lines.append(_line(f"{part}:", _HINTS[part]))
        lines += [f"  {key}: {_value(value)}" for key, value in section.items()]
    lines += [
        "# scan:",
        _line("#   avoid_hz: [15, 25]", "skip the band that is worst for photosensitivity"),
    ]
    return "\n".join(lines) + "\n"
