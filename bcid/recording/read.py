"""Reads any recording, telling its format from its content."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcid.common.files import text_encoding
from bcid.errors import InputError
from bcid.recording.formats.brainvision import header_beside
from bcid.recording.formats.events import ENDINGS, events_file_beside, read_events
from bcid.recording.limits import (
    NO_MEMORY_REMEDY,
    check_bytes,
    check_rate,
    check_values,
    is_out_of_memory,
)
from bcid.recording.model import Annotation, Opened, Recording
from bcid.recording.xdf_chunks import DAMAGED

log = logging.getLogger(__name__)

_STARTS = {
    b"XDF:": "XDF",
    b"\xffBIOSEMI": "BDF",
    b"GDF ": "GDF",
    b"\x00\x00\x00\x64\x00\x00\x00\x1f": "FIF",
    b"MATLAB 5": "MATLAB",
}
_REFUSED = {
    b"MATLAB 7.3": ("It is a MATLAB 7.3 file.", "Save it again with `save -v7`."),
    b"PK\x03\x04": ("It is a spreadsheet or a ZIP archive.", "Save it as CSV, or unpack it."),
    b"\xd0\xcf\x11\xe0": ("It is an Excel workbook.", "Save it as CSV."),
    b"\x1f\x8b": ("It is compressed.", "Unpack it with gunzip."),
    b"<OpenViBE": ("It is an OpenViBE scenario.", "Give the recording, as CSV, GDF or EDF."),
    b"version https://git-lfs": ("It is only a Git LFS pointer.", "Fetch it with `git lfs pull`."),
}


def read_recording(
    path: str | Path,
    rate_hz: float | None = None,
    *,
    stream: str | None = None,
    events: str | Path | None = None,
) -> Recording:
    """The EEG and events of a file in any of the formats in docs/reference/files.md.

    `stream` names an XDF stream or a MATLAB variable. `events` names an events file, where it is
    not beside the recording. Whatever had to be assumed is logged, and kept in `notes`.
    """
    path = Path(path)
    return loaded(path, open_recording(path, rate_hz, stream, Path(events) if events else None))


def loaded(path: Path, opened: Opened) -> Recording:
    """With all of its EEG in memory."""
    with _errors_naming(path):
        check_values(len(opened.outline.channels) * opened.n_samples)
        return replace(opened.outline, eeg=opened.stretch(0, opened.n_samples))


def open_recording(
    path: Path, rate_hz: float | None, stream: str | None, events: Path | None = None
) -> Opened:
    """As `read_recording`, but the EEG of one of our own stays on the disk."""
    opened = open_quietly(path, rate_hz, stream, events)
    for note in opened.outline.notes:
        log.warning("%s: %s", path.name, note)
    return opened


def open_quietly(
    path: Path, rate_hz: float | None, stream: str | None, events: Path | None = None
) -> Opened:
    if rate_hz is not None:
        check_rate(rate_hz)
    with _errors_naming(path):
        opened = _open_own(path, rate_hz) or Opened.of(_read(path, rate_hz, stream))
        recording = opened.outline
        if not (opened.n_samples and recording.channels):
            raise InputError("It holds no samples.")
    annotations = list(recording.annotations)
    if events := events or events_file_beside(path):
        with _errors_naming(events):
            annotations += read_events(events, recording.rate_hz, recording.first_sample)
    placed = (event for event in dict.fromkeys(annotations) if math.isfinite(event.onset_s))
    in_order = tuple(sorted(placed, key=lambda event: event.onset_s))
    notes = (*recording.notes, *([] if opened.subject else _outside(in_order, recording)))
    return replace(opened, outline=replace(recording, annotations=in_order, notes=notes))


def _outside(events: Sequence[Annotation], recording: Recording) -> Iterator[str]:
    margin_s = 0.5 / recording.rate_hz
    early = sum(event.onset_s < -margin_s for event in events)
    late = sum(event.onset_s > recording.duration_s + margin_s for event in events)
    if early or late:
        yield (
            f"Of its {len(events)} events, {early + late} lie outside the EEG: {early} before its "
            f"start and {late} after its end."
        )


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """Every failure becomes an `InputError` that names the file."""
    try:
        if not path.exists():
            raise InputError("There is no such file.", "Check the path.")
        if path.is_dir():
            raise InputError("It is a folder.", "Name one file in it.")
        if not path.is_file():
            raise InputError("It is not a regular file.", "Save it as one first.")
        check_bytes(path.stat().st_size)
        with np.errstate(all="ignore"):  # a file can hold any number
            yield
    except InputError as error:
        named = error.cause.startswith(str(path))
        raise InputError(error.cause if named else f"{path}: {error.cause}", error.remedy) from None
    except OSError as error:
        about = f" ({error.filename})" if error.filename not in (None, str(path)) else ""
        raise InputError(f"{path}: It cannot be read{about}: {error.strerror or error}.") from None
    except NotImplementedError as error:
        raise InputError(
            f"{path}: It uses a part of its format that bcid cannot read ({error}).",
            "Export it in another format.",
        ) from error
    except Exception as error:  # the libraries raise every kind of error for a damaged file
        if is_out_of_memory(error):
            raise InputError(f"{path}: It does not fit in memory.", NO_MEMORY_REMEDY) from None
        log.debug("Reading %s failed", path, exc_info=True)
        raise InputError(
            f"{path}: It cannot be read ({str(error)[:200] or type(error).__name__}).",
            "If it is damaged or cut off, copy it again. If other programs read it, export it "
            "from one of them.",
        ) from error


def format_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise InputError("It is empty.")
    if path.name.endswith(ENDINGS):
        raise InputError("It is an events file.", "Give the recording that it belongs to.")
    if path.suffix.lower() in (".yaml", ".yml"):
        raise InputError(
            "It is a subject file, not a recording.",
            "Name a recording here. Where a command takes both, the subject file follows --config.",
        )
    if path.name.lower().endswith(".fif.gz"):
        return "FIF"
    for start, name in _STARTS.items():
        if head.startswith(start):
            return "EEGLAB" if name == "MATLAB" and path.suffix.lower() == ".set" else name
    if (
        head.startswith(b"0       ")
        and head[184:192].strip(b" \0").isdigit()
        and head[252:256].strip(b" \0").isdigit()
        and b"\n" not in head[:256]
    ):
        return "EDF"
    for start, (cause, remedy) in _REFUSED.items():
        if head.startswith(start):
            raise InputError(cause, remedy)
    text = head.decode(text_encoding(head), "replace")
    if text.replace(" ", "").startswith("BrainVision") and "Header" in text[:80]:
        return "BrainVision"
    if path.suffix.lower() in (".eeg", ".vmrk", ".amrk", ".dat") and header_beside(path):
        return "BrainVision"
    if path.suffix.lower() == ".fdt":
        raise InputError("It holds only the samples of an EEGLAB set.", "Give the .set file.")
    if sum(c < " " and c not in "\t\n\r" for c in text.rstrip("\0")) > len(text) / 50 + 1:
        raise InputError(
            "It is a binary file in none of the formats that bcid reads.",
            "Convert it to XDF, EDF, BDF, GDF, FIF, BrainVision or CSV. "
            "A BrainVision .eeg file needs its .vhdr file beside it.",
        )
    return "text"


def _open_own(path: Path, rate_hz: float | None) -> Opened | None:
    if format_of(path) != "XDF":
        return None
    from bcid.recording.own.read import Part, Run, is_own

    if not is_own(path):
        return None
    run = Run(path, Part(path))
    if not run.named.n_samples and run.named.is_damaged:
        raise InputError("It is damaged before its first samples.", "Copy it again.")
    if not run.named.n_samples:
        raise InputError("It is cut off before its first samples.")
    notes = (*[DAMAGED] * run.named.is_damaged, *run.rate_notes(rate_hz))
    return Opened(replace(run.outline(), notes=notes), run.named.stretch, run.subject)


def _read(path: Path, rate_hz: float | None, stream: str | None) -> Recording:
    # Each reader is imported only for its files, as MNE and SciPy are slow to load.
    format_name = format_of(path)
    if format_name == "text":
        from bcid.recording.formats.delimited import read_delimited

        return read_delimited(path, rate_hz)
    if format_name == "XDF":
        from bcid.recording.formats.xdf import read_xdf

        return read_xdf(path, rate_hz, stream)
    if format_name == "MATLAB":
        from bcid.recording.formats.matlab import read_matlab

        return read_matlab(path, rate_hz, stream)
    if format_name in ("EDF", "BDF"):
        from bcid.recording.formats.edf import read_edf

        return read_edf(path, format_name, rate_hz)
    from bcid.recording.formats.standard import read_standard

    return read_standard(path, format_name, rate_hz)
