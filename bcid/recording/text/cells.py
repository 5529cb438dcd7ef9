"""What one cell of a table holds: a number, a time of day, a word or nothing."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from bcid.errors import InputError

_MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"})
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[T ]+)?(?:(?P<h>\d\d?):)?(?P<m>\d\d?):"
    r"(?P<s>\d\d(?:[.,]\d+)?) ?(?:[AP]M|Z|UTC|[+-]\d\d:?\d\d)?"
)
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}'’ \xa0\u202f]\d{{3}})+|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?|[+-]?(?i:inf(?:inity)?)",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}
_PLAIN = {
    mark: str.maketrans({mark: ".", **dict.fromkeys(f"{other}'’ \xa0\u202f")})
    for mark, other in _OTHER_MARK.items()
}


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def number(cell: str, decimal: str) -> float | None:
    """The cell's value, with any thousands separators, or None if it is no number."""
    cell = cell.strip().replace("−", "-")
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_PLAIN[decimal]))
    return math.nan if is_missing(cell) else None


def clock_s(cell: str) -> float | None:
    """A time of day in seconds. A date counts only in ISO form, as others are ambiguous."""
    match = _CLOCK.fullmatch(cell.strip())
    if not match:
        return None
    seconds = (
        3600 * int(match["h"] or 0) + 60 * int(match["m"]) + float(match["s"].replace(",", "."))
    )
    if match["date"]:
        with suppress(ValueError):
            seconds += datetime.fromisoformat(match["date"]).replace(tzinfo=UTC).timestamp()
    return seconds


def is_value(cell: str) -> bool:
    """Whether it is a number, with either decimal mark, or a time."""
    if is_missing(cell):
        return False
    return (
        number(cell, ".") is not None
        or number(cell, ",") is not None
        or bool(_CLOCK.fullmatch(cell.strip()))
    )


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def decimal_mark(rows: Iterable[tuple[int, Sequence[str]]], delimiter: str) -> str:
    """The decimal mark of numbered rows. A cell such as 1,234 proves nothing by itself."""
    proofs: dict[str, str] = {}
    doubtful: dict[int, tuple[str, str]] = {}
    whole: set[int] = set()
    for line, cells in rows:
        for column, cell in enumerate(cells):
            fits = [mark for mark in ".," if number(cell, mark) is not None]
            if len(fits) == 1:
                proofs.setdefault(fits[0], f"line {line} has {cell.strip()!r}")
            elif fits and ("," in cell or "." in cell):
                mark = "," if "," in cell else "."
                doubtful.setdefault(column, (mark, f"Line {line} has {cell.strip()!r}"))
            elif fits and cell.strip(" 0") and not is_missing(cell):
                whole.add(column)
    if len(proofs) == 2:
        raise InputError(
            f"It mixes decimal points and commas: {proofs['.']}, and {proofs[',']}.",
            "Save it with one decimal mark.",
        )
    if proofs:
        return next(iter(proofs))
    for column, (mark, where) in doubtful.items():
        if column in whole and (mark == "," or delimiter == ";"):
            raise InputError(
                f"{where}, where '{mark}' may mark decimals or thousands.",
                "Save it without thousands separators, or with more decimals.",
            )
    return next((mark for mark, _ in doubtful.values()), "," if delimiter == ";" else ".")


def cells_by_name(names: Sequence[str | None], cells: Sequence[str]) -> dict[str, str]:
    """A row, without the columns named None. Columns of one name must agree, or be empty."""
    row: dict[str, str] = {}
    for name, cell in zip(names, map(str.strip, cells), strict=False):
        if name is None:
            continue
        if not row.get(name):
            row[name] = cell
        elif cell and cell != row[name]:
            raise InputError(
                f"It has more than one column {name[:40]!r}, and they differ: "
                f"{row[name][:40]!r} and {cell[:40]!r}.",
                "Rename or delete one of them.",
            )
    return row
