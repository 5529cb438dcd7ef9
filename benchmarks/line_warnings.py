"""How often dark EEG gives a warning of a standing line: python -m benchmarks.line_warnings"""

from pathlib import Path

import click

from bcid.pipeline.standing import find_lines, meeting
from benchmarks.datasets import DEFAULT_FOLDER
from benchmarks.no_flicker import REST_SETS, TARGETS_HZ

_STARTS_S, _LENGTH_S = (0, 30, 50), 9.5


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(data: Path) -> None:
    targets_hz = {hz for targets in TARGETS_HZ.values() for hz in targets}
    print("| Set | Stretches | Warnings |\n|---|---|---|")
    for name, rest_set in REST_SETS.items():
        warned = []
        for _, recording in rest_set.recordings(data):
            rate_hz = recording.rate_hz
            for start_s in (s for s in _STARTS_S if s + _LENGTH_S <= recording.duration_s):
                part = slice(round(start_s * rate_hz), round((start_s + _LENGTH_S) * rate_hz))
                lines_hz = find_lines(recording.eeg[:, part], rate_hz)
                warned.append(any(meeting(hz, lines_hz) for hz in targets_hz))
        print(f"| `{name}` | {len(warned)} | {sum(warned)} |")


if __name__ == "__main__":
    main()
