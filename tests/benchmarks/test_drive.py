"""Short closed-loop drives on real EEG, through the whole daemon."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from bcid.ports import Context, Display
from bcid_drivers.simulated import track
from bcid_drivers.simulated.frame import SimulatedFrame, VirtualFrame
from benchmarks.drive.__main__ import main
from benchmarks.drive.loop import Plan, drive, perfect_drive, subject_of
from benchmarks.drive.people import load_people
from tests.lockstep import simulated_subject
from tests.support import FakeClock


def test_the_best_possible_lap_is_near_that_of_the_geometry():
    robot = {"driver": "simulated", "course": True, "turn_speed_percent": 6}
    figures = perfect_drive(simulated_subject(robot=robot), Plan(minutes=2)).figures
    fastest_s = track.fastest_route(0.15, 0.5).time_s(0.15, 0.5)
    assert fastest_s < figures["lap_s"] < 1.5 * fastest_s
    assert (figures["laps"], figures["bumps_a_lap"], figures["obeyed_percent"]) == (3, 0, 100)


def test_recorded_gazes_reach_the_goal_and_their_reuse_trips_no_guard(shared_data):
    (person,) = load_people(["exoskeleton-7"], data=shared_data)
    few = [piece for n, piece in enumerate(person.pieces) if n % 4 == 0]
    done = drive(replace(person, pieces=tuple(few)), Plan(minutes=1.5))
    assert done.figures["laps"] >= 1 and done.figures["eeg_reuse"] > 1
    assert "signal" not in done.faults_s


def test_the_person_answers_only_lights_that_are_lit(shared_data, monkeypatch):
    (person,) = load_people(["mumtaz-HS24"], data=shared_data)
    plan = Plan(minutes=0.5, settings=(("frame.listen_s", 2),))
    assert subject_of(person, plan).listen_s == 2
    assert drive(person, plan).figures["obeyed_forward_percent"] > 40
    lights = VirtualFrame.lights

    def forward_has_burnt_out(frame):
        left_hz, right_hz, _, stop_hz = lights(frame).frequencies_hz
        return Display((left_hz, right_hz, 0.0, stop_hz))

    monkeypatch.setattr(VirtualFrame, "lights", forward_has_burnt_out)
    assert drive(person, plan).figures["obeyed_forward_percent"] < 5


def test_a_seed_gives_the_same_drive_again_for_comparison(shared_data, tmp_path):
    def run(name, *more):
        options = ["--minutes", "0.4", "--data", shared_data, "--json", tmp_path / name, *more]
        result = CliRunner().invoke(main, ["mumtaz-HS24", *map(str, options)])
        assert result.exit_code == 0, result.output
        return json.loads((tmp_path / name).read_text())["drives"], result.output

    first, _ = run("first")
    again, output = run("again", "--against", tmp_path / "first")
    assert first == again != run("other", "--seed", 1)[0]
    assert "Simulated" in output and "| mumtaz-HS24 | 0 → 0 |" in output


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("nobody", "There is no set 'nobody'"),
        ("epoc-1", "Choose from epoc-2,"),
        ("epoc-2 --set targets.left=15", "no recorded gaze at 15 Hz"),
        ("mumtaz-HS24 --set decoder.caution", "KEY=VALUE"),
        ("mumtaz-HS24 --set robot.course=false", "needs the simulated devices and the course"),
        ("mumtaz-HS24 --against nothing.json", "holds no drives"),
    ],
)
def test_a_mistake_is_named(shared_data, options, cause):
    result = CliRunner().invoke(main, [*options.split(), "--data", str(shared_data)])
    assert result.exit_code and cause in result.output


def test_a_simulated_led_keeps_its_phase_for_as_long_as_it_is_lit():
    clock = FakeClock()
    frame = SimulatedFrame(SimulatedFrame.Settings(driver="simulated"), Context(clock=clock))
    frame.open()
    for frequency_hz, phase_cycles in [(13, 0.3), (13, 0.6), (12, 0.8), (0, 0), (13, 0.3)]:
        frame.show(Display.of({"left": frequency_hz}))
        clock.now_s += 0.1
        assert frame.device.phases_cycles() == pytest.approx((phase_cycles, 0, 0, 0))
