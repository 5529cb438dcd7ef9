"""Walks the chunks of an XDF file without loading them, so that limits hold before any is read."""

import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
MAGIC = b"XDF:"
CUT_OFF = "It is cut off. What is whole was read."
DAMAGED = "It is damaged. What is whole was read."
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_LONGEST_HEAD = 24  # a length, a tag, a stream and a count
_SEARCH_BYTES = 2**20


class Chunk(NamedTuple):
    tag: int
    stream: int
    n_samples: int
    start: int  # in the file
    content: int  # where its XML, its offset or its first sample starts
    end: int


def number_at(data: bytes, at: int) -> tuple[int, int]:
    """One of XDF's numbers of varying length, and where it ends."""
    if at >= len(data) or data[at] not in (1, 4, 8):
        raise ValueError("no length")
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


class Chunks:
    """The whole chunks. Afterwards, `is_cut_off` and `is_damaged` say what was passed over."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file.fileno(), os.fstat(file.fileno()).st_size
        self.is_cut_off = self.is_damaged = False

    def content(self, chunk: Chunk) -> bytes:
        return os.pread(self._file, chunk.end - chunk.content, chunk.content)

    def ends_in_zeros(self, chunk: Chunk) -> bool:
        """As after a power cut: nothing but zeros from inside this chunk on."""
        return not any(os.pread(self._file, _SEARCH_BYTES, chunk.end - 1))

    def __iter__(self) -> Iterator[Chunk]:
        at = len(MAGIC)
        while at < self._size:
            head = os.pread(self._file, _LONGEST_HEAD, at)
            try:
                chunk = _chunk(head, at)
            except (ValueError, struct.error):
                chunk = None
            if chunk and chunk.end <= self._size:
                yield chunk
                at = chunk.end
                continue
            at = self._after_boundary(at)
            # A power cut can leave zeros at the end.
            ends_here = at == self._size and (chunk or len(head) < _LONGEST_HEAD or not any(head))
            self.is_cut_off |= bool(ends_here)
            self.is_damaged |= not ends_here

    def _after_boundary(self, at: int) -> int:
        while at < self._size:
            found = os.pread(self._file, _SEARCH_BYTES + 16, at).find(_BOUNDARY_MARK)
            if found >= 0:
                return at + found + len(_BOUNDARY_MARK)
            at += _SEARCH_BYTES
        return self._size


def _chunk(head: bytes, start: int) -> Chunk | None:
    length, at = number_at(head, 0)
    end, stream, n_samples = at + length, 0, 0
    (tag,) = struct.unpack_from("<H", head, at)
    at += 2
    if tag in (STREAM_HEADER, SAMPLES, CLOCK_OFFSET, STREAM_FOOTER):
        (stream,) = struct.unpack_from("<I", head, at)
        at += 4
    if tag == SAMPLES:
        n_samples, at = number_at(head, at)
    if at > end or not tag or (tag == CLOCK_OFFSET and end - at != 16):
        return None
    return Chunk(tag, stream, n_samples, start, start + at, start + end)
