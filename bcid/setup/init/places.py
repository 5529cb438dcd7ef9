"""Asks where the electrodes are, where the source does not say."""

import re
from collections.abc import Sequence

from bcid.errors import InputError
from bcid.setup.asking import Asker

_NO_PLACE = re.compile(r"(eeg|exg)?[ _.-]*(ch|chan|channel)?[ _.-]*[0-9]*|(right )?aux", re.I)
_UNUSED = "-"


def listed(text: str) -> list[str]:
    separator = r"\s*[,;]\s*" if re.search("[,;]", text) else r"\s+"
    return [name for name in re.split(separator, text.strip(" []")) if name]


def unplaced(labels: Sequence[str]) -> list[int]:
    """The positions, from 1, whose label is empty or only a number, as `Channel 3` is."""
    return [number for number, label in enumerate(labels, 1) if _NO_PLACE.fullmatch(label)]


def ask_places(
    labels: Sequence[str], positions: Sequence[int], asker: Asker, default: str = ""
) -> list[str]:
    """All of `labels`, with the answers in those positions."""

    def read(answer: str) -> list[str]:
        names, placed = listed(answer), list(labels)
        if len(names) > len(positions):
            raise InputError(f"That is {len(names)} places for {len(positions)}.")
        for position, name in zip(positions, names, strict=False):
            if name.isdecimal():
                raise InputError("Name a place, such as O1. A number would pass for a position.")
            placed[position - 1] = f"unused{position}" if name == _UNUSED else name
        folded = [label.casefold() for label in placed]
        if twice := [name for name in names if folded.count(name.casefold()) > 1]:
            raise InputError(f"{twice[0]} is there twice.")
        return placed

    if len(positions) == 1:
        question = f"Where on the head is channel {positions[0]}, such as Oz?"
    else:
        which = ", ".join(map(str, positions))
        question = f"Where are channels {which}, in order, such as O1, O2? Write - to skip one."
    return asker.ask(question, read, default) or list(labels)
