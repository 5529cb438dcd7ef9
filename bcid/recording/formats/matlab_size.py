"""Counts what a MATLAB file holds, at any depth, before SciPy loads all of it at once."""

import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

from bcid.errors import InputError
from bcid.recording import limits

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = (*range(1, 8), 9, 12, 13, 16, 17, 18)
_CELL, _STRUCT, _OBJECT, _SPARSE, _OPAQUE = 1, 2, 3, 5, 17
_HEADER_BYTES = 128
_BLOCK_BYTES = 2**20


def check_matlab(path: Path) -> tuple[int, ...]:
    """Gives the shape of its largest array of numbers."""
    size = path.stat().st_size
    with path.open("rb") as file:
        order = ">" if file.read(_HEADER_BYTES)[-2:] == b"MI" else "<"
        walk, at = _Walk(file, order), _HEADER_BYTES
        while at + 8 <= size:
            file.seek(at)
            kind, length = struct.unpack(f"{order}II", file.read(8))
            walk.variable(kind, length)
            at += 8 + length
    return walk.largest


def _damaged() -> InputError:
    return InputError("It is damaged or cut off.", "Copy or save it again.")


class _Walk:
    def __init__(self, file: BinaryIO, order: str) -> None:
        self._file, self._order = file, order
        self._unpacker: zlib._Decompress | None = None
        self._buffer, self._used = b"", 0
        self._to_skip = 0  # put off, so that a variable's last matrix is never unpacked
        self.largest: tuple[int, ...] = ()
        self._n_bytes = self._n_values = self._n_items = 0

    def variable(self, kind: int, length: int) -> None:
        self._unpacker = zlib.decompressobj() if kind == _COMPRESSED else None
        self._buffer, self._used, self._to_skip = b"", 0, 0
        if self._unpacker:
            kind, length = struct.unpack(f"{self._order}II", self._read(8))
        if kind != _MATRIX:
            raise _damaged()
        self._n_bytes += length
        limits.check_count(self._n_bytes, limits.MOST_BYTES, "bytes when unpacked")
        self._matrix(length, 1)

    def _matrix(self, left: int, depth: int) -> None:
        """Its parts are flags, a shape, a name, and then values or further matrices."""
        limits.check_count(depth, limits.DEEPEST_NESTING, "levels of structs and cells")
        parts: list[bytes] = []
        while left >= 8:
            tag = self._read(8)
            kind, length = struct.unpack(f"{self._order}II", tag)
            small = tag[4 : 4 + (kind >> 16)]  # up to four bytes fit in the tag
            kind, length = kind & 0xFFFF, 0 if small else length
            padded = length + -length % 8
            if length > left - 8 or kind not in (_MATRIX, *_DATA_TYPES):
                raise _damaged()
            left -= 8 + padded
            if kind == _MATRIX:
                self._matrix(length, depth + 1)
            elif len(parts) < 2 and length <= 256:
                parts.append(small or self._read(padded)[:length])
                if len(parts) == 2:
                    self._count(*parts)
            else:
                self._to_skip += padded

    def _count(self, flags: bytes, shape: bytes) -> None:
        if len(flags) != 8:
            raise _damaged()
        kind = struct.unpack(f"{self._order}II", flags)[0] & 0xFF
        if kind not in (_SPARSE, _OPAQUE):
            sizes = struct.unpack_from(f"{self._order}{len(shape) // 4}i", shape)
            count, holds_items = abs(math.prod(sizes)), kind in (_CELL, _STRUCT, _OBJECT)
            if not holds_items and count > math.prod(self.largest):
                self.largest = sizes
            self._n_values += count
            self._n_items += 1
            limits.check_values(self._n_values)
            n_items = self._n_items + count * holds_items
            limits.check_count(n_items, limits.MOST_ITEMS, "cells and fields")

    def _read(self, count: int) -> bytes:
        self._used, self._to_skip = self._used + self._to_skip, 0
        while self._used + count > len(self._buffer):
            passed = min(self._used, len(self._buffer))
            self._buffer, self._used = self._buffer[passed:], self._used - passed
            if not self._unpacker:
                self._file.seek(self._used, 1)
                self._used = 0
            self._buffer += self._more()
        self._used += count
        return self._buffer[self._used - count : self._used]

    def _more(self) -> bytes:
        if not self._unpacker:
            if block := self._file.read(4096):
                return block
            raise _damaged()
        packed = self._unpacker.unconsumed_tail or self._file.read(2**14)
        try:
            block = self._unpacker.decompress(packed, _BLOCK_BYTES)
        except zlib.error:
            raise _damaged() from None
        if not block and (self._unpacker.eof or not packed):
            raise _damaged()
        return block
