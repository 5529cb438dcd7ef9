"""What each program's text files mean, beyond what their columns' names and content show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcid.errors import InputError
from bcid.recording.columns import ELECTRODE, Column, Role, role_by_content, role_by_name, roles_of
from bcid.recording.text.table import Table
from bcid.recording.time.stamps import measured_rate_hz

_STATED_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)?|s?rate|sfreq|fs)\b\W{0,3}(?:hz)?\W{1,6}"
    r"(\d+(?:[.,]\d+)?)\s*(khz)?",
    re.I,
)


@dataclass(frozen=True)
class Reading:
    format: str
    columns: Sequence[Column]
    roles: Sequence[Role]
    rate_hz: float | None
    skip_rows: int = 0
    notes: Sequence[str] = ()


def interpret(table: Table) -> Reading:
    for vendor in (_openbci, _emotiv, _openvibe, _brainflow, _unicorn):
        if reading := vendor(table):
            return reading
    names = {column.name for column in table.columns}
    kind = "muse-lsl CSV" if {"timestamps", "TP9", "AF7"} <= names else "table"
    notes: list[str] = []
    roles = roles_of(table.columns, notes)
    return Reading(kind, table.columns, roles, _stated_rate_hz(table), notes=notes)


def _stated_rate_hz(table: Table) -> float | None:
    for column in table.columns:
        if re.fullmatch(
            r"sampl(e|ing)[ _]?(rate|freq\w*)(\W*hz\W*)?|fs|srate|sfreq", column.name, re.I
        ):
            return float(column.values[0]) if column.values[0] > 0 else None
    for match in _STATED_RATE.finditer("\n".join(table.preamble)):
        if not re.match(r"sample\W", match[0], re.I) or re.search("rate|freq", match[0], re.I):
            return float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
    return None


def _by_position(
    columns: Sequence[Column], first: int, names: Sequence[str]
) -> tuple[list[Column], list[Role]]:
    """Columns where the EEG, with these names, starts at `first`. A counter comes before it."""
    named, roles = list(columns), []
    for index, column in enumerate(columns):
        if first <= index < first + len(names):
            named[index] = replace(column, name=names[index - first])
            roles.append(Role.EEG)
        elif index == 0:
            roles.append(Role.COUNTER)
        else:
            is_time = column.is_clock or np.median(column.values) > 1e9
            roles.append(Role.TIME if is_time else Role.OTHER)
    return named, roles


def _roles_with_eeg(columns: Sequence[Column], is_eeg: Sequence[bool]) -> list[Role]:
    """The marked columns are EEG, and no others are."""
    roles = (Role.OTHER if role is Role.EEG else role for role in roles_of(columns))
    return [Role.EEG if marked else role for marked, role in zip(is_eeg, roles, strict=True)]


def _exg_names(n_channels: int) -> list[str]:
    return [f"EXG Channel {index}" for index in range(n_channels)]


def _numbered(n_channels: int) -> list[str]:
    return [f"Ch{position}" for position in range(1, n_channels + 1)]


def _openbci(table: Table) -> Reading | None:
    preamble = "\n".join(table.preamble)
    names = [column.name for column in table.columns]
    if not re.search(r"% ?(OpenBCI|OBCI)", preamble) and "EXG Channel 0" not in names:
        return None
    is_exg = [name.lower().startswith("exg") for name in names]
    if any(is_exg):
        roles = _with_marker(_roles_with_eeg(table.columns, is_exg), names)
        return Reading("OpenBCI text", table.columns, roles, _stated_rate_hz(table))
    width = len(names)
    if stated := re.search(r"Number of channels\W+(\d+)", preamble):
        n_channels = int(stated[1])
    elif any(names):
        n_channels = sum(role is Role.EEG for role in roles_of(table.columns))
    else:
        # Early versions give no count: an index, 4, 8 or 16 channels, up to 3 others, and times.
        signals = sum(not (c.is_clock or np.median(c.values) > 1e9) for c in table.columns[1:])
        n_channels = next((n for n in (16, 8, 4) if n <= signals), signals)
    if n_channels >= width:
        raise InputError(f"Its header promises {n_channels} channels, but it has {width} columns.")
    labels = [a or b for a, b in zip(names[1:], _exg_names(n_channels), strict=False)]
    columns, roles = _by_position(table.columns, 1, labels)
    roles = _with_marker(roles, names)
    # Some files of version 5 have a row of zeros in place of the header.
    placeholder = not any(names) and Role.TIME in roles and not any(c.values[0] for c in columns)
    return Reading("OpenBCI text", columns, roles, _stated_rate_hz(table), int(placeholder))


def _with_marker(roles: Sequence[Role], names: Sequence[str]) -> list[Role]:
    """Version 5 calls the marker, which follows the time stamp, "Other" or nothing."""
    return [
        Role.MARKER
        if "marker" in name.lower()
        or (before is Role.TIME and role is Role.OTHER and name in ("", "Other"))
        else role
        for before, role, name in zip([None, *roles], roles, names, strict=False)
    ]


def _emotiv(table: Table) -> Reading | None:
    title = next((line for line in table.preamble if re.match(r'"?title:', line)), "")
    columns = table.columns
    if not any(c.name for c in columns) and (listed := re.search(r"labels:([\w ]+)", title)):
        labels = listed[1].split()  # older programs name the columns in the title line
        columns = [replace(c, name=name) for c, name in zip(columns, labels, strict=False)]
    elif not any(re.match(r"(EEG\.Counter|MOT\.|POW\.|PM\.)", c.name, re.I) for c in columns):
        return None
    columns = [replace(column, name=re.sub(r"(?i)^EEG\.", "", column.name)) for column in columns]
    roles = _roles_with_eeg(columns, [bool(ELECTRODE.fullmatch(c.name)) for c in columns])
    if Role.EEG not in roles:
        raise InputError(
            "This Emotiv export holds no raw EEG, only derived data such as band power and motion.",
            "Export it again from EmotivPRO with raw EEG, which needs a licence that includes it.",
        )
    rate = re.search(r"eeg_(\d+)|sampling:\s*(\d+)", title)
    return Reading("EmotivPRO CSV", columns, roles, float(rate[1] or rate[2]) if rate else None)


def _openvibe(table: Table) -> Reading | None:
    names = [column.name.title() for column in table.columns]
    if stated := re.fullmatch(r"Time:(\d+(?:\.\d+)?) ?Hz", names[0]):
        rate_hz: float | None = float(stated[1])
    elif names[0] == "Time (S)" and names[-1] == "Sampling Rate":
        rate_hz = _stated_rate_hz(table)
    elif re.fullmatch(r"Time:\d+(X\d+)*(:\d+)?", names[0]) and "End Time" in names:
        raise InputError(
            "This OpenViBE file holds spectra or features, not a signal.",
            "Connect the CSV File Writer to the raw signal.",
        )
    else:
        return None
    extras = {"Epoch", "Sampling Rate", "Event Id", "Event Date", "Event Duration"}
    roles = [Role.TIME] + [
        Role.OTHER
        if name in extras or np.isnan(column.values).all()
        else role_by_name(name) or Role.EEG
        for name, column in zip(names[1:], table.columns[1:], strict=True)
    ]
    columns = [replace(table.columns[0], name="Time (s)"), *table.columns[1:]]
    return Reading("OpenViBE CSV", columns, roles, rate_hz)


_MUSE = ("TP9", "AF7", "AF8", "TP10")
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
# By the number of columns: the first EEG column, the channels, and the boards' usual rates.
_BRAINFLOW_BOARDS: dict[int, tuple[int, Sequence[str], tuple[int, ...]]] = {
    15: (1, _exg_names(4), (200,)),  # Ganglion
    19: (0, _UNICORN, (250,)),
    24: (1, _exg_names(8), (250, 1000)),  # Cyton
    32: (1, _exg_names(16), (125, 250, 1000)),  # Cyton with Daisy, and the synthetic board
    13: (1, _numbered(8), ()),  # NeuroPawn, BioListener
    25: (1, _exg_names(4), (1600,)),  # Ganglion on Wi-Fi
    29: (9, _numbered(16), (250,)),  # Galea
    34: (1, _numbered(24), ()),  # ANT Neuro, as are the next
    **dict.fromkeys((38, 62), (1, _numbered(32), ())),
    **dict.fromkeys((70, 94), (1, _numbered(64), ())),
    35: (1, _exg_names(32), (512,)),  # FreeEEG32
    7: (1, _MUSE, (256,)),
    8: (1, _MUSE, (256,)),
}


def _brainflow(table: Table) -> Reading | None:
    """BrainFlow writes no header, and ends each row with a Unix time and a marker."""
    columns = table.columns
    if len(columns) in (14, 23, 31) and 1e9 < np.median(columns[-1].values) < 4e9:
        columns = [*columns, Column("", np.zeros(len(table.lines)))]  # before it had markers
    width = len(columns)
    if width < 4 or any(c.name for c in columns) or not 1e9 < np.median(columns[-2].values) < 4e9:
        return None
    first, names, rates_hz = _BRAINFLOW_BOARDS.get(width, (1, (), ()))
    measured_hz = measured_rate_hz(columns[-2].values) or next(iter(rates_hz), 0)
    # Times come in bursts of up to half a second, so a short file gives its rate only roughly.
    tolerance = 0.01 if names is _MUSE else 0.03 + 150 / len(table.lines)
    rate_hz = min(rates_hz, key=lambda hz: abs(measured_hz / hz - 1), default=None)
    if rate_hz and abs(measured_hz / rate_hz - 1) > tolerance:
        rate_hz = None
    notes = []
    if not names or (names is _MUSE and not rate_hz) or (width == 25 and not rate_hz):
        signals = [role_by_content(c.values) is Role.EEG and np.ptp(c.values) > 0 for c in columns]
        last = max((index for index in range(1, width - 2) if signals[index]), default=0)
        names = _numbered(last)
        notes.append(f"Its board is not known, so EEG in columns 2 to {last + 1} is a guess.")
    elif names is _MUSE and width == 8 and columns[5].values.any():
        names = (*_MUSE, "Right AUX")
    named, roles = _by_position(columns, first, names)
    if names is _UNICORN:
        named[:17] = [replace(c, name=n) for c, n in zip(named, _UNICORN_COLUMNS, strict=False)]
        roles[15] = Role.COUNTER
    return Reading("BrainFlow CSV", named, [*roles[:-1], Role.MARKER], rate_hz, notes=notes)


_UNICORN_COLUMNS = (
    *_UNICORN,
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
)


def unicorn_columns(columns: Sequence[Column]) -> tuple[list[Column], list[Role]] | None:
    """Unnamed columns in a Unicorn's order, perhaps with a time before and a trigger after."""
    for first in (0, 1):
        if not 16 <= len(columns) - first <= 19 or len(columns[0].values) < 2:
            continue
        battery, counter, *rest = (column.values for column in columns[first + 14 :])
        is_battery = ((battery >= 0) & (battery <= 100.5)).all()
        if is_battery and np.mean(np.diff(battery) == 0) > 0.5 < np.mean(np.diff(counter) == 1):
            has_flag = bool(rest) and np.isin(rest[0], (0, 1)).all() and rest[0].mean() > 0.3
            names = ("",) * first + _UNICORN_COLUMNS[: 16 + has_flag] + ("",) * 3
            named = [replace(c, name=name) for c, name in zip(columns, names, strict=False)]
            return named, roles_of(named)
    return None


def _unicorn(table: Table) -> Reading | None:
    names = {column.name for column in table.columns}
    if {"EEG 8", "Counter", "Validation Indicator"} <= names:
        return Reading("Unicorn CSV", table.columns, roles_of(table.columns), 250)
    known = names == {""} and unicorn_columns(table.columns)
    return Reading("Unicorn CSV", *known, 250) if known else None
