"""The virtual robot's course, through the real EV3 driver and its bytes."""

import math
import random

import pytest

from bcid.common.paths import shipped
from bcid.ports import ALL_MOTIONS, Context, Pose
from bcid.subject.load import load_subject
from bcid.subject.model import RecordingSettings
from bcid_drivers.simulated import track
from bcid_drivers.simulated.course import REST_S
from bcid_drivers.simulated.robot import SimulatedRobot
from bcid_drivers.simulated.steering import next_gaze
from tests.lockstep import Lockstep
from tests.support import FakeClock

SPEED_M_S, TURN_RAD_S = 0.15, 1.25  # at the default 30% and 15%


class Driver:
    def __init__(self, course=True, frame="none", **settings):
        self.clock, self.results = FakeClock(), []
        context = Context(clock=self.clock, frame_driver=frame)
        self.scene = context.scene
        self.scene.on_goal = self.results.append
        self.robot = SimulatedRobot(
            SimulatedRobot.Settings(driver="simulated", course=course, **settings), context
        )
        self.robot.open()

    def go(self, motion, seconds):
        while seconds > 1e-9 and not self.results:
            self.robot.move(motion, 0.5)
            self.clock.now_s += min(seconds, 0.4)
            seconds -= 0.4
        self.robot.stop()

    def turn_to(self, heading_rad):
        turn_rad = heading_rad - self.scene.pose().heading_rad
        self.go("left" if turn_rad > 0 else "right", abs(turn_rad) / TURN_RAD_S)

    def visit(self, *points):
        for x_m, y_m in points:
            pose = self.scene.pose()
            self.turn_to(math.atan2(y_m - pose.y_m, x_m - pose.x_m))
            self.go("forward", math.hypot(x_m - pose.x_m, y_m - pose.y_m) / SPEED_M_S)

    @property
    def run(self):
        return self.scene.course()["run"]


def test_a_run_is_scored_from_its_first_move_to_the_goal():
    driver = Driver()
    driver.clock.now_s += 60
    driver.visit((0.85, 0), (0.85, -1.6), (1.7, -1.6))
    (result,) = driver.results
    assert result["path_m"] == pytest.approx(0.85 + 1.6 + 0.65, abs=0.01)
    assert result["time_s"] == pytest.approx(3.1 / SPEED_M_S + math.pi / TURN_RAD_S, abs=0.03)
    assert (result["bumps"], driver.scene.course()["state"]) == (0, "finished")
    driver.clock.now_s += REST_S
    course = driver.scene.course()
    assert (course["state"], course["result"]["path_m"]) == ("ready", result["path_m"])
    assert driver.scene.pose().x_m == 0 and len(driver.results) == 1


def test_a_wall_stops_the_robot_and_each_contact_is_one_bump():
    driver = Driver()
    driver.go("forward", 20)
    assert driver.scene.pose().x_m == pytest.approx(1.2 - track.ROBOT_RADIUS_M, abs=0.003)
    assert (driver.run["bumps"], driver.run["path_m"]) == (1, pytest.approx(1.12, abs=0.01))
    driver.visit((0.9, 0), (1.5, 0))
    assert driver.run["bumps"] == 2
    driver.scene.restart_course()
    assert driver.run == {"time_s": 0, "path_m": 0, "bumps": 0}


def test_a_wall_stops_a_reversing_robot_too_and_it_can_back_away_from_one():
    driver = Driver()
    driver.go("back", 5)
    assert driver.scene.pose().x_m == pytest.approx(track.ROBOT_RADIUS_M - 0.25, abs=0.003)
    assert (driver.run["bumps"], driver.run["path_m"]) == (1, pytest.approx(0.17, abs=0.01))
    driver.go("forward", 20)
    driver.go("back", 2)
    assert driver.scene.pose().x_m == pytest.approx(1.12 - 2 * SPEED_M_S, abs=0.003)
    assert driver.run["bumps"] == 2


def test_no_drive_gets_through_a_wall():
    driver, chance = Driver(speed_percent=100), random.Random(0)
    for _ in range(400):
        driver.go(chance.choice(ALL_MOTIONS), chance.uniform(0, 1.5))
        x_m, y_m = (pose := driver.scene.pose()).x_m, pose.y_m
        assert track.clearance_m(x_m, y_m) >= 0
        assert -0.25 < x_m < 1.8 and -1.95 < y_m < 0.35
        assert not (x_m < 0.5 and y_m < -0.35) and not (x_m > 1.2 and y_m > -1.25)
    assert driver.run["bumps"] > 5


@pytest.mark.parametrize("measure", ["time_s", "path_m"])
def test_a_search_comes_close_to_the_best_possible_and_never_beats_it(measure):
    def score(points):
        driver = Driver()
        driver.visit(*points)
        return driver.results[0][measure] if driver.results else math.inf

    chance = random.Random(0)
    points = [(0.58, -0.29), (1.12, -1.31), (1.6, -1.5)]
    lowest = score(points)
    for _ in range(60):
        tried, index = list(points), chance.randrange(3)
        tried[index] = tuple(v + chance.gauss(0, (0.01, 0.01, 0.1)[index]) for v in tried[index])
        if (value := score(tried)) <= lowest:
            points, lowest = tried, value
    best = Driver().scene.course()["best"][measure]
    assert best <= lowest < 1.02 * best


@pytest.mark.parametrize(("course", "frame"), [(None, "arduino"), (False, "screen")])
def test_without_a_course_the_floor_has_no_edge(course, frame):
    driver = Driver(course, frame)
    driver.go("forward", 20)
    assert driver.scene.course is None and driver.scene.pose().x_m == pytest.approx(3)


def test_the_demos_subject_drives_to_the_goal():
    subject = load_subject(shipped("configs") / "demo.yaml")
    daemon = Lockstep(subject.changed(recording=RecordingSettings(enabled=False)))
    daemon.until(lambda: daemon.scene.course()["result"], 150)
    course = daemon.status()["simulation"]["course"]
    assert course["result"]["path_m"] < 2 * course["best"]["path_m"]
    assert course["result"]["time_s"] < 3 * course["best"]["time_s"]


def test_the_subject_does_not_fight_a_turn_that_is_about_to_end():
    past_the_aim = Pose(heading_rad=-0.4)
    assert next_gaze(past_the_aim, 0, -0.5, "forward") == "forward"
    assert next_gaze(Pose(heading_rad=-1), 0, 0, "forward") == "left"


def test_a_subject_who_expects_less_lag_holds_a_turn_for_longer():
    nearly_there = Pose(heading_rad=0.3)
    assert next_gaze(nearly_there, 0, -0.5, "right") == "forward"
    assert next_gaze(nearly_there, 0, -0.5, "right", lag_s=0.3) == "right"
