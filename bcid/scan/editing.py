"""Changes the frequencies in a subject file, and leaves every other byte as it is."""

import codecs
import contextlib
import itertools
import os
import re
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from bcid.common.files import text_encoding, write_atomically
from bcid.errors import InputError
from bcid.subject.document import Document, read_text
from bcid.subject.load import parse_subject
from bcid.subject.model import Subject
from bcid.subject.targets import target_name

# Up to a unit or a closing quote. Inside braces, YAML ends a value at its decimal comma.
_NUMBER = re.compile(r"(?:[&!]\S+\s+)*[\"']?\s*(\+?\d*[.,]?\d+(?:[eE][+-]?\d+)?)")


def _exact_encoding(content: bytes) -> str:
    """One that keeps the byte order, and its mark as a character."""
    encoding = text_encoding(content).removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if content.startswith(codecs.BOM_UTF16_LE) else "-be")
    return encoding


def _value_offsets(text: str) -> Iterator[tuple[str, int]]:
    """Each target's name, and where its frequency starts in `text`."""
    # As `Document` reads it, with a way back from those offsets.
    offsets = [index for index, letter in enumerate(text) for _ in range(1 + (letter == "\t"))]
    root = yaml.compose(text.replace("\xa0", " ").replace("\t", "  "), yaml.SafeLoader)
    for key, section in root.value if root else ():
        if key.value == "targets" and isinstance(section, yaml.MappingNode):
            for name, value in section.value:
                if isinstance(value, yaml.MappingNode):
                    value = next((node for field, node in value.value if field.value == "hz"), None)
                if isinstance(value, yaml.ScalarNode) and value.value:
                    with contextlib.suppress(ValueError):  # the check of the new text reports it
                        yield target_name(name.value), offsets[value.start_mark.index]


def _with_targets(text: str, targets: Mapping[str, float]) -> str:
    for name, offset in sorted(_value_offsets(text), key=lambda found: -found[1]):
        if name in targets and (number := _NUMBER.match(text, offset)):
            old, new, rest = number[1], f"{targets[name]:g}", text[number.end() :]
            # A comment that was lined up with its neighbours stays so.
            if gap := re.match(r" {2,}(?=#)", rest):
                rest = " " * max(gap.end() + len(old) - len(new), 1) + rest[gap.end() :]
            text = text[: number.start(1)] + new + rest
    return text


def write_targets(path: Path, targets: Mapping[str, float]) -> tuple[Subject, Path]:
    """The subject as the file now stands, and the backup."""
    before = Document(read_text(path), str(path)).values
    content = path.read_bytes()
    encoding = _exact_encoding(content)
    text = _with_targets(content.decode(encoding), targets)
    by_hand = f"Write them by hand: {', '.join(f'{n}: {hz:g}' for n, hz in targets.items())}."
    try:
        subject = parse_subject(text, path)
    except InputError as error:
        raise InputError(f"The new targets would spoil {path}. {error}", by_hand) from None
    others_changed = Document(text, str(path)).values | {"targets": 0} != before | {"targets": 0}
    if others_changed or subject.targets_hz != {
        name: float(f"{hz:g}") for name, hz in targets.items()
    }:
        raise InputError(f"The targets in {path} cannot be changed safely.", by_hand)
    return subject, replace_file(path, text.encode(encoding))


def replace_file(path: Path, content: bytes) -> Path:
    """Keeps its owner, its mode and any link to it. Returns a new backup of the old content."""
    path = path.resolve() if path.is_symlink() else path
    names = (f"{path.name}.bak{number or ''}" for number in itertools.count())
    backup = next(path.with_name(n) for n in names if not os.path.lexists(path.with_name(n)))
    about = path.stat()
    for target, held in ((backup, path.read_bytes()), (path, content)):
        write_atomically(target, held, stat.S_IMODE(about.st_mode))
        for owner in (-1, about.st_uid):  # the group alone, if only that is allowed
            with contextlib.suppress(PermissionError):
                os.chown(target, owner, about.st_gid)
    return backup
