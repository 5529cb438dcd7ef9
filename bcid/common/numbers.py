"""Reads numbers as people write them: `13`, `13 Hz`, `8,57 Hz`, or `8p57Hz` in a file's name."""

import math
import re
from typing import Any

_DECIMAL_MARK = re.compile(r",|(?<=\d)p(?=\d)")
_HZ_IN_TEXT = re.compile(r"(?<![\d.,])\d+(?:[.,p]\d+)?[\s_]*hz(?![a-z])", re.I)


def read_number(value: Any, unit: str = "") -> float:
    """NaN if it is no finite number. `unit` is a regular expression, and the unit is optional."""
    if isinstance(value, str):
        bare = re.sub(f"(?:{unit})$", "", value.strip().lower(), flags=re.I).rstrip("_ ")
        value = _DECIMAL_MARK.sub(".", bare)
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def read_hz(value: object) -> float:
    return read_number(value, "hz")


def frequencies_in(text: str) -> set[float]:
    """Each number in it that is followed by Hz."""
    return set(map(read_hz, _HZ_IN_TEXT.findall(text)))
