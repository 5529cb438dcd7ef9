"""Targets with any names, their labels, and the places of their lights."""

import json
from pathlib import Path

import pytest
from rich.console import Console

from bcid.cli.live_view import picture
from bcid.errors import InputError
from bcid.live.modes.cued import CuedTest
from bcid.recording.own.read import read_run
from bcid.study.replay import replay_run
from bcid.subject.load import parse_subject
from tests.lockstep import Lockstep, Troubled, simulated_subject

FREQUENCIES_HZ = [7, 8.5, 10, 11.5, 13, 14.5, 16, 17.5, 19, 20.5, 22, 23.5, 27]


def parse(targets, more=""):
    return parse_subject(f"subject: s\nchannels: [1]\ntargets: {targets}\n{more}", Path("s.yaml"))


def numbered(count):
    return {f"t{n}": hz for n, hz in enumerate(FREQUENCIES_HZ[:count])}


def test_names_stay_as_written_and_in_order():
    subject = parse("{yes: 13, no: '8,57 Hz', 2: 17, 007: {hz: 21, label: <b>Öl</b>}, Left: 15}")
    assert subject.targets_hz == {"yes": 13, "no": 8.57, "2": 17, "007": 21, "left": 15}
    assert list(subject.labels.values()) == ["yes", "no", "2", "<b>Öl</b>", "left"]


@pytest.mark.parametrize(
    ("targets", "places"),
    [
        ("{stop: 13, left: 17}", ["stop", "left"]),
        ("{yes: 13, no: 17}", ["left", "right"]),
        ("{lamp: 13, left: 17, back: 21}", ["right", "left", "stop"]),
        ("{back: 13, stop: 17}", ["left", "stop"]),
        ("{forward: 13, a: {hz: 17, led: Top}}", ["left", "forward"]),
        (numbered(6), ["left", "right", "forward", "stop", "5", "6"]),
    ],
)
def test_each_light_has_its_own_place(targets, places):
    subject = parse(targets)
    assert list(subject.places.values()) == places
    display = subject.display(cue=list(subject.targets)[-1])
    assert [display.hz_at(place) for place in places] == list(subject.targets_hz.values())
    assert display.cue == places[-1]


@pytest.mark.parametrize(
    ("targets", "more", "expected"),
    [
        ("{}", "", "has 0. Give 1 to 12"),
        (numbered(13), "", "has 13. Give 1 to 12"),
        (numbered(5), "frame: simulated", "only 4 lights.*frame: screen"),
        ("{Idle: 13}", "", "targets.Idle: `idle` means that no target is chosen"),
        ("{Yes: 13, yes: 17}", "", "the same name"),
        ('{"a\\tb": 13}', "", "control character"),
        ("{'': 13}", "", "Write 1 to 40"),
        ("{a: {hz: 13, label: " + "x" * 41 + "}}", "", "targets.a.label: has 41"),
        ("{a: fast}", "", "targets.a: 'fast' is not a number"),
        ("{a: {label: A}}", "", "targets.a.hz: is missing"),
        ("{a: {hz: 13, lable: A}}", "", "Did you mean `label`"),
        ("{a: {hz: 13, led: middle}}", "", "'top' or 'bottom'"),
        ("{a: {hz: 13, led: top}, b: {hz: 17, led: top}}", "", "two of them have `led: top`"),
        (numbered(4) | {"a": {"hz": 27, "led": "top"}}, "", "only up to 4"),
    ],
)
def test_a_mistake_is_named(targets, more, expected):
    with pytest.raises(InputError, match=f"line 3.*{expected}"):
        parse(targets, more)


@pytest.mark.parametrize(
    ("targets", "more", "expected"),
    [
        ("{left: 13, foward: 17}", "robot: simulated", "Did you mean `forward`"),
        ("{yes: 13, no: 17}", "robot: simulated", "will never move"),
        ("{lamp: 13}", "decoder: cca", "always chosen"),
        ("{yes: 13, foward: 17}", "", None),
        ("{left: 13, lamp: 17, back: 21}", "robot: simulated\ndecoder: adaptive", None),
    ],
)
def test_a_likely_slip_is_a_warning(targets, more, expected, caplog):
    parse(targets, more)
    assert expected in caplog.text if expected else not caplog.text


def test_a_selection_is_an_action_that_moves_nothing_and_replays(tmp_path):
    targets = {"forward": 21, "[red]a": {"hz": 13, "label": "[/b] Lamp", "led": "bottom"}}
    daemon = Troubled(targets=targets, recording={"folder": str(tmp_path), "keep_free_mb": 0})
    daemon.until(lambda: daemon.moving)
    daemon.scene.chosen_gaze = "[red]a"
    daemon.run(3)
    status = daemon.status()
    assert status["decision"]["action"] == "[red]a" and not daemon.moving
    assert status["frame"]["lit"] == {"forward": 21, "[red]a": 13}
    assert status["lights"][1] == {"name": "[red]a", "label": "[/b] Lamp", "hz": 13, "place": 3}
    with (console := Console(width=100)).capture() as shown:
        console.print(picture(status | {"dashboard": None}))
    assert "[/b] Lamp 13 Hz" in shown.get()
    daemon.set("pause", True)
    daemon.run(2)
    daemon.finish()
    run = read_run(next(tmp_path.iterdir()))
    assert run.subject.targets == daemon.rig.subject.targets
    assert list(replay_run(run, run.subject)) == daemon.decisions
    assert daemon.decisions[-1].reason == "not_permitted"


@pytest.mark.parametrize(("count", "frame"), [(1, "simulated"), (3, "simulated"), (12, "none")])
def test_a_cued_test_scores_any_targets(count, frame, tmp_path):
    subject = simulated_subject(
        targets=numbered(count),
        frame={"driver": frame, "listen_s": 0},
        robot="none",
        decoder={"name": "fbcca", "step_s": 2},
        source={"driver": "simulated", "response": 5},
        test={"cues": 12},
        recording={"folder": str(tmp_path), "keep_free_mb": 0},
    )
    daemon = Lockstep(subject, CuedTest)
    daemon.until(lambda: daemon.ended, 60)
    daemon.finish()
    result = json.loads(next(tmp_path.glob("*.json")).read_text())
    assert result["targets"] == list(numbered(count))
    assert result["accuracy"] > 0.8


def test_a_robot_that_cannot_reverse_says_so_and_stands():
    daemon = Troubled(targets={"forward": 21, "back": 13})
    daemon.rig.devices.robot.motions = ("left", "right", "forward")
    daemon.until(lambda: daemon.moving)
    daemon.scene.chosen_gaze = "back"
    daemon.run(3)
    status = daemon.status()
    assert (status["state"], status["decision"]["command"]) == ("driving", "back")
    assert not daemon.moving
    assert "cannot move `back`" in status["faults"][0]["cause"]
