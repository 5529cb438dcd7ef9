"""GDF, FIF, BrainVision and EEGLAB files, continuous or in epochs, through MNE."""

import gzip
import logging
import re
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording.assemble import chosen_rate_hz, marker_events, packet_counters
from bcid.recording.columns import Column, Role, roles_by_names, with_role
from bcid.recording.formats.brainvision import staged_header
from bcid.recording.formats.eeglab import checked_events, with_events_in_place
from bcid.recording.limits import check_channels, check_values
from bcid.recording.marks import is_signature, with_marks_read
from bcid.recording.model import Annotation, Recording, joined_trials
from bcid.recording.time.timeline import Timeline

_FIF_N_CHANNELS = 200  # the kind of its tag
_FIF_HEADER_TAGS = 10_000


def read_standard(path: Path, format_name: str, given_hz: float | None) -> Recording:
    notes: list[str] = []
    set_events = checked_events(path) if format_name == "EEGLAB" else []
    with staged(path, format_name, notes) as named, _warnings_of_mne() as warned:
        source = _opened(named, format_name)
        is_epochs = isinstance(source, mne.BaseEpochs)
        check_channels(len(source.ch_names))
        n_samples = len(source.events) * len(source.times) if is_epochs else int(source.n_times)
        check_values(n_samples * len(source.ch_names))
        signals: Floats = source.get_data(verbose="error")
    for warning in warned:
        if omitted := re.match(r"Omitted (\d+) annotation", str(warning.message)):
            notes.append(f"{omitted[1]} of its events lie outside the EEG, and were left out.")
    return _converted(source, signals, format_name, given_hz, notes, set_events)


def from_mne(source: Any) -> Recording:
    """From a `Raw` or `Epochs` in memory. Channels that it marks as bad become flat."""
    signals = source.get_data(picks=np.arange(len(source.ch_names)), verbose="error")
    if not signals.size:
        raise InputError(f"The {type(source).__name__} holds no samples.")
    is_bad = np.isin(source.ch_names, source.info["bads"])[:, np.newaxis]
    return _converted(source, np.where(is_bad, 0.0, signals), "MNE", None, [], [])


def _converted(
    source: Any,
    signals: Floats,
    format_name: str,
    given_hz: float | None,
    notes: list[str],
    set_events: list[dict[str, Any]],
) -> Recording:
    is_epochs, file_hz = isinstance(source, mne.BaseEpochs), float(source.info["sfreq"])
    rate_hz = chosen_rate_hz(given_hz, file_hz, notes)
    if is_epochs:
        names = {code: _unescaped(name) for name, code in source.event_id.items()}
        labels = [names.get(code, str(code)) for code in source.events[:, 2].tolist()]
        whole = joined_trials(
            signals, rate_hz, source.ch_names, labels, round(-source.tmin * file_hz)
        )
        whole = with_events_in_place(whole, set_events)
    else:
        events = tuple(_annotations(source, file_hz, rate_hz))
        whole = Recording(
            signals, rate_hz, tuple(source.ch_names), events, first_sample=int(source.first_samp)
        )
    roles = _roles(source, format_name, notes)
    rows = [row for row, role in enumerate(roles) if role is Role.EEG]
    if not rows:
        raise InputError(f"It holds no EEG, only {', '.join(whole.channels[:12])}.")
    columns = list(map(Column, whole.channels, whole.eeg))
    triggers = [
        Column(column.name, trigger_codes(column.values, format_name))
        for column in with_role(columns, roles, Role.MARKER)
        if not is_epochs
    ]
    counted = Timeline(rate_hz, None, packet_counters(columns, roles)).gaps
    recording = replace(
        whole,
        eeg=whole.eeg if len(rows) == len(roles) else whole.eeg[rows],
        channels=tuple(whole.channels[row] for row in rows),
        annotations=(*whole.annotations, *marker_events(triggers, rate_hz)),
        unit_v=1.0,
        format=format_name,
        others={c.name: c.values.copy() for row, c in enumerate(columns) if row not in rows},
        notes=tuple(notes),
    )
    recording = with_marks_read(recording, file_hz)
    return replace(recording, gaps=tuple(sorted((dict(counted) | dict(recording.gaps)).items())))


@contextmanager
def _warnings_of_mne() -> Iterator[list[warnings.WarningMessage]]:
    """Caught, and kept from its log, which goes to standard output."""
    logger = logging.getLogger("mne")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            yield warned
    finally:
        logger.disabled = was_disabled


@contextmanager
def staged(path: Path, format_name: str, notes: list[str]) -> Iterator[Path]:
    """MNE goes by the suffix, so a misnamed file is read through a link."""
    suffix = f".{format_name.lower()}"
    if format_name == "EEGLAB" or path.name.lower().endswith((suffix, f"{suffix}.gz")):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        if format_name == "BrainVision":
            yield staged_header(path, Path(folder), notes)
        else:
            (link := Path(folder) / f"recording{suffix}").symlink_to(path.resolve())
            yield link


def _opened(path: Path, format_name: str) -> Any:
    """An MNE `Raw` or `Epochs`. Its warnings tell of events that it leaves out."""
    if format_name == "GDF":
        with path.open("rb") as file:
            header = file.read(256)
        check_channels(int.from_bytes(header[252 : 256 if header[4:5] == b"1" else 254], "little"))
    if format_name == "FIF":
        _check_fif(path)
    try:
        return mne.io.read_raw(path, verbose="warning")
    except (TypeError, ValueError) as error:
        if format_name == "EEGLAB" and "number of trials" in str(error):
            return mne.read_epochs_eeglab(path, verbose="error")
        if format_name != "FIF" or "No raw data" not in str(error):
            raise
    try:
        return mne.read_epochs(path, proj=False, preload=False, verbose="error")
    except ValueError as error:
        if "Could not find" not in str(error):
            raise
        raise InputError(
            "It holds neither continuous EEG nor epochs: perhaps averages, or only a header.",
            "Give the file of raw data or of epochs that it was made from.",
        ) from None


def _check_fif(path: Path) -> None:
    """MNE takes half a minute over the names of 30,000 channels, before it says how many."""
    with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
        for _ in range(_FIF_HEADER_TAGS):
            if len(tag := file.read(20)) < 20:
                return
            kind, _, size, _, value = struct.unpack(">iiIii", tag)
            if kind == _FIF_N_CHANNELS:
                check_channels(value)
                return
            file.seek(size - 4, 1)


def _roles(source: Any, format_name: str, notes: list[str]) -> list[Role]:
    kinds = source.get_channel_types()
    as_eeg = "eeg" if "eeg" in kinds else "misc"
    stated = None if format_name == "GDF" else Role.EEG  # GDF does not give a signal's type
    by_kind = {"stim": Role.MARKER, as_eeg: stated}
    typed = [by_kind.get(kind, Role.OTHER) for kind in kinds]
    if is_signature(source.info["description"]):  # whatever their names, positions must stay true
        return [role or Role.EEG for role in typed]
    return roles_by_names(source.ch_names, notes, typed)


def trigger_codes(trigger: Floats, format_name: str) -> Floats:
    """A trigger's whole-number codes, with zero wherever it rests."""
    if 0 < np.abs(trigger := np.nan_to_num(trigger)).max() < 0.1:
        trigger = trigger * 1e6  # it was labelled as microvolts
    codes = np.round(trigger).astype(np.int64)
    if format_name == "BDF":
        codes &= 0xFFFF  # BioSemi's higher bits are the amplifier's state
    if np.mean(codes == codes[0]) > 0.9:
        codes[codes == codes[0]] = 0  # unconnected inputs may rest high
    is_steady = np.count_nonzero(np.diff(codes)) < 0.2 * len(codes)
    return codes.astype(float) if is_steady else np.zeros(len(codes))


def rescaled_event(
    onset_s: float, duration_s: float, label: str, file_hz: float, rate_hz: float
) -> Annotation:
    """From times at the file's rate to times at the rate that it is read at."""
    # Some programs give an instant the length of one sample.
    duration_s *= duration_s > 1.5 / file_hz
    time_scale = file_hz / rate_hz
    return Annotation(onset_s * time_scale, duration_s * time_scale, label)


def _annotations(raw: Any, file_hz: float, rate_hz: float) -> Iterator[Annotation]:
    for found in raw.annotations:
        onset_s, duration_s = float(found["onset"] - raw.first_time), float(found["duration"])
        label = _unescaped(found["description"])
        yield rescaled_event(onset_s, duration_s, label, file_hz, rate_hz)


def _unescaped(label: str) -> str:
    """MNE writes a letter outside Latin-1 to FIF as &#1074;."""

    def letter(match: re.Match[str]) -> str:
        code = int(match[1])
        return chr(code) if 0xFF < code < 0x110000 and not 0xD800 <= code < 0xE000 else match[0]

    return re.sub(r"&#(\d{3,7});", letter, str(label))
