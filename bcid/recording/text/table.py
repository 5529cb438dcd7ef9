"""Reads a delimited text file into columns, a block of lines at a time."""

import codecs
import re
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcid.common.arrays import Floats, Ints
from bcid.common.files import text_encoding
from bcid.errors import InputError
from bcid.recording.columns import Column
from bcid.recording.limits import LONGEST_LINE, check_values
from bcid.recording.text.cells import clock_s, is_value, number
from bcid.recording.text.layout import (
    Line,
    Row,
    TableLayout,
    filled_width,
    find_layout,
    is_comment,
    respaced,
    split,
)

_HEAD_LINES = 600
_HEAD_CHARACTERS = 2 * 10**6
_BLOCK_CELLS = 200_000
_FOOTER_LINES = 8
_MOST_CELL_LINES = 8
_OPENS_CELL = re.compile(r'(?:^|[,;\t|]) ?"(?:[^"]|"")*$')
_CLOSES_CELL = re.compile(r'(?:[^"]|"")*"(?:$|[,;\t|])')
_BLANK = ' \t\n,;|"\x00\x1a\ufeff\xa0'


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A legacy code page may show itself only far into a file that began as plain ASCII.
codecs.register_error("bcid-cp1252", _as_cp1252)


@dataclass(frozen=True)
class Table:
    preamble: tuple[str, ...]
    columns: list[Column]
    lines: Ints  # the line number of each row
    notes: tuple[str, ...]


def text_lines(path: Path) -> Iterator[Line]:
    """The numbered lines that are not blank, in any encoding and with any line ends."""
    with path.open("rb") as raw:
        encoding = text_encoding(raw.read(65536))
    errors = "bcid-cp1252" if encoding == "utf-8" else "replace"
    with path.open(encoding=encoding, errors=errors) as file:
        for line, text in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
            if len(text) == LONGEST_LINE:
                raise InputError(
                    f"Line {line} is longer than the limit of {LONGEST_LINE:,} characters.",
                    "A table needs a row for each sample and a column for each channel.",
                )
            if text.strip(_BLANK):
                yield line, text.strip("\n\x00\x1a\ufeff")


def _with_quoted_breaks(lines: Iterator[Line]) -> Iterator[Line]:
    """A spreadsheet quotes a cell that has line breaks. They become spaces."""
    held: list[Line] = []
    for line in lines:
        is_unpaired = line[1].count('"') % 2
        if held and is_unpaired and _CLOSES_CELL.match(line[1]):
            yield held[0][0], " ".join(text for _, text in (*held, line))
            held = []
        elif held and not is_unpaired and len(held) < _MOST_CELL_LINES:
            held.append(line)
        else:
            yield from held
            held = [line] if is_unpaired and _OPENS_CELL.search(line[1]) else []
            yield from [] if held else [line]
    yield from held


def read_table(path: Path) -> Table:
    lines = _with_quoted_breaks(text_lines(path))
    head: list[Line] = []
    characters = 0
    for line in islice(lines, _HEAD_LINES):
        head.append(line)
        if (characters := characters + len(line[1])) > _HEAD_CHARACTERS:
            break
    layout = find_layout(head)
    width = len(layout.names)
    _check_size(path, head, layout)
    notes: list[str] = []
    rows = _whole_rows(chain(head, lines), layout, notes)
    numbers: list[Ints] = []
    parts: list[list[Column]] = [[] for _ in range(width)]
    while block := list(islice(rows, _BLOCK_CELLS // width)):
        numbers.append(np.array([line for line, _ in block]))
        check_values(sum(map(len, numbers)) * width)
        for part, cells in zip(parts, zip(*(row for _, row in block), strict=True), strict=True):
            part.append(_parse(cells, layout.decimal))
    if not numbers:
        raise InputError("It holds no whole row of samples.")
    columns = [_joined(name, parts.pop(0)) for name in layout.names]
    return Table(layout.preamble, columns, np.concatenate(numbers), tuple(notes))


def _check_size(path: Path, head: Sequence[Line], layout: TableLayout) -> None:
    """By its first rows, as it would take minutes and gigabytes to read up to the limit."""
    lengths = [len(text) + 2 for line, text in head if line >= layout.first_line]
    with path.open("rb") as raw:
        unit_bytes = len("ab".encode(e := text_encoding(raw.read(65536)))) - len("a".encode(e))
    n_rows = path.stat().st_size / unit_bytes / max(lengths)
    check_values(int(n_rows * len(layout.names)))


def _whole_rows(lines: Iterator[Line], layout: TableLayout, notes: list[str]) -> Iterator[Row]:
    """Rows of the table's width. The last few are held back, to drop a footer or a cut-off row."""
    held: deque[Row] = deque()
    for line, text in lines:
        if line >= layout.first_line and not is_comment(text):
            held.append((line, split(text, layout.delimiter)))
            if len(held) > 2 * _FOOTER_LINES:
                yield _fitted(held.popleft(), layout)
    while len(held) > 1 and not any(map(is_value, held[-1][1])):
        notes.append(f"Line {held.pop()[0]}, at the end, holds no numbers and was left out.")
    if len(held) > 1 and _is_cut_off([cells for _, cells in held], layout):
        notes.append(f"The last line, {held.pop()[0]}, is cut off and was left out.")
    yield from (_fitted(row, layout) for row in held)


def _fitted(row: Row, layout: TableLayout) -> Row:
    line, cells = row
    width = len(layout.names)
    if len(cells) == width:
        return row
    if layout.delimiter == "\t" and len(spaced := respaced(cells, width)) == width:
        return line, spaced
    if len(cells) < layout.fewest_cells or filled_width(cells) > width:
        raise InputError(
            f"Line {line} has {len(cells)} values, where the table has {width} columns.",
            "Mend or delete that line.",
        )
    return line, cells[:width] + [""] * (width - len(cells))


def _is_cut_off(rows: Sequence[list[str]], layout: TableLayout) -> bool:
    *earlier, last = rows
    if len(last) < layout.fewest_cells:
        return True
    above = [cells[-1].strip() for cells in earlier if len(cells) == len(last)]
    if not above or not all(map(is_value, above)):
        return False
    # A cut inside the last number shows only where the writer keeps its trailing zeros.
    decimals = {_decimals(cell) for cell in above}
    padded = any(_decimals(cell) > 2 and cell.endswith("0") for row in earlier for cell in row)
    shortened = padded and len(decimals) == 1 and _decimals(last[-1]) < min(decimals)
    return shortened or not is_value(last[-1])


def _decimals(cell: str) -> int:
    """The length of a number's decimal mark and what follows it."""
    return len(re.sub(r"^[^.,]*", "", cell.strip()))


def _parse(cells: Sequence[str], decimal: str) -> Column:
    joined = "\n".join(cells)
    if "_" not in joined and (decimal == "." or "." not in joined):
        try:
            plain = cells if decimal == "." else joined.replace(",", ".").split("\n")
            return Column("", np.array([cell or "nan" for cell in plain], float))
        except ValueError:
            pass
    is_clock = 2 * sum(clock_s(cell) is not None for cell in cells[:20]) > len(cells[:20])
    known = {
        cell: clock_s(cell) if is_clock and ":" in cell else number(cell, decimal)
        for cell in set(cells)
    }
    words = None
    if None in known.values():
        words = np.array([sys.intern(c.strip()) if known[c] is None else "" for c in cells], object)
    values = np.array([known[cell] for cell in cells], float)
    return Column("", values, words, is_clock)


def _joined(name: str, parts: Sequence[Column]) -> Column:
    values: Floats = np.concatenate([part.values for part in parts])
    words: NDArray[Any] | None = None
    if any(part.words is not None for part in parts):
        words = np.concatenate(
            [np.full(len(p.values), "", object) if p.words is None else p.words for p in parts]
        )
    return Column(name, values, words, parts[0].is_clock)
