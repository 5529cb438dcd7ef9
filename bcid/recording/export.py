"""Writes a recording as FIF or EDF+, with its events as annotations."""

import logging
import math
import re
import tempfile
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from bcid.errors import InputError
from bcid.recording.model import Annotation, Recording

log = logging.getLogger(__name__)

GAP = "BAD boundary"  # MNE's name for a break in the signal
_EDF_LABEL_LENGTH = 16
_EDF_LARGEST = 9_999_999  # a header's numbers have 8 characters
_COARSE_STEP_UV = 1.0
_NEAR_S = 1.0


def to_mne(recording: Recording) -> Any:
    """An `mne.io.RawArray` in volts."""
    import mne

    info = mne.create_info(_unique(recording.channels), recording.rate_hz, "eeg")
    raw = mne.io.RawArray(recording.eeg * recording.unit_v, info, verbose="error")
    events = _events(recording)
    onsets_s, durations_s = [e.onset_s for e in events], [e.duration_s for e in events]
    raw.set_annotations(
        mne.Annotations(onsets_s, durations_s, [e.label for e in events]), verbose="error"
    )
    return raw


def _write_fif(recording: Recording, path: Path) -> None:
    channels = _ascii_names(recording.channels, "FIF", 255)
    if foreign := [e.label for e in recording.annotations if max(e.label, default="") > "\xff"]:
        log.warning(
            "FIF holds only Latin-1, so other programs will show a label such as %r with codes "
            "like &#1074;. bcid reads them back, and EDF keeps them as they are.",
            foreign[0],
        )
    # Single precision would lose the EEG under an amplifier's large offset.
    to_mne(replace(recording, channels=tuple(channels))).save(path, fmt="double", verbose="error")


def _write_edf(recording: Recording, path: Path) -> None:
    import edfio

    rate = Fraction(recording.rate_hz).limit_denominator(100)
    if abs(rate / recording.rate_hz - 1) > 1e-9:
        log.warning("EDF holds the rate of %g Hz as %g Hz.", recording.rate_hz, rate)
    n_samples = recording.eeg.shape[1]
    padding = -n_samples % rate.numerator  # EDF holds only whole records
    events = _events(recording)
    if padding:
        events.append(Annotation(recording.duration_s, padding / recording.rate_hz, "BAD_ACQ_SKIP"))
    eeg = recording.eeg * (recording.unit_v * 1e6)
    missing = ~np.isfinite(eeg)
    edges = (
        np.flatnonzero(np.diff(missing.any(axis=0), prepend=False, append=False))
        / recording.rate_hz
    )
    events += [
        Annotation(start, end - start, "BAD missing")
        for start, end in edges.reshape(-1, 2).tolist()
    ]
    names = _ascii_names(recording.channels, "EDF", _EDF_LABEL_LENGTH)
    signals, coarse = [], []
    for name, values, lost in zip(names, eeg, missing, strict=True):
        values[lost] = 0 if lost.all() else np.median(values[~lost])
        unit = "uV"
        if np.abs(values).max() > _EDF_LARGEST:
            values, unit = values / 1e6, "V"
        low, high = math.floor(1e3 * values.min()) / 1e3, math.ceil(1e3 * values.max()) / 1e3
        if (high - low) / 2**16 > _COARSE_STEP_UV:
            coarse.append(name)
        signals.append(
            edfio.EdfSignal(
                np.pad(values, (0, padding), "edge"),
                float(rate),
                label=name,
                physical_dimension=unit,
                physical_range=(low, high if high > low else low + 1),
            )
        )
    if coarse:
        log.warning(
            "EDF's 16 bits give %s steps of over 1 µV. FIF loses nothing.", ", ".join(coarse)
        )
    annotations = [
        edfio.EdfAnnotation(e.onset_s, e.duration_s, _printable(e.label)) for e in events
    ]
    edfio.Edf(signals, data_record_duration=rate.denominator, annotations=annotations).write(path)


def _ascii_names(channels: Sequence[str], format_name: str, length: int) -> list[str]:
    """Accents are dropped, and a name in another script gives way to its position."""
    plain = []
    for position, name in enumerate(channels, 1):
        parts = unicodedata.normalize("NFKD", re.sub("[µμ]", "u", _printable(name)))
        letters = "".join(part for part in parts if not unicodedata.combining(part))
        plain.append(letters[:length] if letters.isascii() else f"Ch{position}")
    names = _unique(plain, length)
    if changed := [f"{a!r} is {b}" for a, b in zip(channels, names, strict=True) if a and a != b]:
        log.warning("%s cannot hold every channel's name: %s.", format_name, ", ".join(changed))
    return names


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _unique(labels: Sequence[str], length: int = 255) -> list[str]:
    names: list[str] = []
    for position, label in enumerate(labels, 1):
        name = label or f"Ch{position}"
        while name in names:
            name = f"{name[: length - 5]}-{position}"
            position += len(labels)
        names.append(name)
    return names


def _events(recording: Recording) -> list[Annotation]:
    """With the gaps, and moved inside the EEG from just outside it, where MNE would drop them."""
    gaps = (Annotation(sample / recording.rate_hz, 0.0, GAP) for sample, _ in recording.gaps)
    end_s, events = recording.duration_s, []
    for event in dict.fromkeys((*recording.annotations, *gaps)):
        if event.onset_s > end_s + _NEAR_S or event.onset_s + event.duration_s < -_NEAR_S:
            continue
        onset_s = min(max(event.onset_s, 0), end_s - 1 / recording.rate_hz)
        duration_s = max(min(event.onset_s + event.duration_s, end_s) - onset_s, 0)
        events.append(Annotation(onset_s, duration_s if event.duration_s else 0.0, event.label))
    return events


def writer_for(path: Path) -> Callable[[Recording, Path], None]:
    if path.suffix == ".fif":
        return _write_fif
    if path.suffix.lower() == ".edf":
        return _write_edf
    raise InputError(f"The name {path} does not give a format.", "End it in .fif or .edf.")


def export(recording: Recording, path: Path) -> None:
    """Replaces `path`, and only once the new file is whole."""
    write = writer_for(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".bcid-") as folder:
        try:
            write(recording, Path(folder) / path.name)
        except ValueError as error:
            raise InputError(f"{path} cannot hold this recording: {error}") from None
        for part in list(Path(folder).iterdir()):  # FIF splits at 2 GB
            part.replace(path.with_name(part.name))
