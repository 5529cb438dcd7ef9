"""The page in Debian's Chromium, against a real daemon on simulated devices."""

import re
import threading

from playwright.sync_api import expect

from bcid.live.modes.mode import Mode
from bcid.live.status.faults import Fault
from bcid.subject.model import DashboardSettings
from bcid.web import clients
from tests.support import wait_for


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def expect_state(page, title):
    expect(page.locator("#state-title")).to_have_text(title)


def test_keys_drive_the_robot_and_the_button_stops_it(served, visit):
    page, rig = visit(served, reduced_motion="no-preference"), served.daemon.rig
    wheels = rig.devices.robot.device.wheels
    for key, command in [("ArrowRight", "right"), ("ArrowUp", "forward")]:
        page.keyboard.press(key)
        expect(button(page, f"Look at {command}")).to_have_attribute("aria-pressed", "true")
        expect(page.locator("#command-name")).to_have_text(command.capitalize())
    expect(page.locator("#journey")).to_have_text(re.compile(r"0\.[2-9] m|^[1-9]"))
    assert abs(wheels.pose().x_m) + abs(wheels.pose().y_m) > 0.1
    for plot in ("#traces", "#powers", "#arena"):
        picture = picture_of(page, plot)
        wait_for(lambda plot=plot, picture=picture: picture_of(page, plot) != picture)

    button(page, "Stop").click()
    expect_state(page, "Paused")
    expect(page.locator("#frame-state")).to_have_text("Dark")
    wait_for(lambda: wheels.speeds_percent() == (0, 0))


def picture_of(page, canvas):
    return page.locator(canvas).evaluate("canvas => canvas.toDataURL()")


def test_the_traces_have_a_scale_only_where_the_unit_is_known(served, visit):
    def microvolts(unit_v):
        served.daemon.rig.devices.source.unit_v = unit_v
        traces = visit(served).locator("#traces")
        traces.page.evaluate("new Promise((resolve) => setTimeout(resolve, 300))")
        text = traces.get_attribute("aria-description")
        return text and float(re.search(r"(\S+) µV", text)[1])

    wait_for(lambda: served.daemon.status()["t"] > 2)
    assert 5 <= microvolts(1e-6) <= 100 and 5000 <= microvolts(1e-3) <= 100_000
    assert microvolts(None) is None


def test_space_stops_from_every_button_and_presses_none(served, visit):
    page, sent, reached = visit(served), [], []
    page.on("request", lambda asked: asked.method == "POST" and sent.append(asked.url))
    for _ in range(page.locator("button:visible").count()):
        page.keyboard.press("Tab")
        reached.append(page.locator(":focus").evaluate("e => e.outerHTML"))
        with page.expect_response("**/api/pause"):
            page.keyboard.press("Space")
        expect(button(page, "Resume")).to_be_enabled()
    assert len(set(reached)) == len(reached) and 'id="stop"' in reached[0]
    assert all(url.endswith("/api/pause") for url in sent) and served.state == "paused"
    button(page, "Resume").press("Enter")
    expect_state(page, "Driving")


def test_a_stop_wins_over_a_resume_that_is_still_on_its_way(served, visit):
    served.ask("pause")
    page, slow, resumed, resume = visit(served), threading.Event(), [], served.daemon.resume
    served.daemon.resume = lambda: (slow.wait(20), resume(), resumed.append(True))
    button(page, "Resume").click()
    with page.expect_response("**/api/pause"):
        page.keyboard.press("Space")
    slow.set()
    wait_for(lambda: resumed and served.state == "paused")


def test_a_fault_comes_and_goes(served, visit):
    page = visit(served)
    expect_state(page, "Driving")
    served.spoil_eeg(lambda eeg: 0 * eeg + 1)
    expect_state(page, "Stopped by a fault")
    expect(page.locator("#state-cause")).to_contain_text("O1 is flat")
    expect(page.locator("#state-remedy")).to_contain_text("Check the electrodes")
    expect(page.locator("#channels li").first).to_contain_text("flat")
    served.spoil_eeg(None)
    expect_state(page, "Driving")
    expect(page.locator("#channels")).not_to_contain_text("flat")


def test_a_page_that_has_lost_the_daemon_says_so(served, visit):
    page = visit(served, expected="Failed to load resource")
    port, answering, status = served.port, threading.Event(), served.daemon.status
    served.daemon.status = lambda: answering.wait(60) and status()  # it hangs
    expect_state(page, "Not live")
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    answering.set()
    expect_state(page, "Driving")
    expect(page.locator("main")).to_have_css("filter", "none")

    served.close_dashboard()
    expect(page.locator("#state-cause")).to_contain_text("No answer from bcid since")
    page.keyboard.press("Space")
    expect(page.get_by_role("alert")).to_contain_text("The stop was not confirmed")
    served.open_dashboard(DashboardSettings(port=port))
    expect(page.locator("#state-cause")).to_have_text("bcid has restarted.")


def test_a_page_with_no_place_can_still_stop(served, visit, monkeypatch):
    page = visit(served, expected="503")
    monkeypatch.setattr(clients, "MOST_CLIENTS", 0)
    monkeypatch.setattr(clients, "_PLACE_KEPT_S", 0)
    expect(page.locator("#state-cause")).to_contain_text("Too many clients")
    button(page, "Stop").click()
    wait_for(lambda: served.state == "paused")


def test_the_decoder_switches_and_a_cued_test_is_scored(serve, visit):
    served = serve(test={"cues": 2})
    page = visit(served)
    for name, step in [("ica", "2"), ("adaptive", "0.25")]:
        button(page, name).click()
        expect(page.locator("#decoder")).to_have_text(f"{name}, every {step} s")
    button(page, "Start a cued test").click()
    expect(page.locator("#frame-state")).to_contain_text("Cue: ")
    expect(button(page, "ica")).to_be_disabled()
    expect(page.locator("#progress-count")).to_have_text("Finished, 2 of 2 cues")
    score = served.daemon.status()["last_mode"]
    expect(page.locator("#figures dd").first).to_have_text(f"{100 * score['accuracy']:.0f}%")
    cells = page.locator("#confusion td:not(:empty)").all_inner_texts()
    assert cells == [str(count) for row in score["confusion"] for count in row]
    button(page, "Start a cued test").click()
    button(page, "End the test").click()
    expect(button(page, "Start a cued test")).to_be_visible()


class HalfDoneScan(Mode):
    name, drives = "scan", False

    def status(self):
        return {"done": 4, "total": 8, "frequency_hz": 12.5, "remaining_s": 64.2}


def test_a_scan_shows_its_progress(serve, visit):
    page = visit(serve(make_mode=HalfDoneScan, robot={"driver": "none"}))
    expect(page.locator("#progress-count")).to_have_text("4 of 8 flickers")
    expect(page.locator("#figures dd")).to_have_text(["12.5 Hz", "1:05"])
    for idle_part in ("#test", "#decision", "#simulation"):
        expect(page.locator(idle_part)).to_be_hidden()


def test_names_stay_text_and_every_screen_keeps_stop_in_reach(served, visit):
    markup = "<img src=x onerror=alert(1)><b>" + "long" * 20
    montage = served.daemon.rig.engine.intake.pipeline.montage
    object.__setattr__(montage, "names", (markup, *montage.names[1:]))
    served.daemon.rig.faults.start(Fault("test", markup, f"`{markup}`", stops=False))
    page, backgrounds = visit(served), set()
    expect(page.locator("#channels b").first).to_have_text(markup)
    expect(page.locator("#warnings")).to_have_text(f"{markup} {markup}")
    for width, height, scheme in [(320, 640, "light"), (844, 390, "dark"), (1366, 768, "light")]:
        page.set_viewport_size({"width": width, "height": height})
        page.emulate_media(color_scheme=scheme)
        page.locator("#test").scroll_into_view_if_needed()
        expect(button(page, "Stop")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert len(backgrounds) == 2
