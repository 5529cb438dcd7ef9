"""Drives as rows of a Markdown table, alone or beside those of an earlier run."""

import json
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path

from bcid.errors import InputError
from benchmarks.drive.measures import Figures

VERSION = 1  # of the JSON
_COLUMNS = {  # a figure's heading, and its decimals
    "laps": ("Laps", 0),
    "laps_given_up": ("Given up", 0),
    "lap_s": ("Lap (s)", 0),
    "times_best": ("× best", 2),
    "bumps_a_lap": ("Bumps a lap", 1),
    "overshoot_deg": ("Overshoot (°)", 0),
    "delay_s": ("Delay (s)", 1),
    "unasked_in_laps": ("Unasked, in laps", 0),
    "unasked_at_rest": ("Unasked, at rest", 0),
    "obeyed_first_percent": ("Obeyed first (%)", 0),
    "obeyed_last_percent": ("Obeyed last (%)", 0),
}
HEADING = "\n".join(
    [
        f"| Person | {' | '.join(heading for heading, _ in _COLUMNS.values())} |",
        "|---" * (len(_COLUMNS) + 1) + "|",
    ]
)


def row(name: str, figures: Figures, earlier: Figures | None = None) -> str:
    cells = []
    for key, (_, decimals) in _COLUMNS.items():
        values = [each.get(key) for each in (earlier, figures) if each is not None]
        cells.append(" → ".join("–" if v is None else f"{v:.{decimals}f}" for v in values))
    return f"| {name} | {' | '.join(cells)} |"


def medians(people: Sequence[Figures]) -> Figures:
    """Over those who have each figure."""
    known = {key: [v for each in people if (v := each.get(key)) is not None] for key in _COLUMNS}
    return {key: statistics.median(values) if values else None for key, values in known.items()}


def read_figures(path: Path) -> Mapping[str, Figures]:
    """Each drive's figures by name, from a file that `--json` wrote."""
    try:
        stored = json.loads(path.read_text())
        if stored["version"] == VERSION:
            return {drive["name"]: dict(drive["figures"]) for drive in stored["drives"]}
    except (OSError, ValueError, LookupError, TypeError):
        pass
    raise InputError(f"{path} holds no drives of version {VERSION}.", "Write it with --json.")
