"""Reading text as people save it, and replacing a file without ever leaving half of one."""

import codecs
import os
import tempfile
from pathlib import Path

from bcid.errors import BcidError, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def text_encoding(head: bytes) -> str:
    """The encoding of a text file that starts with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero in every other byte of ASCII text.
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decoded(text: bytes) -> str:
    """As UTF-8, or else in Windows' western code page, which many programs write."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def check_writable(path: Path) -> None:
    """For a file that is to be written, so that no long work is done in vain."""
    folder = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
    if not folder.is_dir():
        raise InputError(f"{path} cannot be written: {folder} is no folder.", "Correct the path.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise BcidError(
            f"{path} cannot be written: this user may not write in {folder}.",
            "Choose another folder.",
        )


def write_atomically(path: Path, content: bytes, mode: int = 0o640) -> None:
    """After a crash or a power cut, `path` holds either its old content or all of the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    except OSError as error:
        error.filename = str(path)  # the draft's name would mean nothing to the user
        raise
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fchmod(descriptor, mode)
            os.fsync(descriptor)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
