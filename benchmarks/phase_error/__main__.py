"""The phase that a decoder is given against the light's own, for the LEDs and for the screen.

The EEG has a real amplifier's arrival times, and loses 1% of its packets. The amplifier's clock is
0.5% fast, the frame's is 0.5% slow, and a light is challenged every 2 s. The LEDs are the compiled
firmware in simavr, behind simulated USB delays. The screen is the page in Chromium, in real time.
"""

import logging
from pathlib import Path

import click
import numpy as np

from bcid.common.arrays import Floats
from bcid.setup import firmware
from benchmarks.arrivals import FILES, Pattern, real_pattern
from benchmarks.datasets import DEFAULT_FOLDER
from benchmarks.phase_error.runs import Errors, with_leds, with_screen
from benchmarks.workbench import private_folder
from tests.browser import launch_chromium
from tests.drivers.frame.uno import build_simulator

FRAMES = ("leds", "screen")
SETTLED_S = 10.0  # the clocks are measured from the first exchange on


def _run(frame: str, pattern: Pattern, length_s: float) -> Errors:
    with private_folder() as folder:
        if frame == "leds":
            return with_leds(build_simulator(folder), firmware.build(), pattern, length_s)
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright, launch_chromium(playwright) as browser:
            return with_screen(browser, pattern, length_s)


def _summary(errors_s: Floats, lit_s: Floats) -> str:
    sizes_ms = 1000 * np.abs(errors_s[np.isfinite(errors_s)])
    if not len(sizes_ms):
        return "never known"
    median, most, worst = np.percentile(sizes_ms, [50, 99, 100])
    settled_ms = 1000 * np.nanmax(np.abs(errors_s[lit_s > SETTLED_S]), initial=0)
    later = f"worst after {SETTLED_S:g} s {settled_ms:.2f} ms"
    return f"median {median:.2f} ms, 99% within {most:.2f} ms, worst {worst:.2f} ms, {later}"


@click.command(help=__doc__)
@click.option("--frame", "frames", type=click.Choice(FRAMES), multiple=True, default=FRAMES)
@click.option("--arrivals", type=click.Choice(list(FILES)), multiple=True, default=list(FILES))
@click.option("--minutes", type=click.FloatRange(0.25), default=10.0, help="Of each run.")
@click.option("--data", type=click.Path(exists=True, path_type=Path), default=DEFAULT_FOLDER)
def main(frames: tuple[str, ...], arrivals: tuple[str, ...], minutes: float, data: Path) -> None:
    logging.disable(logging.WARNING)  # of the loss and the page, which are as planned
    for frame in frames:
        for name in arrivals:
            errors = _run(frame, real_pattern(name, data), 60 * minutes)
            stops = ", ".join(sorted(errors.faults)) or "none"
            click.echo(f"{frame}, {name}: {len(errors.shifts_cycles)} challenges; faults: {stops}")
            click.echo(f"  reported by the frame: {_summary(errors.reported_s, errors.lit_s)}")
            click.echo(f"  given to the decoder:  {_summary(errors.given_s, errors.lit_s)}")
            click.echo(f"  samples with a phase:  {errors.known_share:.1%}")


if __name__ == "__main__":
    main()
