"""Commands as a user gives them, with the page as the frame."""

import contextlib
import json
import subprocess
import threading
import time
import uuid

import numpy as np
import pytest
from playwright.sync_api import expect

from bcid.live.pause import PauseFiles
from bcid.live.requests.client import NotRunning, ask, find_sockets
from bcid.ports import Display
from bcid.recording.own.read import read_part
from bcid_drivers.simulated.sight import Sight
from bcid_drivers.simulated.subject import SimulatedSubject
from tests.live_support import LABELS
from tests.lockstep import subject_file
from tests.support import BCID, bcid, wait_for
from tests.web.stimulus import SCREEN


@contextlib.contextmanager
def headset(seen):
    """A simulated subject on a real LSL stream that has no labels. Gives the stream's name.

    `seen` takes the samples' times, and gives the frequency in view and perhaps its phases.
    """
    import pylsl

    name, ended = uuid.uuid4().hex, threading.Event()
    info = pylsl.StreamInfo(name, "EEG", len(LABELS), 256, "double64", name)
    info.set_channel_units("microvolts")
    outlet, person = pylsl.StreamOutlet(info), SimulatedSubject(3, response=2, labels=LABELS)

    def play():
        began_s, sent = time.monotonic(), 0
        while not ended.wait(0.04):
            due = int((time.monotonic() - began_s) * 256)
            times_s = began_s + np.arange(sent, due) / 256
            eeg = np.ascontiguousarray(person.eeg(due - sent, *seen(times_s)).T)
            outlet.push_chunk(eeg, times_s.tolist())
            sent = due

    thread = threading.Thread(target=play, daemon=True)
    thread.start()
    try:
        yield name
    finally:
        ended.set()
        thread.join(5)


def events_in(folder):
    return [event for path in sorted(folder.rglob("*.xdf")) for event in read_part(path).events]


@pytest.mark.timeout(400)
def test_a_subject_who_sees_the_page_drives_the_course_to_its_goal(serve, stimulus, tmp_path):
    served, gaze, sight = None, None, Sight()

    def seen(times_s):
        """Only what the page says that it has drawn reaches their eyes."""
        nonlocal gaze
        frame = served and served.daemon.rig.devices.frame
        report = frame and frame._report
        if not (report and any(report.frequencies_hz) and len(times_s)):
            return (None,)
        gaze = served.daemon.rig.scene.next_gaze(gaze)
        sight.note(Display(report.frequencies_hz), frame.phases(), times_s[-1])
        return sight.flicker(gaze, times_s)

    with headset(seen) as name:
        served = serve(
            **SCREEN | {"frame": {"driver": "screen", "listen_s": 2}},
            source={"driver": "lsl", "name": name, "labels": list(LABELS)},
            robot={"driver": "simulated", "turn_speed_percent": 6},
            recording={"folder": str(tmp_path), "keep_free_mb": 0},
        )
        screen = stimulus(served.daemon.stimulus_url, hz=75, dropped=0.02).start()
        course = served.daemon.rig.scene.course
        result = wait_for(lambda: time.sleep(0.2) or course()["result"], 300)
        expect(screen.page.locator("#scores")).to_contain_text(f"{result['path_m']:.2f} m")
        status = served.daemon.status()
        served.close()
    assert (status["decoder"], status["source"]["unit_v"]) == ("adaptive", 1e-6)
    events = events_in(tmp_path)
    (goal,) = (event for event in events if event["event"] == "course")
    assert goal.items() >= result.items() and goal["time_s"] > goal["best"]["time_s"]
    frame = next(event for event in events if event["event"] == "frame")
    assert (frame["driver"], frame["refresh_hz"]) == ("screen", pytest.approx(75, abs=0.1))
    assert any(event["event"] == "dark" and event["dark"] for event in events)


@contextlib.contextmanager
def running(*words):
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE) | {"stderr": subprocess.STDOUT}
    with subprocess.Popen([*BCID, *map(str, words)], text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def stimulus_address():
    def address():
        with contextlib.suppress(json.JSONDecodeError, NotRunning):
            sockets = find_sockets()
            return sockets and ask(sockets[0], {"command": "status"})["stimulus"]

    return wait_for(address, 60)


def test_the_scan_keeps_to_what_a_usual_screen_shows(stimulus, tmp_path):
    scan = {"low_hz": 21, "step_hz": 6, "wait_s": 0, "on_s": 2, "off_s": 0.5}
    config = subject_file(
        tmp_path,
        **SCREEN,
        dashboard={"port": 0},
        scan=scan,
        recording={"folder": str(tmp_path), "keep_free_mb": 0},
        source={"driver": "simulated", "response": 12},
    )
    with running("scan", config) as process:
        stimulus(stimulus_address()).start()
        output = process.communicate("", timeout=120)[0]
    assert "ends at 29.5 Hz" in output and "2 of 2 frequencies gave a clear response" in output
    trials = [event for event in events_in(tmp_path) if event["event"] == "trial"]
    assert sorted(trial["frequency_hz"] for trial in trials) == [21, 27]


def test_a_scan_that_goes_too_high_is_refused_before_it_starts(stimulus, tmp_path):
    config = subject_file(tmp_path, **SCREEN, dashboard={"port": 0})
    with running("scan", config, "--high", 35):
        screen = stimulus(stimulus_address()).start()
        expect(screen.page.locator("#text")).to_contain_text("cannot show 30 Hz or more")


@pytest.mark.parametrize(
    ("refresh_hz", "verdict"),
    [(60, "39.0 Hz, which is a harmonic of left"), (40, "cannot show 21 Hz")],
)
def test_the_doctor_measures_the_screen(stimulus, tmp_path, refresh_hz, verdict):
    PauseFiles("s01").pause()  # as Space leaves it, at the end of a drive
    config = subject_file(tmp_path, **SCREEN, dashboard={"port": 0}, source="none", robot="none")
    with running("doctor", config) as process:
        process.stdin.write("yes\n")
        process.stdin.flush()
        offer = next(line for line in process.stdout if "press Start" in line)
        screen = stimulus(offer.split()[-1], hz=refresh_hz)
        expect(screen.page.locator("#reason")).to_contain_text("paused")
        screen.start()
        wait_for(lambda: not screen.is_dark())
        output = process.stdout.read()
    assert f"refreshes at {refresh_hz}.0 Hz, and 0.0% of frames were late" in output
    assert verdict in output and ("every target" in output) == (refresh_hz == 60)


def test_the_doctor_blinks_freely_named_targets(stimulus, tmp_path):
    targets = {name: 12.3 + 0.9 * index for index, name in enumerate("abcdef")}
    sections = {"dashboard": {"port": 0}, "source": "none", "robot": "none", "targets": targets}
    with running("doctor", subject_file(tmp_path, **SCREEN, **sections)) as process:
        process.stdin.write("yes\n")
        process.stdin.flush()
        offer = next(line for line in process.stdout if "press Start" in line)
        screen = stimulus(offer.split()[-1]).start()
        expect(screen.page.locator(".target:visible bdi")).to_have_text(list(targets))
        wait_for(lambda: screen.page.evaluate("monitor.levels().every(Boolean)"))
        assert "It can show every target" in process.stdout.read()


def test_the_doctor_asks_about_no_wires_of_a_screen(tmp_path):
    with headset(lambda times_s: (None,)) as name:
        source = {"driver": "lsl", "name": name, "labels": list(LABELS)}
        config = subject_file(tmp_path, **SCREEN, dashboard={"port": 0}, source=source)
        output = bcid("doctor", config, input="no\n").stdout
    assert "It stays dark" in output and "pick-up" not in output
