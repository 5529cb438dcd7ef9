"""Writes a recording as FIF or EDF+, with its events as annotations."""

import logging
import math
import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.pipeline.mending import find_fillers
from bcid.recording.marks import PADDING, SIGNATURE, marks_of, missing_marks
from bcid.recording.model import Annotation, Opened, Recording, Spans, channel_names
from bcid.recording.own.read import Part, Run, is_own
from bcid.recording.own.tracks import TRACKS

log = logging.getLogger(__name__)

_EDF_LABEL_LENGTH = 16
_NEAR_S = 1.0
_LARGEST = 9_999_999  # a header's numbers have 8 characters
_COARSE_STEP_UV = 1.0
_STRETCH = 4096  # samples


def _write_fif(opened: Opened, path: Path) -> None:
    import mne

    class OnDisk(mne.io.BaseRaw):  # type: ignore[misc]
        def _read_segment_file(
            self, data: Floats, rows: Any, _file: int, start: int, stop: int, *_scales: object
        ) -> None:
            data[:] = opened.stretch(start, stop)[rows] * opened.outline.unit_v

    recording = opened.outline
    channels = _ascii_names(recording.channels, "FIF", 255)
    events = _events(recording)
    labels = [event.label for event in events]
    if foreign := [label for label in labels if max(label, default="") > "\xff"]:
        log.warning(
            "FIF holds only Latin-1, so other programs will show a label such as %r with codes "
            "like &#1074;. bcid reads them back, and EDF keeps them as they are.",
            foreign[0],
        )
    info = mne.create_info(channels, recording.rate_hz, "eeg")
    info["description"] = SIGNATURE
    raw = OnDisk(info, last_samps=[opened.n_samples - 1], verbose="error")
    onsets_s, durations_s = [e.onset_s for e in events], [e.duration_s for e in events]
    raw.set_annotations(mne.Annotations(onsets_s, durations_s, labels), verbose="error")
    # Single precision would lose the EEG under an amplifier's large offset.
    raw.save(path, fmt="double", verbose="error")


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
    signals, missing = _edf_signals(opened, names, float(rate), padding)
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
    if any(event["event"] in TRACKS for event in run.named.each_event()):
        yield "It lacks the lights' phases and challenges, so its replay may differ."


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


def _edf_signals(
    opened: Opened, names: Sequence[str], rate_hz: float, padding: int
) -> tuple[list[Any], list[Spans]]:
    """An `edfio.EdfSignal` of 16 bits for each channel, and the spans where it lost values."""
    from edfio import EdfSignal

    lows, highs, means = _extent_uv(opened)
    counts = np.zeros((len(names), opened.n_samples + padding), np.int16)
    signals, ranges_uv = [], []
    for name, row, low, high in zip(names, counts, lows, highs, strict=True):
        unit, unit_uv = ("V", 1e6) if max(-low, high) > _LARGEST else ("uV", 1.0)
        low, high = math.floor(1e3 * low / unit_uv) / 1e3, math.ceil(1e3 * high / unit_uv) / 1e3
        limits = (low, high if high > low else low + 1)
        signal = EdfSignal.from_digital(
            row, rate_hz, label=name, physical_dimension=unit, physical_range=limits
        )
        signals.append(signal)
        ranges_uv.append(np.multiply(signal.physical_range, unit_uv))  # as its header rounds it
    lows, highs = np.array(ranges_uv).T[:, :, None]
    steps_uv = (highs - lows) / (2**16 - 1)
    edges: list[list[int]] = [[] for _ in names]  # where a channel is lost, or comes back
    was_known = np.ones((len(names), 1), bool)
    for index, eeg in enumerate(_microvolts(opened)):
        span, known = slice(index * _STRETCH, index * _STRETCH + eeg.shape[1]), np.isfinite(eeg)
        for channel, at in np.argwhere(np.diff(known, prepend=was_known)).tolist():
            edges[channel].append(span.start + at)
        was_known = known[:, -1:]
        levels = np.round((np.where(known, eeg, means[:, None]) - lows) / steps_uv)
        counts[:, span] = levels.clip(0, 2**16 - 1) - 2**15
    counts[:, opened.n_samples :] = counts[:, [opened.n_samples - 1]]
    if coarse := [names[row] for row in np.flatnonzero(steps_uv > _COARSE_STEP_UV).tolist()]:
        log.warning(
            "EDF's 16 bits give %s steps of over 1 µV. FIF loses nothing.", ", ".join(coarse)
        )
    ends = [[*own[1::2], opened.n_samples] for own in edges]  # the last may be lost to the end
    return signals, [tuple(zip(a[::2], b, strict=False)) for a, b in zip(edges, ends, strict=True)]


def _microvolts(opened: Opened) -> Iterator[Floats]:
    """With NaN where a receiver put zeros for lost samples. Rounded, they would pass for EEG."""
    for eeg in opened.stretches(_STRETCH):
        microvolts = eeg * (opened.outline.unit_v * 1e6)
        if (is_zero := ~eeg.any(axis=0)).any():
            microvolts[:, is_zero & find_fillers(eeg).all(axis=0)] = np.nan
        yield microvolts


def _extent_uv(opened: Opened) -> tuple[Floats, Floats, Floats]:
    """Each channel's lowest, highest and mean value. They are 0 for one that has none."""
    lows = np.full(len(opened.outline.channels), np.inf)
    highs, sums, counts = -lows, np.zeros_like(lows), np.zeros_like(lows)
    for eeg in _microvolts(opened):
        known = np.isfinite(eeg)
        lows = np.minimum(lows, eeg.min(axis=1, where=known, initial=np.inf))
        highs = np.maximum(highs, eeg.max(axis=1, where=known, initial=-np.inf))
        sums, counts = sums + eeg.sum(axis=1, where=known), counts + known.sum(axis=1)
    return np.where(counts, lows, 0), np.where(counts, highs, 0), sums / np.maximum(counts, 1)
