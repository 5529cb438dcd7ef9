"""The person at the controls: laps of the course, with a rest after each."""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from bcid.ports import Command, Pose
from bcid_drivers.simulated import track
from bcid_drivers.simulated.steering import LAG_S, next_gaze
from bcid_drivers.simulated.wheels import Wheels

REACTION_S = (0.25, 0.45)  # from seeing the need until the eyes are on another light
GIVES_UP_S = 120.0
STOP_GAZE_S = 3.0  # of each rest, where there is a light for `stop`
_TURNS_REMEMBERED = 9

Activity = Literal["waiting", "lap", "rest"]
Ending = Literal["goal", "given up", "cut short"]


@dataclass(frozen=True)
class Lap:
    """From the moment that the driver sets out, so a robot that will not start loses time."""

    began_s: float
    time_s: float
    bumps: int
    ending: Ending


@dataclass(frozen=True)
class View:
    """All that the driver sees."""

    pose: Pose
    speed_m_s: float
    turn_rad_s: float
    is_lit: bool


class Driver:
    """Steers as the demo's subject does, but reacts late, and learns how late the robot obeys."""

    def __init__(
        self, wheels: Wheels, has_stop: bool, rest_s: float, rng: np.random.Generator
    ) -> None:
        self.gaze: Command | None = None
        self.activity: Activity = "waiting"  # for the first flicker
        self.laps: list[Lap] = []
        self._wheels, self._has_stop, self._rest_s, self._rng = wheels, has_stop, rest_s, rng
        self._since_s = 0.0
        self._intent: tuple[Command | None, float] | None = None  # a gaze, and when it lands
        self._lags_s = deque([LAG_S + statistics.mean(REACTION_S)], _TURNS_REMEMBERED)
        self._ending_turn: tuple[float, float] | None = None  # its rate, and since when

    def act(self, view: View, now_s: float) -> None:
        self._follow_programme(view, now_s)
        self._learn_lag(view, now_s)
        if self._intent is None and (wish := self._wish(view, now_s)) != self.gaze:
            self._intent = (wish, now_s + self._rng.uniform(*REACTION_S))
            if self.gaze == ("left" if view.turn_rad_s > 0 else "right") and view.turn_rad_s:
                self._ending_turn = (view.turn_rad_s, now_s)
        if self._intent and now_s >= self._intent[1]:
            self.gaze, self._intent = self._intent[0], None

    def finish(self, now_s: float) -> None:
        if self.activity == "lap":
            self._end_lap("cut short", now_s)

    def _follow_programme(self, view: View, now_s: float) -> None:
        spent_s = now_s - self._since_s
        if self.activity == "lap":
            if view.pose.x_m >= track.FINISH_X_M:
                self._end_lap("goal", now_s)
            elif spent_s >= GIVES_UP_S:
                self._end_lap("given up", now_s)
        elif view.is_lit if self.activity == "waiting" else spent_s >= self._rest_s:
            self._wheels.restart()
            self.activity, self._since_s = "lap", now_s

    def _end_lap(self, ending: Ending, now_s: float) -> None:
        bumps = int(cast(dict[str, float], self._wheels.course_status()["run"])["bumps"])
        self.laps.append(Lap(self._since_s, now_s - self._since_s, bumps, ending))
        self.activity, self._since_s = "rest", now_s

    def _learn_lag(self, view: View, now_s: float) -> None:
        if self._ending_turn and not math.isclose(view.turn_rad_s, self._ending_turn[0]):
            self._lags_s.append(now_s - self._ending_turn[1])
            self._ending_turn = None

    def _wish(self, view: View, now_s: float) -> Command | None:
        if self.activity == "lap":
            lag_s = statistics.median(self._lags_s)
            return next_gaze(view.pose, view.speed_m_s, view.turn_rad_s, self.gaze, lag_s)
        is_stopping = self.activity == "rest" and now_s - self._since_s < STOP_GAZE_S
        return "stop" if is_stopping and self._has_stop else None
