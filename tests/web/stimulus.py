"""The stimulus page in Chromium, on a monitor that a test controls."""

import json
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

SCREEN = {"photosensitivity_screened": True, "frame": {"driver": "screen", "listen_s": 0}}
_FRAMES = Path(__file__).with_name("frames.js").read_text()


def light(levels):
    """From sRGB."""
    value = levels / 255
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


def best_sinusoid(times_s, values, highest_hz):
    """Its frequency, its amplitude, and the RMS of what it leaves."""

    def fit(hz):
        phase = 2 * np.pi * hz * times_s
        basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase)])
        weights = np.linalg.lstsq(basis, values)[0]
        return np.std(values - basis @ weights), hz, np.hypot(*weights[:2])

    coarse_hz = min(map(fit, np.arange(1, highest_hz, 0.05)))[1]
    rest, hz, amplitude = min(map(fit, coarse_hz + np.arange(-0.05, 0.05, 0.0005)))
    return hz, amplitude, rest


class Stimulus:
    def __init__(self, browser, url, hz=60, dropped=0.0, speed=1.0, **options):
        """With an `hz` of 0, the frames are the browser's own. `speed` is its clock's."""
        self.page = browser.new_page(**{"viewport": {"width": 640, "height": 480}} | options)
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        settings = json.dumps({"hz": hz, "dropped": dropped, "speed": speed})
        self.page.add_init_script(f"{_FRAMES}; Object.assign(monitor, {settings});")
        self.page.goto(url)

    def start(self, name="Start", keeps_time=False):
        self.page.get_by_role("button", name=name, exact=True).click()
        expect(self.page.locator("#gate")).to_be_hidden()
        if not keeps_time:
            self.page.evaluate("monitor.aheadMs += 1600")  # spares the wait for the measurement
        return self

    def set_monitor(self, **settings):
        self.page.evaluate("settings => { Object.assign(monitor, settings); }", settings)

    def origin_s(self):
        """When the page's clock began, on this process's monotonic one."""
        return self.page.evaluate("performance.timeOrigin") / 1000 - time.time() + time.monotonic()

    def drawn(self):
        """(video frames, 2 + targets): its time, the wall clock's, and each target's level."""
        rows = json.loads(self.page.evaluate("JSON.stringify(monitor.drawn)"))
        return np.array([row for row in rows if len(row) == len(rows[-1])], float)

    def is_dark(self):
        """Throughout a stretch that is longer than any target's trough."""
        return self.page.evaluate(
            """async () => {
              for (let look = 0; look < 8; look += 1) {
                if (monitor.levels().some(Boolean)) return false;
                await new Promise((resolve) => setTimeout(resolve, 17));
              }
              return true;
            }"""
        )

    def close(self):
        self.page.close()
        assert not self.errors
