"""What `demo` and `run` show while they run."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import click
from rich.console import Group
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from bcid.cli.wording import device_lines, other_lines, simulation_line, state_line
from bcid.live.status.describe import Status
from bcid.live.tasks import Errands
from bcid.ports import IDLE

_REDRAW_S = 0.24
_BAR_WIDTH = 30
_COLOURS = {"driving": "green", "running": "green", "paused": "yellow", "fault": "red"}


class ChangeLines:
    """For a pipe or a file: a line whenever the command or the progress changes."""

    def __init__(self, printer: Errands) -> None:
        self._printer = printer
        self._last: object = None

    def __call__(self, status: Status) -> None:
        command = status["decision"]["command"] if status["decision"] else IDLE
        is_listening = status["state"] == "waiting" and status["listening"]
        progress = status["text"] if is_listening else status["mode"]["summary"]
        news = progress or (command, status["simulation"]["gaze"])
        if news != self._last:
            self._last = news
            text = progress or f"{command:<7}  {simulation_line(status)}"
            self._printer.add(partial(click.echo, f"{status['t']:7.1f} s  {text}".rstrip()))


@contextmanager
def live_view() -> Iterator[Callable[[Status], None]]:
    drawn_s, last = 0.0, Status()

    def show(status: Status) -> None:
        nonlocal drawn_s, last
        last = status
        if time.monotonic() - drawn_s > _REDRAW_S:
            drawn_s = time.monotonic()
            live.update(picture(status), refresh=True)

    with Live(auto_refresh=False) as live:
        try:
            yield show
        finally:
            if last:  # this picture stays on the screen
                live.update(picture(_ended(last)))


def _ended(status: Status) -> Status:
    return status | {
        "state": "stopped",
        "text": "Stopped. bcid has ended.",
        "remedy": "",
        "faults": [],
        "phase": None,
        "dashboard": None,
        "stimulus": None,
    }


def picture(status: Status) -> Group:
    """Addresses stand below the panel, where no border splits them for whoever copies one."""
    pages = {"Dashboard": status["dashboard"], "Stimulus page": status.get("stimulus")}
    below = [Text(f"{name}: {url}", overflow="fold") for name, url in pages.items() if url]
    return Group(_panel(status | {"dashboard": None, "stimulus": None}), *below)


def _panel(status: Status) -> Panel:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    colour = _COLOURS.get(status["state"], "cyan")
    grid.add_row("state", Text(state_line(status), f"bold {colour}"))
    has_ended = status["state"] == "stopped"
    for name, line in ({} if has_ended else device_lines(status)).items():
        grid.add_row(name, Text(line))
    if status["state"] != "running" and not has_ended:
        decision = status["decision"] or {"command": IDLE, "scores": {}}
        grid.add_row()
        labels = {light["name"]: light["label"] for light in status["lights"]}
        for name, frequency_hz in status["targets"].items():
            style = "green" if name == decision["command"] else "blue"
            bar = Text(_bar(decision["scores"], name), style)
            bar.append(" muted" if name in status["muted"] else "", "yellow")
            grid.add_row(Text(f"{labels[name]} {frequency_hz:g} Hz"), bar)
        command = Text(labels.get(decision["command"], IDLE).upper(), "bold")
        if reason := decision.get("reason"):
            command.append(f"  {reason.replace('_', ' ')}", "not bold dim")
        grid.add_row("command", command)
    grid.add_row()
    for name, line in other_lines(status).items():
        grid.add_row(name, Text(line))
    title = Text(f"bcid · {status['subject']} · {status['decoder']} · {status['t']:.0f} s")
    return Panel(
        grid, title=title, subtitle=None if has_ended else "Ctrl-C stops", border_style=colour
    )


def _bar(scores: dict[str, float], name: str) -> str:
    score = scores.get(name, 0.0)
    filled = round(_BAR_WIDTH * max(score, 0) / max([*scores.values(), 1.0]))
    return f"{'█' * filled}{'·' * (_BAR_WIDTH - filled)} {score:6.2f}"
