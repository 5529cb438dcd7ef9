"""Writes a recording as FIF or EDF+, with its events as annotations."""

import logging
import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.recording.edf_signals import edf_signals
from bcid.recording.marks import PADDING, SIGNATURE, marks_of, missing_marks
from bcid.recording.model import Annotation, Opened, Recording, channel_names
from bcid.recording.own.read import Part, Run, is_own

log = logging.getLogger(__name__)

_EDF_LABEL_LENGTH = 16
_NEAR_S = 1.0


def _annotated(raw: Any, recording: Recording) -> Any:
    import mne

    events = _events(recording)
    onsets_s, durations_s = [e.onset_s for e in events], [e.duration_s for e in events]
    labels = [event.label for event in events]
    return raw.set_annotations(mne.Annotations(onsets_s, durations_s, labels), verbose="error")


def _write_fif(opened: Opened, path: Path) -> None:
    import mne

    class OnDisk(mne.io.BaseRaw):  # type: ignore[misc]
        def _read_segment_file(
            self, data: Floats, rows: Any, _file: int, start: int, stop: int, *_scales: object
        ) -> None:
            data[:] = opened.stretch(start, stop)[rows] * opened.outline.unit_v

    recording = opened.outline
    channels = _ascii_names(recording.channels, "FIF", 255)
    if foreign := [e.label for e in _events(recording) if max(e.label, default="") > "\xff"]:
        log.warning(
            "FIF holds only Latin-1, so other programs will show a label such as %r with codes "
            "like &#1074;. bcid reads them back, and EDF keeps them as they are.",
            foreign[0],
        )
    info = mne.create_info(channels, recording.rate_hz, "eeg")
    info["description"] = SIGNATURE
    raw = OnDisk(info, last_samps=[opened.n_samples - 1], verbose="error")
    # Single precision would lose the EEG under an amplifier's large offset.
    _annotated(raw, recording).save(path, fmt="double", verbose="error")


def _write_edf(opened: Opened, path: Path) -> None:
    import edfio

    recording = opened.outline
    rate = Fraction(recording.rate_hz).limit_denominator(100)
    if abs(rate / recording.rate_hz - 1) > 1e-9:
        log.warning("EDF holds the rate of %g Hz as %g Hz.", recording.rate_hz, rate)
    padding = -opened.n_samples % rate.numerator  # EDF holds only whole records
    events = _events(recording)
    if padding:
        events.append(Annotation(recording.duration_s, padding / recording.rate_hz, PADDING))
    names = _ascii_names(recording.channels, "EDF", _EDF_LABEL_LENGTH)
    signals, missing = edf_signals(opened, names, float(rate), padding)
    events += missing_marks(missing, names, recording.rate_hz)
    time_scale = recording.rate_hz / float(rate)  # so that each event stays on its sample
    annotations = [
        edfio.EdfAnnotation(e.onset_s * time_scale, e.duration_s * time_scale, _printable(e.label))
        for e in events
    ]
    edfio.Edf(
        signals,
        recording=edfio.Recording(equipment_code=SIGNATURE),
        data_record_duration=rate.denominator,
        annotations=annotations,
    ).write(path)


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
    """Control characters would end an EDF annotation. Joiners in emoji and Persian stay."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", text)


def _unique(labels: Sequence[str], length: int) -> list[str]:
    names: list[str] = []
    for position, name in enumerate(channel_names(labels), 1):
        while name in names:
            name = f"{name[: length - 5]}-{position}"
            position += len(labels)
        names.append(name)
    return names


def _events(recording: Recording) -> list[Annotation]:
    """With our marks, and moved inside the EEG from just outside it, where MNE would drop them."""
    end_s, events = recording.duration_s, []
    for event in dict.fromkeys((*recording.annotations, *marks_of(recording))):
        if event.onset_s > end_s + _NEAR_S or event.onset_s + event.duration_s < -_NEAR_S:
            continue
        onset_s = min(max(event.onset_s, 0), end_s - 1 / recording.rate_hz)
        duration_s = max(min(event.onset_s + event.duration_s, end_s) - onset_s, 0)
        events.append(Annotation(onset_s, duration_s if event.duration_s else 0.0, event.label))
    return events


def left_behind(source: Path) -> Iterator[str]:
    """What makes the replay of an export differ from that of the recording at `source`."""
    if not is_own(source):
        return
    run = Run(source, Part(source))
    if len(run.paths()) > 1:
        yield f"That is one of its run's {len(run.paths())} files. Export each of them."
    if run.named.header.state or run.named.header.heard:
        yield "It lacks what the decoder had learned before the run, so its replay may differ."


def writer_for(path: Path) -> Callable[[Opened, Path], None]:
    if path.suffix == ".fif":
        return _write_fif
    if path.suffix.lower() == ".edf":
        return _write_edf
    raise InputError(f"The name {path} does not give a format.", "End it in .fif or .edf.")


def export(recording: Recording | Opened, path: Path) -> None:
    """Replaces `path`, and only once the new file is whole."""
    write = writer_for(path)
    opened = recording if isinstance(recording, Opened) else Opened.of(recording)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".bcid-") as folder:
        try:
            write(opened, Path(folder) / path.name)
        except ValueError as error:
            raise InputError(f"{path} cannot hold this recording: {error}") from None
        for part in list(Path(folder).iterdir()):  # FIF splits at 2 GB
            part.replace(path.with_name(part.name))
