"""Hours of simulated EEG with faults, through the daemon's own tasks under a simulated clock.

That has no threads or sockets to leak, so a second part repeats real faults in real time.
"""

import logging
import os
import random
import time
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np

from bcid.common.arrays import Floats
from bcid.recording.own.read import read_part
from benchmarks.workbench import LABELS, private_folder, process_figures, steady_gaze, whole_daemon
from tests.live_support import MoodyBrick, Sender
from tests.lockstep import Troubled
from tests.support import PtyDevice, wait_for

_NOISE = np.random.default_rng(0)
_SPOILERS: dict[str, Callable[[Floats], Floats]] = {
    "zeros": np.zeros_like,
    "NaN": lambda eeg: eeg * np.nan,
    "a flat channel": lambda eeg: np.vstack([eeg[:1] * 0 + 1, eeg[1:]]),
    "wild noise": lambda eeg: eeg + _NOISE.normal(0, 3000, eeg.shape),
}
_TROUBLES = (
    *_SPOILERS,
    "pause",
    *(f"{name} gone" for name in ("source", "robot", "frame")),
    *(f"{name} stalls" for name in ("source", "engine", "frame", "recorder")),
)
_SETTLED_S = 2.5


class Soak:
    def __init__(self, folder: Path) -> None:
        recording = {"folder": str(folder), "keep_free_mb": 0, "file_mb": 64}
        weak = {"driver": "simulated", "response": 0.5}  # so that accuracy has room to change
        self.daemon = Troubled(decoder="adaptive", source=weak, recording=recording)
        self.daemon.tick_s, self.daemon.scene.chosen_gaze = 0.125, None
        self.produced = 0
        source = self.daemon.rig.devices.source
        self._take, source.take = source.take, self._spoilt

    def _spoilt(self, n_samples: int) -> Floats:
        eeg: Floats = self._take(n_samples)
        self.produced += n_samples
        for name in self.daemon.troubles & _SPOILERS.keys():
            eeg = _SPOILERS[name](eeg)
        return eeg

    def drive(self, seconds: float) -> list[bool]:
        """Whether each decision was right, where the gaze had rested for a whole window."""
        daemon, gaze, since_s, right = self.daemon, None, 0.0, []
        for _ in range(round(seconds / daemon.tick_s)):
            daemon.decisions.clear()
            daemon.tick()
            if daemon.scene.gaze != gaze:
                gaze, since_s = daemon.scene.gaze, daemon.clock()
            if gaze and daemon.clock() - since_s > _SETTLED_S:
                right += [decision.best == gaze for decision in daemon.decisions]
        return right

    def suffer(self, trouble: str, seconds: float) -> None:
        self.daemon.set(trouble, True)
        self.daemon.run(seconds)
        self.daemon.set(trouble, False)
        self.daemon.until(lambda: self.daemon.status()["state"] == "driving", 15)


def simulated_hours(folder: Path, hours: int, n_faults: int) -> None:
    soak, chance = Soak(folder), random.Random(0)
    print("| Hour | Accuracy | Memory | Open files |\n|---|---|---|---|")
    right: list[bool] = []
    for fault in range(1, n_faults + 1):
        soak.suffer(_TROUBLES[fault % len(_TROUBLES)], chance.uniform(1, 8))
        right += soak.drive(3600 * hours * fault / n_faults - soak.daemon.rig.engine.eeg_s)
        hour = fault * hours // n_faults
        if hour > (fault - 1) * hours // n_faults:
            now = process_figures(os.getpid())
            cells = f"{100 * np.mean(right):.1f}% | {now['memory_mb']:.1f} MB | {now['files']}"
            print(f"| {hour} | {cells} |", flush=True)
            right = []
    decoded = soak.daemon.rig.engine.intake.pipeline.count
    soak.daemon.finish()
    recorded = sum(read_part(path).eeg.shape[1] for path in folder.glob("*.xdf"))
    print(f"\nSamples: {soak.produced} from the source, {decoded} decoded, {recorded} recorded.")


def real_reconnections(folder: Path, rounds: int) -> None:
    print("\n| Reconnections | Memory | Threads | Open files |\n|---|---|---|---|")
    eeg, brick = steady_gaze(60), MoodyBrick()
    with whole_daemon(folder, "soak", folder / "brick") as daemon:
        for done in range(1, rounds + 1):
            with Sender(eeg, 256, LABELS, "soak"), PtyDevice(brick, folder / "brick"):
                wait_for(lambda: daemon.state == "driving" and brick.moving)
                if done in (2, rounds // 2, rounds):
                    time.sleep(1)  # for the thread that answered to end
                    now = process_figures(daemon.popen.pid)
                    cells = f"{now['memory_mb']:.1f} MB | {now['threads']} | {now['files']}"
                    print(f"| {done} | {cells} |", flush=True)
            wait_for(lambda: daemon.state == "fault" and not brick.moving)


@click.command()
@click.option("--hours", default=8)
@click.option("--faults", default=100)
@click.option("--reconnections", default=20)
def main(hours: int, faults: int, reconnections: int) -> None:
    logging.disable(logging.WARNING)
    with private_folder() as folder:
        simulated_hours(folder / "recordings", hours, faults)
        real_reconnections(folder, reconnections)


if __name__ == "__main__":
    main()
