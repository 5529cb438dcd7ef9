"""The screen as a frame: the page in Chromium, against a real daemon."""

import json
import time
from itertools import takewhile

import numpy as np
import pytest
from playwright.sync_api import expect

from bcid.live.devices import links
from tests.support import wait_for
from tests.web.stimulus import SCREEN, best_sinusoid, light

QUICK = SCREEN | {
    "decoder": {"name": "psd", "window_s": 0.5, "step_s": 0.25},
    "source": {"driver": "simulated", "response": 8},
}
ODD_TARGETS = {"left": 7.3, "right": 12, "forward": 17.77, "stop": 29.5}


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(links, "RETRY_S", 0.3)


@pytest.fixture
def served(serve):
    served = serve(**QUICK)
    served.ask("gaze", gaze="left")
    return served


def is_moving(served):
    return any(served.daemon.rig.devices.robot.device.wheels.speeds_percent())


def is_lit(served):
    return bool(served.daemon.status()["frame"]["lit"])


def causes(served):
    return " ".join(f"{f['cause']} {f['remedy']}" for f in served.daemon.status()["faults"])


@pytest.mark.parametrize("refresh_hz", [0, 60, 75, 120, 144])
def test_the_light_that_is_drawn_has_each_targets_frequency(serve, stimulus, refresh_hz):
    targets = ODD_TARGETS | ({"stop": 33.3} if refresh_hz > 60 else {})
    served = serve(**QUICK, targets=targets, robot="none")
    screen = stimulus(served.daemon.stimulus_url, hz=refresh_hz, dropped=0.02).start()
    screen.set_monitor(drawn=[])

    def unbroken_frames():
        """Since the last dark, after which each light starts its phase afresh."""
        drawn = screen.page.evaluate("monitor.drawn")
        lit = list(takewhile(lambda frame: any(frame[2:]), reversed(drawn)))[::-1]
        return len(lit) > 2 * (refresh_hz or 60) and lit

    frames = np.array(wait_for(unbroken_frames, 120))
    times_s = (frames[:, 0] - frames[0, 0]) / 1000
    for target_hz, levels in zip(targets.values(), frames[:, 2:].T, strict=True):
        hz, amplitude, rest = best_sinusoid(times_s, light(levels), (refresh_hz or 60) / 2 - 0.1)
        assert hz == pytest.approx(target_hz, abs=0.02)
        assert amplitude == pytest.approx(0.5, abs=0.01) and rest < 0.005
    frame = wait_for(lambda: (frame := served.daemon.status()["frame"])["lit"] and frame)
    assert frame["lit"] == targets
    assert frame["refresh_hz"] == pytest.approx(refresh_hz or 60, abs=0.1)
    if refresh_hz:
        assert 0.005 < frame["late_frames"] / frame["frames"] < 0.05
    else:  # the frames' times keep up with the wall clock; a callback can only be late
        halves = np.array_split(frames[:, 1] - frames[:, 0], 2)
        assert halves[0].min() == pytest.approx(halves[1].min(), abs=5)


HIDE = """Object.defineProperty(document, "hidden", { value: true });
    document.dispatchEvent(new Event("visibilitychange"));"""
HANG = "setTimeout(() => { for (const end = Date.now() + 1500; Date.now() < end; ); })"
RESIZE = "Object.defineProperty(screen, 'width', { value: 3000 }); 0"
# How, what the daemon says, and whether the page then needs another click.
LOSSES = {
    "hidden": (lambda s: s.page.evaluate(HIDE), "was hidden", True),
    "closed": (lambda s: s.page.close(), "stimulus page", None),
    "left": (lambda s: s.page.goto("about:blank"), "stimulus page", None),
    "hung": (lambda s: s.page.evaluate(HANG), "stimulus page", False),
    "offline": (lambda s: s.page.context.set_offline(True), "fallen silent", None),
    "faster monitor": (lambda s: s.set_monitor(hz=144), "has changed", True),
    "slower monitor": (lambda s: s.set_monitor(hz=50), "has changed", True),
    "larger monitor": (lambda s: s.page.evaluate(RESIZE), "has changed", True),
    "half the rate": (lambda s: s.set_monitor(hz=30), "has changed", True),
    "stutter": (lambda s: s.set_monitor(dropped=0.5), "stutters", False),
    "no frames": (lambda s: s.set_monitor(isStuck=True), "stutters", False),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_each_loss_of_the_page_stops_the_robot_within_a_second(served, stimulus, loss):
    lose, words, needs_click = LOSSES[loss]
    screen, stops_s = stimulus(served.daemon.stimulus_url).start(), []
    robot = served.daemon.rig.devices.robot
    wait_for(lambda: is_moving(served))
    stop = robot.stop
    robot.stop = lambda: (stop(), stops_s.append(time.monotonic()))
    began_s = time.monotonic()
    lose(screen)
    lost_s = time.monotonic()  # a busy machine can be slow to tell the browser
    wait_for(lambda: stops_s and words in causes(served))
    print(f"{loss}: stopped after {stops_s[0] - began_s:.2f} s")
    assert stops_s[0] - lost_s < 1 and not is_moving(served)
    if needs_click:
        expect(screen.page.locator("#reason")).to_contain_text("The flicker stopped")
        assert screen.is_dark()
    elif needs_click is False:
        screen.set_monitor(dropped=0, isStuck=False)
        wait_for(lambda: is_moving(served))


@pytest.mark.parametrize("cause", ["offline", "daemon hangs"])
def test_the_page_goes_dark_by_itself(served, stimulus, cause):
    screen = stimulus(served.daemon.stimulus_url).start()
    wait_for(lambda: is_lit(served))
    screen.set_monitor(drawn=[])
    wait_for(lambda: screen.page.evaluate("monitor.drawn.some((frame) => frame[2])"))
    if cause == "offline":
        screen.page.context.set_offline(True)
    else:  # the server answers on, but nothing renews the order
        link = served.daemon.rig.frame
        link.step = lambda: 0.1
    last_word_ms = 1000 * time.time()
    wait_for(screen.is_dark)
    lit_ms = screen.page.evaluate("monitor.drawn.findLast((frame) => frame[2])[1]")
    assert lit_ms - last_word_ms < 2000


def test_nothing_flickers_or_moves_before_a_click(served, stimulus):
    wait_for(lambda: served.daemon.status()["t"] > 1)
    assert "No stimulus page is open" in causes(served)
    screen = stimulus(served.daemon.stimulus_url)
    expect(screen.page.get_by_text("Flicker can cause a seizure")).to_be_visible()
    expect(screen.page.locator("#start")).to_be_enabled()
    screen.page.evaluate("document.getElementById('start').click(); monitor.aheadMs += 1600")
    wait_for(lambda: "has not been started" in causes(served))
    assert screen.is_dark() and not is_lit(served)
    assert served.daemon.status()["simulation"]["course"]["state"] == "ready"


def test_space_escape_and_the_button_stop_until_the_next_click(served, stimulus):
    screen = stimulus(served.daemon.stimulus_url)
    page = screen.page
    for name, stop in [
        ("Start", lambda: page.keyboard.press("Space")),
        ("Start", lambda: page.keyboard.press("Escape")),
        ("Start", page.locator("#stop").click),
        ("Start in full screen", lambda: page.evaluate("document.exitFullscreen()")),
    ]:
        screen.start(name)
        wait_for(lambda: is_lit(served))
        stop()
        expect(page.locator("#reason")).to_contain_text("paused")
        assert screen.is_dark() and served.state == "paused"


# As WebKit: a lock needs a click that full screen has not used up, or an earlier lock.
SAFARI = """
window.safari = { locks: [], refuses: false, isSlow: false };
safari.held = () => safari.locks.filter((lock) => !lock.released).length;
{
  let isActive = false;
  addEventListener("click", () => (isActive = true), true);
  Element.prototype.requestFullscreen = async () => (isActive = false);
  navigator.wakeLock.request = async () => {
    if (safari.refuses || !(isActive || safari.locks.length)) throw new Error("NotAllowedError");
    await new Promise((resolve) => (safari.grant = resolve, safari.isSlow || resolve()));
    const lock = new EventTarget();
    lock.release = async () => {
      lock.released = true;
      lock.dispatchEvent(new Event("release"));
    };
    safari.locks.push(lock);
    return lock;
  };
}
"""


def with_script(screen, script):
    screen.page.add_init_script(script)
    screen.page.reload()
    return screen


def test_safari_stays_awake_in_full_screen_and_only_until_a_stop(served, stimulus):
    screen = with_script(stimulus(served.daemon.stimulus_url), SAFARI)
    page = screen.start("Start in full screen").page
    wait_for(lambda: page.evaluate("safari.held()") == 1, 5)
    page.evaluate("safari.locks[0].release()")  # as the system may
    wait_for(lambda: page.evaluate("safari.held()") == 1, 5)
    page.keyboard.press("Space")
    wait_for(lambda: page.evaluate("safari.held()") == 0, 5)
    page.evaluate("safari.isSlow = true")
    screen.start().page.keyboard.press("Space")
    page.evaluate("safari.grant()")
    assert page.evaluate("[safari.locks.length, safari.held()]") == [3, 0]


def test_a_screen_that_went_to_sleep_without_a_lock_is_told_the_remedy(served, stimulus):
    screen = with_script(stimulus(served.daemon.stimulus_url), SAFARI + "safari.refuses = true;")
    screen.start().page.evaluate(HIDE)
    expect(screen.page.locator("#reason")).to_contain_text("turn auto-lock off")


def test_an_iphone_is_offered_no_full_screen_and_is_warned_of_sleep(served, stimulus):
    lacks = """delete Navigator.prototype.wakeLock; delete Element.prototype.requestFullscreen;
        delete Document.prototype.fullscreenEnabled; delete Document.prototype.exitFullscreen;"""
    screen = with_script(stimulus(served.daemon.stimulus_url), lacks)
    expect(screen.page.locator("#reason")).to_contain_text("turn auto-lock off")
    expect(screen.page.locator("#start-full")).to_be_hidden()
    screen.start()
    wait_for(lambda: is_lit(served))
    screen.page.locator("#stop").click()
    wait_for(lambda: served.state == "paused")


def test_low_power_mode_is_named_and_its_half_rate_shows_low_targets(serve, stimulus):
    served = serve(**QUICK, targets={"left": 8, "right": 13})
    screen = stimulus(served.daemon.stimulus_url).start()
    wait_for(lambda: is_lit(served))
    screen.set_monitor(hz=30)
    expect(screen.page.locator("#reason")).to_contain_text("Low power mode", timeout=20_000)
    screen.start()
    frame = wait_for(lambda: (frame := served.daemon.status()["frame"])["lit"] and frame)
    assert frame["refresh_hz"] == pytest.approx(30, abs=0.1)


def test_only_one_page_flickers(served, stimulus):
    first, second = (stimulus(served.daemon.stimulus_url) for _ in range(2))
    first.start()
    wait_for(lambda: is_lit(served))
    expect(second.page.locator("#reason")).to_contain_text("Another page")
    expect(second.page.locator("#start")).to_be_disabled()
    assert second.is_dark()
    first.close()
    second.start()
    wait_for(lambda: not second.is_dark())


def test_a_target_that_the_screen_cannot_show_is_refused(serve, stimulus):
    served = serve(**QUICK, targets={"left": 13, "right": 30})
    screen = stimulus(served.daemon.stimulus_url).start()
    expect(screen.page.locator("#text")).to_contain_text("60 Hz, so it cannot show 30 Hz")
    expect(screen.page.locator("#remedy")).to_contain_text("1 to 29.5 Hz")
    assert screen.is_dark()


def test_with_another_frame_the_page_never_flickers(serve, stimulus):
    served = serve()
    assert served.daemon.stimulus_url is None
    screen = stimulus(served.url.replace("/?", "/stimulus?"))
    expect(screen.page.locator("#reason")).to_contain_text("frame is not the screen")
    expect(screen.page.locator("#start")).to_be_disabled()
    assert screen.is_dark()


def test_the_page_and_its_messages_need_the_token(served):
    report = json.dumps({"page": "a", "state": "ready", "refresh_hz": 60})
    for method, path, body in [("GET", "/stimulus", None), ("POST", "/api/screen", report)]:
        for token in (None, "Bearer wrong"):
            assert served.send(method, path, body, Authorization=token).status == 401
        assert served.daemon.rig.devices.frame.details() == {}
        assert served.send(method, path, body).status == 200
    assert served.send("GET", "/stimulus.html", Authorization=None).status == 401


def test_a_cued_test_marks_each_cue(serve, stimulus):
    served = serve(**QUICK, test={"cues": 2, "cue_s": 1.5})
    screen = stimulus(served.daemon.stimulus_url).start()
    served.ask("test")
    seen = set()

    def is_done():
        cued = "document.querySelector('[data-cue=true]')?.dataset.target"
        seen.add(screen.page.evaluate(cued))
        return served.daemon.status()["last_mode"]

    assert wait_for(is_done, 90)["accuracy"] == 1
    assert seen - {None} == {"left", "right"}
