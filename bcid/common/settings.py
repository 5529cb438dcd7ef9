"""The base of every section of a subject file, and the value types that sections share."""

import math
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
)

from bcid.common.blame import Blame, foreign_packages
from bcid.common.numbers import read_number
from bcid.errors import InputError


class Section(BaseModel):
    """Frozen settings that refuse unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        """Raises `InputError` if another package's validator fails, in place of refusing."""
        sections = (base for base in cls.__mro__ if issubclass(base, Section))
        if not (packages := foreign_packages(*(section.__module__ for section in sections))):
            return super().model_validate(obj, **options)
        blame = Blame(f"The plug-in's class {cls.__name__}", packages)
        with blame.raised_as(InputError, ValidationError, InputError):
            return super().model_validate(obj, **options)


def _typed_number(unit: str) -> BeforeValidator:
    """Accept a number as people type it: with its unit, or with a decimal comma."""

    def read(value: object) -> object:
        number = read_number(value, unit) if isinstance(value, str) else math.nan
        return value if math.isnan(number) else number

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
