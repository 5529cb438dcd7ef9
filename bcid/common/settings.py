"""The base of every section of a subject file, and the value types that sections share."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo


class Section(BaseModel):
    """Frozen settings that refuse unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _typed_number(unit: str) -> BeforeValidator:
    """Accept a number as people type it: with its unit, or with a decimal comma."""
    pattern = re.compile(rf"\s*([+-]?\d*[.,]?\d+)\s*(?:{unit})?\s*", re.IGNORECASE)

    def read(value: object) -> object:
        match = pattern.fullmatch(value) if isinstance(value, str) else None
        return match[1].replace(",", ".") if match else value

    return BeforeValidator(read)


def _beside_subject_file(path: Path, info: ValidationInfo) -> Path:
    # A service has no useful working folder, so relative paths start at the subject file.
    folder: Path = (info.context or {}).get("folder", Path())
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise ValueError("that home folder does not exist; write the path in full") from None


Hertz = Annotated[float, _typed_number("hz")]
Seconds = Annotated[float, _typed_number("s|sec|seconds?")]
Percent = Annotated[float, _typed_number("%")]
Number = Annotated[float, _typed_number("")]
FilePath = Annotated[Path, AfterValidator(_beside_subject_file)]
