"""Both pages name a muted target, and say why."""

import re
from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

from bcid.decoders.base import Muting
from bcid.decoders.psd import PsdDecoder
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


def test_both_pages_tell_of_challenges_on_a_screen(serve, stimulus, browser, asker, monkeypatch):
    decide, muted = PsdDecoder.decide, (Muting(1, (17.0,), "challenge"),)
    monkeypatch.setattr(PsdDecoder, "decide", lambda *a: replace(decide(*a), muted=muted))
    served = serve(**SCREEN, decoder={"name": "psd", "window_s": 1, "step_s": 0.25})
    screen = stimulus(served.daemon.stimulus_url).start().page
    reason = "right is muted at 17 Hz: its signal did not follow a change of the light"
    expect(screen.locator("#muted")).to_contain_text(reason)
    with browser.new_page() as dashboard:
        dashboard.goto(served.url)
        expect(dashboard.locator("#warnings")).to_contain_text(reason)
        devices = dashboard.locator("#devices")
        expect(devices).to_contain_text(re.compile(r"[2-9] given, 1 failed"), timeout=30_000)
        expect(devices).to_contain_text("keeps its phase well (80%)", timeout=30_000)
