"""Finds the recordings in folders, and whose they are."""

import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

from bcid.errors import InputError
from bcid.recording.formats.events import ENDINGS, recording_stem

log = logging.getLogger(__name__)

# Of one recording's copies in several formats, the first in this order is taken.
_SUFFIXES = (
    ".xdf",
    ".fif",
    ".fif.gz",
    ".vhdr",
    ".ahdr",
    ".set",
    ".bdf",
    ".gdf",
    ".edf",
    ".mat",
    ".csv",
    ".tsv",
    ".txt",
)
_NO_RECORDING = re.compile(
    r"(readme|license|licence|changes|participants)\b|.*_(channels|electrodes|scans|sessions)\.tsv",
    re.I,
)
_SUBJECT = re.compile(
    r"(?<![a-z\d])(?:sub-[a-z\d]+|(?:subject|subj|sub|participant|s|p)[ _-]?\d+(?!\d))", re.I
)
MOST_FILES = 10_000


def recordings_in(folder: Path) -> list[Path]:
    """The files that look like recordings, in all subfolders, each recording once."""
    found: dict[tuple[Path, str], Path] = {}
    for _, path in sorted(_candidates(folder)):
        first = found.setdefault((path.parent, recording_stem(path)), path)
        if first != path:
            log.info("Leaving out %s, as another form of %s.", path.name, first.name)
    if not found:
        raise InputError(
            f"There are no recordings in {folder}.",
            f"Their names must end in one of {' '.join(_SUFFIXES)}. Name any other file itself.",
        )
    return sorted(found.values(), key=lambda path: natural_order(str(path)))


def _candidates(folder: Path) -> list[tuple[int, Path]]:
    """Each with the rank of its format."""
    found: list[tuple[int, Path]] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            other = name.startswith(".") or name.endswith(ENDINGS) or _NO_RECORDING.match(name)
            ranks = [i for i, suffix in enumerate(_SUFFIXES) if name.lower().endswith(suffix)]
            if ranks and not other:
                found.append((ranks[0], Path(parent, name)))
            if len(found) > MOST_FILES:
                raise InputError(f"{folder} has over {MOST_FILES:,} files.", "Give a part of it.")
    return found


def natural_order(name: str) -> list[str]:
    """A sort key that puts S2 before S10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def subject_in(path: Path) -> str | None:
    """A name such as sub-01, subject_2 or S3, in the file's name or in the folders just above."""
    folders: Iterable[str] = reversed(path.absolute().parent.parts[-3:])
    matches = (_SUBJECT.search(path.name), *map(_SUBJECT.fullmatch, folders))
    return next((match[0] for match in matches if match), None)
