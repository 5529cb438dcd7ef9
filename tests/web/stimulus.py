"""The stimulus page in Chromium, on a monitor that a test controls."""

import json
from pathlib import Path

from playwright.sync_api import expect

SCREEN = {"photosensitivity_screened": True, "frame": {"driver": "screen", "listen_s": 0}}
_FRAMES = Path(__file__).with_name("frames.js").read_text()


class Stimulus:
    def __init__(self, browser, url, hz=60, dropped=0.0, **options):
        """With an `hz` of 0, the frames are the browser's own."""
        self.page = browser.new_page(**{"viewport": {"width": 640, "height": 480}} | options)
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        settings = json.dumps({"hz": hz, "dropped": dropped})
        self.page.add_init_script(f"{_FRAMES}; Object.assign(monitor, {settings});")
        self.page.goto(url)

    def start(self, name="Start"):
        self.page.get_by_role("button", name=name, exact=True).click()
        expect(self.page.locator("#gate")).to_be_hidden()
        self.page.evaluate("monitor.aheadMs += 1600")  # spares the wait for the measurement
        return self

    def set_monitor(self, **settings):
        self.page.evaluate("settings => { Object.assign(monitor, settings); }", settings)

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
