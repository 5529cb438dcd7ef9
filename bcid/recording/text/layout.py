"""Works out a table's delimiter, header and width from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bcid.errors import InputError
from bcid.recording.limits import MOST_COLUMNS
from bcid.recording.text.cells import decimal_mark, is_value, is_word
from bcid.recording.units import volts_in

Line = tuple[int, str]  # with its number, from 1
Row = tuple[int, list[str]]

# A spreadsheet's errors, such as #N/A and #DIV/0!, start no comment.
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]-?\d)|%|//)')
_SD_CARD_ROW = re.compile(r"[\dA-F]{2}(?:,[\dA-F]{6}){8,16}(?:,[\dA-F]{4})*,?\s*")
_UNIT = re.compile(
    r"[(\[]?(?:[uµμmn]?[vs]|microvolts?|volts?|sec(?:onds)?|g|hz|a\.?u\.?|-)?[)\]]?", re.I
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(?:,\d+)?")
# An editor has turned a tab into spaces. One space before three digits may mark thousands.
_SPACES_FOR_TAB = re.compile(r"(?<=\d)(?: {2,}(?=[-+]?\d)| (?=[-+]\d))")
_ONE_COLUMN = "\n"
# With ", " the commas without a space are decimal, as the OpenBCI GUI once wrote in Europe.
_DELIMITERS = ("\t", ";", "|", ", ", ",", " ", _ONE_COLUMN)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == "\t" and "\t" in line and " " in line:
        line = _SPACES_FOR_TAB.sub("\t", line)
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    if delimiter == _ONE_COLUMN:
        return [line.strip().strip('"')]
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter[0], skipinitialspace=True))
    except csv.Error:
        return [line]


def respaced(cells: list[str], width: int) -> list[str]:
    """A short row of a table with tabs, split at its spaces too if that makes it whole."""
    spaced = " ".join(cells).split() if len(cells) < width else cells
    return spaced if len(spaced) == width else cells


def filled_width(cells: Sequence[str]) -> int:
    """How many cells there are, without the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


@dataclass(frozen=True)
class TableLayout:
    delimiter: str
    decimal: str
    preamble: tuple[str, ...]  # the lines above the data, other than the header
    names: tuple[str, ...]  # one for each column; empty where it has none
    first_line: int  # of the data
    fewest_cells: int  # in a whole row


def find_layout(head: Sequence[Line]) -> TableLayout:
    plain = [line for line in head if not is_comment(line[1])]
    if any(_SD_CARD_ROW.fullmatch(text) and re.search("[A-F]", text) for _, text in plain):
        raise InputError(
            "It is a Cyton's SD card file, in hexadecimal.", "Convert it with the OpenBCI GUI."
        )
    delimiter = _delimiter([text for _, text in plain[len(plain) // 2 :][-40:]])
    rows = [(n, cells) for n, text in plain if filled_width(cells := split(text, delimiter))]
    if delimiter == "\t" and rows:
        rows = [(n, respaced(cells, len(rows[len(rows) // 2][1]))) for n, cells in rows]
    start = _first_data_row(rows)
    data = rows[start:]
    above = [line for line in head if line[0] < data[0][0]]
    # The last line may be cut off, and a rare width is a fault, not a feature of the table.
    whole = [cells for _, cells in data[:-1] or data]
    width = max(_usual([filled_width(cells) for cells in whole]))
    if width > MOST_COLUMNS or (width > max(len(data), 64) and not above):
        raise InputError(
            f"Line {data[0][0]} has {width} columns"
            + f", past the limit of {MOST_COLUMNS:,}" * (width > MOST_COLUMNS)
            + ", so each row seems to be a channel.",
            "Transpose the table: a row for each sample, a column for each channel.",
        )
    header_line, names = _header(above, delimiter, width)
    if delimiter == "," and width == 2 and not names:
        delimiter = _comma_or_decimal(above, data)
        if delimiter == _ONE_COLUMN:
            data, width = [(n, [",".join(cells)]) for n, cells in data], 1
            whole = [cells for _, cells in data]
            header_line, names = _header(above, delimiter, width)
    width = max(width, len(names))
    return TableLayout(
        delimiter,
        decimal_mark(data[:-1][: 20_000 // width] or data, delimiter),
        tuple(text for n, text in above if n != header_line),
        (*names, *[""] * (width - len(names))),
        data[0][0],
        min(width, *_usual([len(cells) for cells in whole])),
    )


def _usual(widths: Sequence[int]) -> list[int]:
    counts = Counter(widths)
    return [width for width, count in counts.items() if count >= min(5, max(counts.values()))]


def _delimiter(lines: Sequence[str]) -> str:
    def share_of_values(delimiter: str) -> float:
        if delimiter == ", " and not any(re.search(r'^[^"]*, [^"]*\d,\d', line) for line in lines):
            return 0
        rows = [split(line, delimiter)[:MOST_COLUMNS] for line in lines]
        if delimiter != _ONE_COLUMN and 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return 0
        values = sum(is_value(cell) for row in rows for cell in row)
        words = sum(is_word(cell) for row in rows for cell in row)
        if delimiter == " " and words > values:
            return 0
        # Numbers with decimal commas also split into numbers at their commas and spaces.
        return values / (values + words) + 0.2 * (delimiter in "\t;|") if values else 0

    return max(_DELIMITERS, key=share_of_values)


def _first_data_row(rows: Sequence[Row]) -> int:
    later = [cells[:MOST_COLUMNS] for _, cells in rows[len(rows) // 2 :][-40:]]
    votes = Counter(i for cells in later for i, cell in enumerate(cells) if is_value(cell))
    numeric = [column for column, count in votes.items() if 2 * count >= len(later)]
    for index, (_, cells) in enumerate(rows):
        held = [cells[column] for column in numeric if column < len(cells)]
        values = sum(map(is_value, held))
        if values >= min(2, len(numeric)) and values > sum(map(is_word, held)):
            numbered = index + 1 < len(rows) and _numbers_the_columns(cells, rows[index + 1][1])
            return index + numbered
    raise InputError(
        "It is text, but holds no table of numbers.", "See docs/reference/files.md for the formats."
    )


def _numbers_the_columns(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether this is a header such as 0,1,2,3, which pandas writes."""
    values = [cell.strip() for cell in cells if is_value(cell)]
    differs = len(values) != sum(map(is_value, below)) or any("." in c or "," in c for c in below)
    return _counts(values) and len(values) > 1 and (differs or len(values) > 3)


def _counts(values: Sequence[str]) -> bool:
    return any(list(values) == [str(first + i) for i in range(len(values))] for first in (0, 1))


def _header(above: Sequence[Line], delimiter: str, width: int) -> tuple[int, list[str]]:
    """The nearest line above the data that names its columns, with any units below it."""
    units: list[str] = []
    for line, text in reversed(above):
        comment = is_comment(text)
        bare = re.sub(r"^\s*(?:#|%|//)+\s+|^(?:#|%|//)+(?=\w)", "", text)
        cells = [cell.strip() for cell in split(bare, delimiter)]
        if delimiter == "\t" and 1 < len(cells) < width == len(bare.split()):
            cells = bare.split()
        names = cells[: filled_width(cells)]
        named = sum(map(bool, names))
        if named < min(2, width) or 2 * named < width or "=" in text or text.count(":") > 2:
            continue
        values = [name for name in names if is_value(name)]
        if 2 * len(values) >= named and not _counts(values):
            continue  # a setting such as "rate,256"
        if not units and 4 * sum(bool(n and _UNIT.fullmatch(n)) for n in names) > 3 * named:
            units = names
            continue
        if comment and len(names) != width:
            continue
        if len(cells) < width or (delimiter == " " and len(names) != width):
            if len(names) == width - 1 and all(f'"{name}"' in text for name in names):
                return line, ["", *names]  # R leaves its row numbers unnamed
            raise InputError(
                f"Line {line} names {len(names)} columns, but the rows below it have {width}.",
                "Give each column one name. If numbers have decimal commas, separate the "
                "columns with semicolons. If that line is a title, start it with #.",
            )
        for column, unit in enumerate(unit.strip("()[]") for unit in units[: len(names)]):
            if names[column] and (re.fullmatch(r"[uµμmn]s", unit) or volts_in(unit)):
                names[column] += f" ({unit})"
        return line, names
    return 0, []


def _comma_or_decimal(above: Sequence[Line], data: Sequence[Row]) -> str:
    """Rows such as 12,5 are two columns, or one with a decimal comma."""
    if not all(_DECIMAL_COMMA.fullmatch(",".join(cells)) for _, cells in data):
        return ","
    if [int(cells[0]) - int(data[0][1][0]) for _, cells in data[:8]] == list(range(8)):
        return ","
    if above and not is_comment(above[-1][1]) and len(above[-1][1].split()) == 1:
        return _ONE_COLUMN
    raise InputError(
        f"Line {data[0][0]} has '{','.join(data[0][1])}', which may be one number or two.",
        "Add a first line that names the columns.",
    )
