"""Both pages name a muted target, and say why."""

import numpy as np
from playwright.sync_api import expect

from tests.web.stimulus import SCREEN


def test_both_pages_show_a_muted_target(serve, stimulus, browser):
    served = serve(**SCREEN | {"frame": {"driver": "screen", "listen_s": 6}})
    served.ask("gaze", gaze="away")
    rate_hz, count = served.daemon.rig.engine.layout.rate_hz, 0

    def add_line(eeg):
        nonlocal count
        count += eeg.shape[1]
        return eeg + 6 * np.sin(2 * np.pi * 21 * np.arange(count - eeg.shape[1], count) / rate_hz)

    served.spoil_eeg(add_line)
    screen = stimulus(served.daemon.stimulus_url).start().page
    reason = "The target forward is muted at 21 Hz: a steady signal was there while the lights"
    expect(screen.locator("#muted")).to_contain_text(reason)
    expect(screen.locator("[data-target=forward]")).to_have_attribute("data-muted", "true")
    with browser.new_page() as dashboard:
        dashboard.goto(served.url)
        expect(dashboard.locator("#warnings")).to_contain_text(reason)
        expect(dashboard.locator("#targets [data-target=forward] small")).to_have_text("muted")
