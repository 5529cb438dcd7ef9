"""`bcid inspect`."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import click

from bcid.cli.file_options import rate_option, stream_option
from bcid.cli.results import reserve_stdout
from bcid.cli.rows import one_line

_MOST_LABELS = 40
_MOST_JUDGED = 10**6  # values


def _listing(names: Iterable[str]) -> str:
    """With no-break spaces, so that a name is not wrapped."""
    return ", ".join(name.replace(" ", "\xa0") for name in names)


def _gaps_text(losses: Sequence[int]) -> str:
    parts = [str(len(losses))] * bool(losses)
    parts += [f"with {sum(losses)} samples lost"] * any(losses)
    if n_unknown := losses.count(0):
        parts.append(f"{f'and {n_unknown} ' * any(losses)}of unknown length")
    return ", ".join(parts)


@click.command()
@click.argument("path", type=click.Path(path_type=Path), metavar="FILE")
@rate_option
@stream_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(path: Path, rate_hz: float | None, stream: str | None, as_json: bool) -> None:
    """Show what a recording holds: its rate, channels and events."""
    from bcid.recording.columns import signal_doubts
    from bcid.recording.read import open_recording

    write_json = reserve_stdout() if as_json else None
    opened = open_recording(path, rate_hz, stream)
    recording = opened.outline
    events = Counter(event.label for event in recording.annotations)
    doubts = signal_doubts(replace(recording, eeg=opened.excerpt(_MOST_JUDGED)))
    targets = opened.subject.targets_hz if opened.subject else {}
    if write_json:
        summary = {
            "format": recording.format,
            "rate": recording.rate_hz,
            "samples": recording.eeg.shape[1],
            "seconds": recording.duration_s,
            "channels": recording.channels,
            "events": events,
            "other_signals": list(recording.others),
            "gaps": len(recording.gaps),
            "doubts": doubts,
            "notes": recording.notes,
            "conditions": recording.conditions,
            "simulated": recording.simulated,
            "targets": targets,
        }
        write_json(json.dumps(summary) + "\n")
        return
    facts = {
        "Format": recording.format + ", of simulated EEG" * recording.simulated,
        "Condition": _listing(f"{name}={value}" for name, value in recording.conditions.items()),
        "Targets": _listing(f"{name} ({hz:g} Hz)" for name, hz in targets.items()),
        "Rate": f"{recording.rate_hz:g} Hz",
        "Length": f"{recording.duration_s:.1f} s, {recording.eeg.shape[1]} samples",
        "EEG": _listing(f"{n}: {name}" for n, name in enumerate(recording.channels, 1)),
        "Doubtful": _listing(f"{name} ({doubt})" for name, doubt in doubts.items()),
        "Not EEG": _listing(recording.others),
        "Gaps": _gaps_text([lost for _, lost in recording.gaps]),
        "Events": str(events.total() or "none"),
    }
    for name, text in facts.items():
        if text:
            wrapped = textwrap.fill(
                one_line(text), 80, initial_indent=f"{name:10}", subsequent_indent=" " * 10
            )
            click.echo(wrapped.replace("\xa0", " "))
    for label, count in events.most_common(_MOST_LABELS):
        click.echo(f"{count:8}  {one_line(label[:70])}")
    if len(events) > _MOST_LABELS:
        click.echo(f"{'':10}and {len(events) - _MOST_LABELS} more labels; --json gives them all")
