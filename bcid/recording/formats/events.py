"""Events files: MNE's, BIDS' and OpenViBE's."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from bcid.errors import InputError
from bcid.recording.limits import MOST_EVENTS_BYTES, check_count
from bcid.recording.model import Annotation
from bcid.recording.text.cells import cells_by_name, is_missing, number
from bcid.recording.text.layout import is_comment, split
from bcid.recording.text.table import text_lines

ENDINGS = ("-eve.fif", "_eve.fif", "-eve.txt", ".eve", "_events.tsv", "_events.csv")
_LABEL_COLUMNS = ("trial_type", "value", "label", "description", "identifier", "event")


def recording_stem(path: Path) -> str:
    """What a recording's name shares with its events file, and with its copies in other formats."""
    return re.sub(r"[-_](raw|eeg)$", "", Path(path.name.removesuffix(".gz")).stem)


def events_file_beside(path: Path) -> Path | None:
    names = (stem + ending for stem in (path.stem, recording_stem(path)) for ending in ENDINGS)
    return next((found for name in names if (found := path.with_name(name)).is_file()), None)


def read_events(path: Path, rate_hz: float, first_sample: int = 0) -> list[Annotation]:
    """MNE's files count samples from `first_sample`; the others give seconds."""
    check_count(path.stat().st_size, MOST_EVENTS_BYTES, "bytes of events")
    if path.name.endswith(ENDINGS[:4]):
        import mne

        events = mne.read_events(path, verbose="error").tolist()
        return [Annotation((at - first_sample) / rate_hz, 0.0, str(code)) for at, _, code in events]
    return list(_table_events(path))


def _table_events(path: Path) -> Iterator[Annotation]:
    lines = (line for line in text_lines(path) if not is_comment(line[1]))
    _, header = next(lines, (0, ""))
    delimiter = max("\t;,", key=header.count)
    names = [name.strip().lower().replace("time (s)", "onset") for name in split(header, delimiter)]
    if "onset" not in names or not set(names) & set(_LABEL_COLUMNS):
        raise InputError(
            "Its first line does not name the columns of an events file.",
            "It needs `onset` in seconds and `trial_type`, and may have `duration`.",
        )
    used = [name if name in ("onset", "duration", *_LABEL_COLUMNS) else None for name in names]
    for line, text in lines:
        row = cells_by_name(used, split(text, delimiter))
        onset_s, duration_s = (
            number(row.get(name, "").replace(",", "."), ".") for name in ("onset", "duration")
        )
        if onset_s is None or duration_s is None:
            raise InputError(
                f"Line {line} has an onset or a duration that is no number.", "Mend it."
            )
        # Both the type and the value can then be named as a code: "stimulus/3".
        parts = [row[name].strip() for name in _LABEL_COLUMNS if not is_missing(row.get(name, ""))]
        if parts and math.isfinite(onset_s):
            label = "/".join(dict.fromkeys(parts[:2]))
            yield Annotation(onset_s, duration_s if math.isfinite(duration_s) else 0.0, label)
