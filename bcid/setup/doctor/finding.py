"""What one check found."""

from dataclasses import dataclass
from enum import StrEnum

from bcid.errors import BcidError


class Grade(StrEnum):
    OK = "ok"
    SKIPPED = "skipped"
    WARNING = "warning"
    FAILED = "FAILED"


@dataclass(frozen=True)
class Finding:
    grade: Grade
    topic: str
    text: str
    remedy: str = ""

    @classmethod
    def failure(cls, topic: str, error: BcidError) -> "Finding":
        return cls(Grade.FAILED, topic, error.cause, error.remedy)
