"""Users' text in the rows of a terminal."""

import re

from bcid.cli.logs import printable


def one_line(text: str) -> str:
    """A line break in a name must not start a row of its own."""
    return printable(re.sub(r"[\t\n\r\v\f\x85\u2028\u2029]+", " ", text))
