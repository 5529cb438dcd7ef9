"""The labels that set a study's runs apart, such as light=dim."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path, PurePosixPath

from bcid.common.files import text_encoding
from bcid.errors import InputError
from bcid.recording.text.cells import cells_by_name

Conditions = Mapping[str, str]

_MOST_CONDITIONS = 20
_LONGEST_VALUE = 64
_LARGEST_TABLE_BYTES = 10_000_000
_NAME = re.compile(r"[^\W\d_][\w-]{0,31}")
_ENTITY = re.compile(r"([a-z]+)-([A-Za-z0-9+]{1,64})")
_FILE_COLUMNS = ("file", "filename")  # the second is that of BIDS's scans.tsv
_BLANKS = ("", "n/a")


def condition_name(text: str) -> str:
    if not _NAME.fullmatch(name := text.strip().lower()):
        raise InputError(
            f"{text[:60]!r} is no name for a condition.",
            "Use up to 32 letters, digits, dashes and underscores, and start with a letter.",
        )
    return name


def _value(text: str) -> str:
    value = text.strip()
    if not (0 < len(value) <= _LONGEST_VALUE and value.isprintable()):
        raise InputError(
            f"{text[:80]!r} is no value for a condition.",
            f"Use 1 to {_LONGEST_VALUE} characters on one line.",
        )
    return value


def parse_conditions(texts: Iterable[str]) -> dict[str, str]:
    """Each text is NAME=VALUE."""
    conditions: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{text[:60]!r} is no condition.", "Write NAME=VALUE: light=dim.")
        name, value = condition_name(name), _value(value)
        if conditions.setdefault(name, value) != value:
            raise InputError(f"The condition {name} is given twice.", "A run has one value of it.")
    if len(conditions) > _MOST_CONDITIONS:
        raise InputError(f"That is over {_MOST_CONDITIONS} conditions.", "Give fewer.")
    return conditions


def in_words(conditions: Conditions) -> str:
    return ", ".join(f"{name}={value}" for name, value in conditions.items())


def conditions_in_name(path: Path) -> dict[str, str]:
    """BIDS style: sub-01_ses-2_light-dim_eeg.edf has ses=2 and light=dim, as has a folder ses-2."""
    folders = [name for name in path.absolute().parent.parts[-3:] if name.startswith("ses-")]
    found = map(_ENTITY.fullmatch, [*folders, *path.name.partition(".")[0].split("_")])
    return {match[1]: match[2] for match in found if match and match[1] != "sub"}


@dataclass(frozen=True)
class ConditionTable:
    """A row for each file, and a column for each condition."""

    path: Path
    rows: Mapping[tuple[str, ...], Conditions]  # by the last parts of a file's path

    @classmethod
    def read(cls, path: Path) -> "ConditionTable":
        try:
            return cls(path, _rows(_lines(path)))
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.", "Check it.") from None
        except (csv.Error, UnicodeDecodeError):
            raise InputError(f"{path} is no table.", "Save it as CSV or TSV.") from None
        except InputError as error:
            raise InputError(f"{path}: {error.cause}", error.remedy) from None

    def of(self, path: Path) -> Conditions:
        """From the row that gives the most of its path."""
        parts = path.resolve().parts
        ends = (own[start:] for own in (path.absolute().parts, parts) for start in range(len(own)))
        return next((self.rows[end] for end in ends if end in self.rows), {})


def _lines(path: Path) -> list[list[str]]:
    if path.exists() and not path.is_file():
        raise InputError("It is not a file.", "Name a CSV or TSV file.")
    if path.stat().st_size > _LARGEST_TABLE_BYTES:
        raise InputError("It is over 10 MB.", "Name a table with a row for each recording.")
    content = path.read_bytes()
    whole = content.decode(text_encoding(content)).splitlines(keepends=True)
    text = "".join(dropwhile(_is_above_header, whole))
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    return [[cell.strip() for cell in line] for line in lines if "".join(line).strip()]


def _is_above_header(line: str) -> bool:
    """A spreadsheet may have a title there, or Excel's `sep=;`."""
    cells = (cell.strip().strip('"').strip() for cell in re.split("[,;\t]", line.lower()))
    return not any(cell in _FILE_COLUMNS for cell in cells)


def _rows(lines: list[list[str]]) -> dict[tuple[str, ...], Conditions]:
    header = [re.sub(r"\s+", "_", name.lower()) for name in lines[0]] if lines else []
    key = next((name for name in _FILE_COLUMNS if name in header), None)
    if key is None:
        raise InputError("It has no column `file`.", "Start it with a line such as: file,light")
    rows: dict[tuple[str, ...], Conditions] = {}
    for line in lines[1:]:
        cells = cells_by_name(header, line)
        file = cells.pop(key, "")
        if not file or any(line[len(header) :]):
            raise InputError(
                f"The row {','.join(line)[:80]!r} does not fit the header.",
                "Give each row a file, and put quotes around a cell that holds a comma.",
            )
        found = {condition_name(n): _value(v) for n, v in cells.items() if v not in _BLANKS}
        parts = tuple(p for p in PurePosixPath(file.replace("\\", "/")).parts if p != "..")
        if rows.setdefault(parts, found) != found:
            raise InputError(f"{file[:80]} has two rows.", "Keep one, or add each file's folder.")
    return rows
