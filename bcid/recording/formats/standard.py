"""EDF, BDF, GDF, FIF, BrainVision and EEGLAB files, through MNE."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording.assemble import chosen_rate_hz, marker_events
from bcid.recording.columns import Column, Role, role_by_name
from bcid.recording.limits import check_values
from bcid.recording.model import Annotation, Recording

_SUFFIXES = {
    "EDF": ".edf",
    "BDF": ".bdf",
    "GDF": ".gdf",
    "FIF": ".fif",
    "BrainVision": ".vhdr",
    "EEGLAB": ".set",
}
_JOINS = ("BAD boundary", "boundary", "New Segment/")


def read_standard(path: Path, format_name: str, rate_hz: float | None) -> Recording:
    notes: list[str] = []
    with _under_its_suffix(path, _SUFFIXES[format_name]) as named, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw = mne.io.read_raw(named, verbose="error")
        check_values(int(raw.n_times) * len(raw.ch_names))
        signals: Floats = raw.get_data(verbose="error")
    if format_name in ("EDF", "BDF"):
        notes += _edf_notes(path, raw.n_times / raw.info["sfreq"])
    file_hz = float(raw.info["sfreq"])
    rate_hz = chosen_rate_hz(rate_hz, file_hz, notes)
    names, kinds = raw.ch_names, raw.get_channel_types()
    roles = [_role(name, kind, "eeg" in kinds) for name, kind in zip(names, kinds, strict=True)]
    rows = [row for row, role in enumerate(roles) if role is Role.EEG]
    if not rows:
        raise InputError(f"It holds no EEG, only {', '.join(names[:12])}.")
    others = {
        name: signals[row].copy() for row, name in enumerate(names) if roles[row] is not Role.EEG
    }
    triggers = [
        Column(name, _codes(others[name], format_name))
        for name, role in zip(names, roles, strict=True)
        if role is Role.MARKER
    ]
    events = list(_annotations(raw, file_hz / rate_hz))
    joins = {round(event.onset_s * rate_hz) for event in events if event.label in _JOINS}
    return Recording(
        signals if len(rows) == len(names) else signals[rows],
        rate_hz,
        tuple(names[row] for row in rows),
        (*events, *marker_events(triggers, rate_hz)),
        tuple((sample, 0) for sample in sorted(joins) if 0 < sample < raw.n_times),
        unit_v=1.0,
        format=format_name,
        first_sample=int(raw.first_samp),
        others=others,
        notes=tuple(notes),
    )


@contextmanager
def _under_its_suffix(path: Path, suffix: str) -> Iterator[Path]:
    """MNE goes by the suffix, so a misnamed file is read through a link."""
    if path.name.lower().endswith((suffix, f"{suffix}.gz")):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        if suffix == ".vhdr":
            for part in [*path.parent.glob("*.eeg"), *path.parent.glob("*.vmrk")]:
                (Path(folder) / part.name).symlink_to(part.resolve())
        link = Path(folder) / f"recording{suffix}"
        link.symlink_to(path.resolve())
        yield link


def _edf_notes(path: Path, duration_s: float) -> Iterator[str]:
    with path.open("rb") as file:
        header = file.read(256).decode("latin-1").replace("\0", " ")
    if header[195:197] == "+D":
        yield "It is marked as discontinuous. Its parts are joined, so later events may be late."
    promised_s = float(header[236:244]) * float(header[244:252])
    if promised_s > duration_s + 1e-3:
        yield f"It is cut off: it holds {duration_s:g} s of the {promised_s:g} s in its header."


def _role(name: str, kind: str, any_typed_eeg: bool) -> Role:
    if kind == "stim":
        return Role.MARKER
    if kind == "eeg" or (kind == "misc" and not any_typed_eeg):
        return role_by_name(name) or Role.EEG  # EDF and GDF do not give a signal's type
    return Role.OTHER


def _codes(trigger: Floats, format_name: str) -> Floats:
    """A trigger's whole-number codes, with zero wherever it rests."""
    if 0 < np.nanmax(np.abs(trigger)) < 0.1:
        trigger = trigger * 1e6  # it was labelled as microvolts
    codes = np.round(np.nan_to_num(trigger)).astype(np.int64)
    if format_name == "BDF":
        codes &= 0xFFFF  # BioSemi's higher bits are the amplifier's state
    if np.mean(codes == codes[0]) > 0.9:
        codes[codes == codes[0]] = 0  # unconnected inputs may rest high
    return codes.astype(float) if np.mean(np.diff(codes) != 0) < 0.2 else np.zeros(len(codes))


def _annotations(raw: Any, stretch: float) -> Iterator[Annotation]:
    for found in raw.annotations:
        onset_s, duration_s = float(found["onset"] - raw.first_time), float(found["duration"])
        # Some formats give an instant the length of one sample.
        duration_s *= duration_s > 1.5 / raw.info["sfreq"]
        yield Annotation(onset_s * stretch, duration_s * stretch, str(found["description"]))
