"""Finds the subject file's channels among a stream's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bcid.common.arrays import Floats, Mask
from bcid.errors import InputError

AVERAGE = "average"
_VENDOR_PARTS = re.compile(r"^eeg[\s._:-]+|[\s_-]+(ref|le|avg|a1|a2|m1|m2)$|\s*[(\[].*[)\]]$|\.+$")


def _bare(label: str) -> str:
    """A label without what vendors add: 'EEG O1-REF', 'EEG.O1' and 'O1..' are all 'o1'."""
    return _VENDOR_PARTS.sub("", label.strip().casefold())


def _first_of_pair(label: str) -> str | None:
    """The electrode that a bipolar label starts at: 'EEG O1-Pz' gives 'o1'."""
    pair = re.fullmatch(r"(\w+)\s*-\s*[a-z]\w*", _bare(label))
    return pair[1] if pair else None


def find_channel(wanted: str | int, labels: Sequence[str]) -> int:
    """The row of a label, or of a position counted from 1."""
    if isinstance(wanted, int):
        rows = [wanted - 1] if 1 <= wanted <= len(labels) else []
    else:
        rows = (
            [row for row, label in enumerate(labels) if label == wanted]
            or [row for row, label in enumerate(labels) if label.casefold() == wanted.casefold()]
            or [row for row, label in enumerate(labels) if _bare(label) == _bare(wanted)]
            or [row for row, label in enumerate(labels) if _first_of_pair(label) == _bare(wanted)]
        )
    if len(rows) == 1:
        return rows[0]
    listing = ", ".join(f"{row + 1}: {label or '(no label)'}" for row, label in enumerate(labels))
    raise InputError(
        f"The EEG has {'more than one' if rows else 'no'} channel {wanted!r}. It has {listing}.",
        "Use those labels, or pick by position, counted from 1, as in `channels: [1, 2]`.",
    )


@dataclass(frozen=True)
class Montage:
    rows: tuple[int, ...]  # of the stream: the channels, then the reference if it is one
    names: tuple[str, ...]  # one for each of `rows`
    n_channels: int
    average: bool = False

    @classmethod
    def find(
        cls,
        labels: Sequence[str],
        channels: Sequence[str | int],
        reference: str | int | None = None,
    ) -> "Montage":
        rows = [find_channel(channel, labels) for channel in channels]
        if len(set(rows)) < len(rows):
            raise InputError("Two of `channels` are the same channel.", "Name each one once.")
        average = isinstance(reference, str) and reference.casefold() == AVERAGE
        extra = [] if reference is None or average else [find_channel(reference, labels)]
        rows = [row for row in rows if row not in extra]  # it would be all zeros
        if len(rows) < 1 + average:
            raise InputError(
                "The reference leaves no signal in the channels.", "Add a channel, or remove it."
            )
        names = tuple(labels[row] or f"channel {row + 1}" for row in rows + extra)
        return cls(tuple(rows + extra), names, len(rows), average)

    def referenced(self, eeg: Floats, usable: Mask) -> Floats:
        """(rows, samples) to a new (channels, samples), with zeros for unusable channels.

        A reference that is itself unusable is left out, as it would spoil every channel.
        """
        channels, good = eeg[: self.n_channels].copy(), usable[: self.n_channels]
        channels[~good] = 0
        if self.average and good.sum() > 1:
            channels[good] -= channels[good].mean(axis=0)
        elif len(self.rows) > self.n_channels and usable[-1]:
            channels[good] -= eeg[-1]
        return channels

    def touched(self, mended: Mask, usable: Mask) -> Mask | None:
        """Which values of `referenced` rest on one that `mended` (rows, samples) flags, if any."""
        flags, good = mended[: self.n_channels].copy(), usable[: self.n_channels]
        if self.average:
            flags |= flags[good].any(axis=0)
        elif len(self.rows) > self.n_channels and usable[-1]:
            flags |= mended[-1]
        flags[~good] = False
        return flags if flags.any() else None
