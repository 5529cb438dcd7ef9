"""From a window's last sample entering LSL to the first byte at the brick.

The daemon and a bare relay run side by side, half a step apart, while a browser watches.
"""

import os
import select
import subprocess
import sys
import time
import tty
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import click
import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.base import Setup, Window
from bcid.decoders.registry import build_decoder, decoder_settings
from bcid_drivers.simulated.robot import VirtualBrick
from benchmarks.workbench import GAZE_S, LABELS, private_folder, steady_gaze, whole_daemon
from tests.lockstep import TARGETS
from tests.support import wait_for

RATE_HZ, CHUNK, STEP = 256, 8, 64
_WARM_UP_STEPS = 40
_SHIFT_S = 3  # after the gaze has moved, a decision may have nothing to send


class Route:
    """An LSL outlet, and the pseudo-terminal that its samples lead to."""

    def __init__(self, name: str, answer: Callable[[bytes], bytes]) -> None:
        import pylsl

        info = pylsl.StreamInfo(name, "EEG", len(LABELS), RATE_HZ, "float32", name)
        info.set_channel_labels(list(LABELS))
        self.outlet = pylsl.StreamOutlet(info)
        self.far, near = os.openpty()
        tty.setraw(near)
        self.port = Path(os.ttyname(near))
        self.delays_ms: list[float] = []
        self._answer = answer
        self._sent = 0
        self._due_s: float | None = None

    def push(self, eeg: Floats) -> None:
        chunk = np.ascontiguousarray(eeg[:, self._sent : self._sent + CHUNK].T, np.float32)
        self._sent += CHUNK
        is_steady = self._sent > _WARM_UP_STEPS * STEP and self._sent / RATE_HZ % GAZE_S > _SHIFT_S
        if self._sent % STEP == 0 and is_steady:
            self._due_s = time.perf_counter()
        self.outlet.push_chunk(chunk)

    def receive(self) -> None:
        if self._due_s is not None:
            self.delays_ms.append(1000 * (time.perf_counter() - self._due_s))
            self._due_s = None
        os.write(self.far, self._answer(os.read(self.far, 4096)))


def serve(routes: list[Route], until_s: float) -> None:
    while (left_s := until_s - time.perf_counter()) > 0:
        ready = select.select([route.far for route in routes], [], [], left_s)[0]
        for route in routes:
            if route.far in ready:
                route.receive()


def decoder_times_ms(eeg: Floats) -> list[float]:
    setup = Setup(RATE_HZ, tuple(TARGETS.values()), len(eeg))
    decoder, times_ms = build_decoder(setup, decoder_settings("adaptive")), []
    length = decoder.window_samples
    for start in range(0, eeg.shape[1] - length, STEP):
        samples, usable = eeg[:, start : start + length].copy(), np.ones(len(eeg), bool)
        began_s = time.perf_counter()
        decoder.decide(Window(samples, usable, start > 0, STEP if start else length))
        times_ms.append(1000 * (time.perf_counter() - began_s))
    return times_ms


@click.command()
@click.option("--seconds", default=130)
def main(seconds: int) -> None:
    from playwright.sync_api import sync_playwright

    from tests.browser import launch_chromium

    eeg = steady_gaze(seconds)
    with private_folder() as folder, ExitStack() as stack:
        ours, bare = Route("daemon", VirtualBrick().exchange), Route("relay", lambda data: b"")
        words = [sys.executable, "-m", "benchmarks.relay", "relay", str(bare.port), str(STEP)]
        relay = subprocess.Popen(words, stderr=subprocess.DEVNULL)
        stack.callback(relay.kill)
        daemon = stack.enter_context(whole_daemon(folder, "daemon", ours.port))
        page = launch_chromium(stack.enter_context(sync_playwright())).new_page()
        page.goto(wait_for(lambda: daemon.ask("status").get("dashboard")))
        wait_for(lambda: ours.outlet.have_consumers() and bare.outlet.have_consumers())
        began_s = time.perf_counter()
        for tick in range(eeg.shape[1] // CHUNK):
            serve([ours, bare], began_s + tick * CHUNK / RATE_HZ)
            ours.push(eeg)
            serve([ours, bare], began_s + (tick + 0.5) * CHUNK / RATE_HZ)
            if tick >= STEP // CHUNK // 2:
                bare.push(eeg)
        if "Driving" not in page.inner_text("body"):
            raise click.ClickException("The page was not showing the daemon drive.")
    daemon_ms, relay_ms, decoder_ms = (
        np.percentile(times_ms, [50, 99])
        for times_ms in (ours.delays_ms, bare.delays_ms, decoder_times_ms(eeg))
    )
    print(f"| Latency over {len(ours.delays_ms)} decisions (ms) | Median | 99th percentile |")
    print("|---|---|---|")
    rows = {"bcid": daemon_ms, "Bare relay": relay_ms, "The decoder alone": decoder_ms}
    rows["What bcid adds to those two"] = daemon_ms - relay_ms - decoder_ms
    for name, (median_ms, slow_ms) in rows.items():
        print(f"| {name} | {median_ms:.2f} | {slow_ms:.2f} |")


if __name__ == "__main__":
    main()
