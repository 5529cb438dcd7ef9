"""Both pages draw whatever targets the subject file has."""

import re
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import expect

from bcid.live.devices import links
from bcid.live.modes.mode import Mode
from bcid.ports import DARK, Display
from tests.lockstep import TARGETS
from tests.support import wait_for
from tests.web.stimulus import SCREEN, best_sinusoid, light

QUICK = SCREEN | {
    "decoder": {"name": "cca", "window_s": 1, "step_s": 0.25},
    "source": {"driver": "simulated", "response": 8},
}
TWELVE = {f"word {index}": round(12.3 + 1.05 * index, 2) for index in range(12)}
HOSTILE = [
    "2", "1", "__proto__", "constructor", "<img src=x onerror=alert(1)>", "\"'] `a` {0}",
    "away", "نعم من فضلك", "🙂", "W" * 40, "toString", "labelled",
]  # fmt: skip
SCREENS = [(1440, 900), (1180, 820), (820, 1180)]
DRIVING_WORDS = re.compile(r"driv|robot|steer|arrow|goal", re.IGNORECASE)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(links, "RETRY_S", 0.3)


def boxes(page, selector=".target:not([hidden])"):
    """The box of each light or label, by name, in reading order."""
    found = page.locator(selector).evaluate_all(
        "all => all.map((e) => [e.closest('.target').dataset.target, e.getBoundingClientRect()])"
    )
    return dict(sorted(found, key=lambda one: (round(centre(one[1])[1]), one[1]["x"])))


def centre(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def gap(one, other):
    pairs = [("left", "right"), ("top", "bottom")]
    return max(max(one[low] - other[high], other[low] - one[high]) for low, high in pairs)


def is_inside(inner, outer):
    return all(inner[edge] >= outer[edge] for edge in ("left", "top")) and all(
        inner[edge] <= outer[edge] for edge in ("right", "bottom")
    )


def test_twelve_targets_run_a_cued_test_at_their_own_frequencies(serve, stimulus):
    served = serve(**QUICK, targets=TWELVE, robot="none", test={"cues": 12, "cue_s": 1.5})
    screen = stimulus(served.daemon.stimulus_url).start()
    screen.set_monitor(drawn=[])
    lit = "monitor.drawn.filter((frame) => frame.slice(2).some(Boolean))"
    wait_for(lambda: screen.page.evaluate(f"{lit}.length") > 120, 120)
    frames = np.array(screen.page.evaluate(lit))
    screen.set_monitor(drawn=None)
    screen.page.evaluate(
        """window.cued = [];
        new MutationObserver((changes) => changes.forEach(({ target: { dataset } }) =>
          dataset.cue === "true" && cued.push(dataset.target),
        )).observe(document.body, { subtree: true, attributeFilter: ["data-cue"] });"""
    )
    served.ask("test")
    score = wait_for(lambda: served.daemon.status()["last_mode"], 150)
    assert score["done"] == 12 and score["accuracy"] >= 10 / 12
    assert set(screen.page.evaluate("cued")) == set(TWELVE)

    assert list(boxes(screen.page)) == list(TWELVE)
    times_s = (frames[:, 0] - frames[0, 0]) / 1000
    for target_hz, levels in zip(TWELVE.values(), frames[:, 2:].T, strict=True):
        hz, amplitude, rest = best_sinusoid(times_s, light(levels), 29.9)
        assert hz == pytest.approx(target_hz, abs=0.02)
        assert amplitude == pytest.approx(0.5, abs=0.01) and rest < 0.005
    assert np.abs(light(frames[:, 2:]).mean(axis=1) - 0.5).max() < 0.3  # never one large flash
    screen.page.keyboard.press("Space")
    assert screen.is_dark()


def test_hostile_names_and_labels_stay_text_and_in_order(serve, stimulus, visit):
    targets = dict(zip(HOSTILE, TWELVE.values(), strict=True))
    labels = [*HOSTILE[:-1], "</bdi><b>=1+1 &amp;"]
    targets["labelled"] = {"hz": targets["labelled"], "label": labels[-1]}
    served = serve(**QUICK, targets=targets, robot="none")
    screen = stimulus(served.daemon.stimulus_url).start().page
    expect(screen.locator(".target:visible bdi")).to_have_text(labels)
    for width, height in SCREENS:
        other = stimulus(served.daemon.stimulus_url, viewport={"width": width, "height": height})
        expect(other.page.locator(".target:visible")).to_have_count(12)
        lights, texts = boxes(other.page), boxes(other.page, ".target bdi")
        assert list(lights) == HOSTILE
        assert all(is_inside(texts[name], lights[name]) for name in HOSTILE)
        other.page.close()

    page = visit(served)
    for place in ("#targets b", "#leds bdi", "#choices bdi"):
        expect(page.locator(place)).to_have_text(labels)
    assert "muted" not in page.locator("#targets").inner_text()
    assert screen.locator("[data-muted=true]").count() == 0
    for key, name in [("1", "2"), ("7", "away"), ("r", "idle"), ("3", "__proto__")]:
        page.keyboard.press(key)
        wait_for(lambda name=name: served.daemon.rig.scene.chosen_gaze == name)
    expect(page.locator("#command-name")).to_have_text("__proto__")
    expect(page.locator("#targets .score").nth(2)).to_have_text(re.compile(r"\d"))
    expect(screen.locator("[data-chosen=true] bdi")).to_have_text("__proto__")
    served.ask("test")
    expect(page.locator("#confusion [scope=row] bdi")).to_have_text(labels)
    assert page.locator("main img, bdi *").count() == screen.locator("img, b").count() == 0
    for width, height in [*SCREENS, (320, 640)]:
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("count", [1, 2, 3, 5, 7, 12])
def test_rows_of_targets_are_large_equal_and_apart(serve, stimulus, count):
    targets = dict(list(TWELVE.items())[:count])
    page = stimulus(serve(**QUICK, targets=targets).daemon.stimulus_url).page
    expect(page.locator(".target:visible")).to_have_count(count)
    for width, height in SCREENS:
        page.set_viewport_size({"width": width, "height": height})
        lights = boxes(page)
        sizes = np.array([(box["width"], box["height"]) for box in lights.values()])
        assert list(lights) == list(targets)
        assert sizes.min() > 150 and np.ptp(sizes, axis=0).max() < 1
        assert all(gap(*pair) > 50 for pair in combinations(lights.values(), 2))
        window = {"left": 0, "top": 0, "right": width, "bottom": height}
        assert all(is_inside(box, window) for box in lights.values())


@pytest.mark.parametrize(
    "sections", [{"targets": {"yes": 13, "no": 17}}, {"targets": TWELVE, "robot": "none"}]
)
def test_with_no_motion_neither_page_speaks_of_driving(serve, stimulus, visit, sections):
    served = serve(**QUICK, **sections)
    screen = stimulus(served.daemon.stimulus_url)
    expect(screen.page.locator("#instruction")).to_contain_text("choose")
    assert not DRIVING_WORDS.search(screen.page.locator("#gate").inner_text())
    expect(screen.start().page.locator("#text")).to_contain_text("choose")
    page = visit(served)
    expect(page.locator("#state-title")).to_have_text("Decoding")
    for part in ("#floor", "#scores"):
        assert page.locator(part).is_hidden() and screen.page.locator(part).is_hidden()
    for part in ("#simulation", "#progress"):
        assert not DRIVING_WORDS.search(page.locator(part).inner_text())


def test_five_driving_targets_lie_in_their_directions_and_back_reverses(serve, stimulus, visit):
    served = serve(**QUICK, targets={"back": 19} | TARGETS)
    screen = stimulus(served.daemon.stimulus_url).start().page
    expect(screen.locator("#floor")).to_be_visible()
    lights = boxes(screen)
    sides = {
        name: tuple(np.sign(np.round(np.subtract(centre(box), (320, 240)))))
        for name, box in lights.items()
    }
    assert sides == {
        "forward": (0, -1), "left": (-1, 0), "right": (1, 0), "back": (0, 1), "stop": (-1, 1)
    }  # fmt: skip
    page = visit(served)
    for key, command, motion in [("ArrowDown", "Back", "reversing"), ("s", "Stop", "standing")]:
        page.keyboard.press(key)
        expect(page.locator("#command-name")).to_have_text(command)
        expect(page.locator("#devices")).to_contain_text(motion)


def test_led_moves_a_target_on_the_screen_too(serve, stimulus):
    targets = {"no": {"hz": 13, "led": "bottom"}, "yes": {"hz": 17, "led": "top"}}
    page = stimulus(serve(**QUICK, targets=targets, robot="none").daemon.stimulus_url).page
    expect(page.locator(".target:visible")).to_have_count(2)
    assert [(name, round(centre(box)[0])) for name, box in boxes(page).items()] == [
        ("yes", 320),
        ("no", 320),
    ]


class ScanOfAnEmptyPlace(Mode):
    name, drives = "scan", False

    def __init__(self, subject):
        super().__init__(subject)
        self.display = Display.of({"forward": 9})

    def status(self):
        return {"done": 0, "total": 8, "frequency_hz": 9, "remaining_s": 60}


def test_a_scan_may_light_a_place_with_no_target(serve, stimulus, visit):
    sections = {"targets": {"yes": 13, "no": 17}, "robot": "none"}
    served = serve(make_mode=ScanOfAnEmptyPlace, **QUICK, **sections)
    screen = stimulus(served.daemon.stimulus_url).start()
    wait_for(lambda: [*map(bool, screen.page.evaluate("monitor.levels()"))] == [0, 0, 1])
    expect(visit(served).locator("#leds small")).to_have_text(["dark", "dark", "9 Hz"])
    served.daemon.rig.engine.mode.display = DARK
    wait_for(screen.is_dark)
    expect(screen.page.locator(".target:visible")).to_have_count(3)
