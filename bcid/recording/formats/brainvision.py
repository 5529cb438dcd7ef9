"""Finds the three files of a BrainVision recording, also after they were renamed."""

import re
from collections.abc import Sequence
from pathlib import Path

from bcid.common.files import decoded
from bcid.errors import InputError
from bcid.recording import limits

_HEADERS = (".vhdr", ".ahdr")


def header_beside(path: Path) -> Path | None:
    return _beside(path, [path.stem + suffix for suffix in _HEADERS])


def _beside(path: Path, names: Sequence[str]) -> Path | None:
    """In any case of letters, as Windows would find it."""
    files = {file.name.lower(): file for file in path.parent.iterdir()}
    found = (f for name in names for f in (path.parent / name, files.get(name.lower())) if f)
    return next((file for file in found if file.is_file()), None)


def staged_header(path: Path, folder: Path, notes: list[str]) -> Path:
    """A copy of the header in `folder`, which names links to its data and its markers."""
    if path.suffix.lower() in (".eeg", ".vmrk", ".amrk", ".dat"):
        path = header_beside(path) or path
    limits.check_count(path.stat().st_size, limits.MOST_HEADER_BYTES, "header bytes")
    header = path.read_bytes()
    stated = re.search(rb"(?im)^NumberOfChannels\s*=\s*(\d{1,18})", header)
    limits.check_channels(n_channels := int(stated[1]) if stated else 0)
    is_v_amp = path.suffix.lower() == ".ahdr"
    for key, suffixes in (("DataFile", (".eeg", ".dat")), ("MarkerFile", (".vmrk", ".amrk"))):
        line = re.search(rb"(?im)^%b[ \t]*=([^\r\n]*)" % key.encode(), header)
        if line is None:
            continue
        link = folder / f"recording{suffixes[key == 'MarkerFile' and is_v_amp]}"
        named = decoded(line[1]).strip().replace("$b", path.stem)
        if part := _part(path, re.split(r"[\\/]", named)[-1], suffixes, notes):
            limits.check_bytes(size := part.stat().st_size)
            if key == "MarkerFile":
                limits.check_count(size, limits.MOST_EVENTS_BYTES, "bytes of events")
            link.symlink_to(part.resolve())
            if key == "DataFile":
                is_v_amp = _has_unlisted_channel(path, header, n_channels, part, notes)
        elif key == "DataFile":
            raise InputError(f"Its data file, {named}, is missing.", "Put it beside the header.")
        else:
            notes += [f"Its marker file, {named}, is missing, so it has no events."] * bool(named)
            link.write_text("Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n")
        header = header[: line.start(1)] + link.name.encode() + header[line.end(1) :]
    staged = folder / f"recording{_HEADERS[is_v_amp]}"
    staged.write_bytes(header.removeprefix(b"\xef\xbb\xbf"))
    return staged


def _has_unlisted_channel(
    path: Path, header: bytes, n_channels: int, data: Path, notes: list[str]
) -> bool:
    """A V-Amp stores one more than it lists. MNE goes by the suffix alone, which may be changed."""
    suffix, is_titled = path.suffix.lower(), b"V-Amp" in header[:80]
    is_likely = suffix == ".ahdr" or (is_titled and suffix != ".vhdr")
    bits = re.search(rb"(?im)^BinaryFormat\s*=\D*(16|32)", header)
    if not (bits and n_channels) or re.search(rb"(?im)^DataFormat\s*=\s*ASCII", header):
        return is_likely
    size, value_bytes = data.stat().st_size, int(bits[1]) // 8
    fits = [size % (value_bytes * count) == 0 for count in (n_channels, n_channels + 1)]
    if fits[is_likely]:
        return is_likely
    if is_titled and fits[True]:
        return True
    notes.append(
        f"{data.name} does not hold a whole number of samples of {n_channels + is_likely} "
        "channels. Unless it is only cut off, it does not belong to this header."
    )
    return is_likely


def _part(header: Path, named: str, suffixes: Sequence[str], notes: list[str]) -> Path | None:
    stated = _beside(header, [named])
    same_stem = _beside(header, [header.stem + suffix for suffix in suffixes])
    if same_stem and not stated:
        notes.append(
            f"It names {named or 'no file'}, which is missing, so {same_stem.name} was read."
        )
    elif stated and same_stem and stated.stem.lower() != header.stem.lower():
        notes.append(f"It names {named}, which was read, though {same_stem.name} lies beside it.")
    return stated or same_stem
