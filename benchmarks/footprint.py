"""The running daemon's share of a core and its memory, and how fast the light commands start."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import click
import numpy as np

from benchmarks.workbench import LABELS, private_folder, process_figures, steady_gaze, whole_daemon
from tests.live_support import MoodyBrick, Sender
from tests.support import PtyDevice, wait_for

# (channels, rate, seconds between the sender's pushes)
STREAMS = ((8, 256, 1 / 256), (64, 2048, 1 / 64))


def stream_row(folder: Path, n_channels: int, rate_hz: int, push_s: float, seconds: int) -> str:
    eeg = np.tile(steady_gaze(seconds + 30, rate_hz), (n_channels // len(LABELS), 1))
    labels = (*LABELS, *(f"X{row}" for row in range(len(LABELS), n_channels)))
    with (
        Sender(eeg, rate_hz, labels) as sender,
        PtyDevice(MoodyBrick(), folder / "brick") as brick,
        whole_daemon(folder, sender.name, brick.path) as daemon,
    ):
        sender.period_s = push_s
        wait_for(lambda: brick.device.moving)
        time.sleep(3)
        before, eeg_s = process_figures(daemon.popen.pid), daemon.ask("status")["t"]
        time.sleep(seconds)
        after, status = process_figures(daemon.popen.pid), daemon.ask("status")
    share = (after["cpu_s"] - before["cpu_s"]) / seconds
    kept_up = status["state"] == "driving" and abs(status["t"] - eeg_s - seconds) < 0.5
    cells = f"{100 * share:.1f}% | {after['peak_mb']:.0f} MB | {'yes' if kept_up else 'NO'}"
    return f"| {n_channels} channels at {rate_hz} Hz | {cells} |"


def start_rows(folder: Path) -> list[str]:
    program = str(Path(sys.executable).with_name("bcid"))
    commands = {
        "A bare Python": [sys.executable, "-c", "pass"],
        "`bcid --help`": [program, "--help"],
        "`bcid status`": [program, "status"],
    }
    times_s: dict[str, list[float]] = {name: [] for name in commands}
    with whole_daemon(folder, "none", folder / "none") as daemon:
        wait_for(lambda: daemon.state == "fault")
        for _ in range(30):
            for name, words in commands.items():
                began_s = time.perf_counter()
                subprocess.run(words, check=True, capture_output=True, timeout=30)
                times_s[name].append(time.perf_counter() - began_s)
    bare_s = median(times_s["A bare Python"])
    return [
        f"| {name} | {1000 * median(times):.0f} ms | {median(times) / bare_s:.1f} |"
        for name, times in times_s.items()
    ]


@click.command()
@click.option("--seconds", default=40)
def main(seconds: int) -> None:
    with private_folder() as folder:
        print("| Stream, 8 channels in use | Of one core | Peak memory | Keeps up |")
        print("|---|---|---|---|")
        for stream in STREAMS:
            print(stream_row(folder, *stream, seconds), flush=True)
        print("\n| Start | Median | Times a bare Python |\n|---|---|---|")
        print("\n".join(start_rows(folder)))


if __name__ == "__main__":
    main()
