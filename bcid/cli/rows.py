"""Tables in a terminal, in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence

from bcid.cli.logs import printable


def one_line(text: str) -> str:
    """A line break in a name must not start a row of its own."""
    return printable(re.sub(r"[\t\n\r\v\f\x85\u2028\u2029]+", " ", text))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> None:
    """The first `text_columns` are aligned left, and the numbers after them right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False, show_edge=False)
    for index, name in enumerate(header):
        table.add_column(name, justify="left" if index < text_columns else "right")
    for row in rows:
        table.add_row(*map(one_line, row))
    # Wider than any table, so that no figure is cut short.
    Console(width=10_000, markup=False, emoji=False, color_system=None).print(table)
