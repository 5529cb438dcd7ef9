"""Runs on the track: walls stop the robot, and the goal ends a run and scores it."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

from bcid.ports import Pose
from bcid_drivers.simulated import track

REST_S = 5.0  # in the goal, before the robot is put back at the start
_STEP_M = 0.002
_CLEAR_M = 0.02  # the robot must get so far from the wall before another bump counts


@dataclass(frozen=True)
class Score:
    time_s: float = 0.0
    path_m: float = 0.0
    bumps: int = 0

    def rounded(self) -> dict[str, float]:
        return {name: round(value, 2) for name, value in asdict(self).items()}


class Course:
    """A run begins with the robot's first move. `Wheels` calls it under its own lock."""

    def __init__(
        self, speed_m_s: float, turn_rad_s: float, on_goal: Callable[[dict[str, object]], None]
    ) -> None:
        fastest = track.fastest_route(speed_m_s, turn_rad_s)
        self._best = Score(fastest.time_s(speed_m_s, turn_rad_s), track.shortest_route().length_m)
        self._on_goal = on_goal
        self._result: Score | None = None  # of the last run that reached the goal
        self._number = 0
        self.restart()

    def restart(self) -> Pose:
        self._number += 1
        self._score = Score()
        self._began_s: float | None = None
        self._ended_s: float | None = None
        self._is_touching = False
        return Pose()

    def travel(self, start: Pose, end: Pose, from_s: float, until_s: float) -> Pose:
        """Where the robot really gets to, when its wheels would take it from `start` to `end`."""
        if self._ended_s is not None:
            return self.restart() if until_s - self._ended_s >= REST_S else start
        if self._began_s is None and end == start:
            return start
        began_s = self._began_s = from_s if self._began_s is None else self._began_s
        pose, share = self._advance(start, end)
        path_m = self._score.path_m + math.hypot(pose.x_m - start.x_m, pose.y_m - start.y_m)
        has_arrived = pose.x_m >= track.FINISH_X_M
        now_s = from_s + share * (until_s - from_s) if has_arrived else until_s
        self._score = replace(self._score, time_s=now_s - began_s, path_m=path_m)
        if has_arrived:
            self._ended_s, self._result = now_s, self._score
            self._on_goal({**self._score.rounded(), "best": self._best.rounded()})
        return pose

    def status(self) -> dict[str, object]:
        state = "ready" if self._began_s is None else "running"
        return {
            "outline": [list(point) for point in track.OUTLINE],
            "goal": [list(point) for point in track.GOAL],
            "robot_radius_m": track.ROBOT_RADIUS_M,
            "number": self._number,
            "state": state if self._ended_s is None else "finished",
            "run": self._score.rounded(),
            "result": self._result.rounded() if self._result else None,
            "best": self._best.rounded(),
        }

    def _advance(self, start: Pose, end: Pose) -> tuple[Pose, float]:
        """As far as a wall or the goal lets it, and what share of the way that is."""
        along_m, across_m = end.x_m - start.x_m, end.y_m - start.y_m
        n_steps = math.ceil(math.hypot(along_m, across_m) / _STEP_M)
        pose = replace(start, heading_rad=end.heading_rad)
        for step in range(1, n_steps + 1):
            share = step / n_steps
            x_m, y_m = start.x_m + share * along_m, start.y_m + share * across_m
            clearance_m = track.clearance_m(x_m, y_m)
            if clearance_m < 0:
                self._score = replace(
                    self._score, bumps=self._score.bumps + (not self._is_touching)
                )
                self._is_touching = True
                return pose, share
            self._is_touching &= clearance_m < _CLEAR_M
            pose = replace(pose, x_m=x_m, y_m=y_m)
            if x_m >= track.FINISH_X_M:
                return pose, share
        return pose, 1.0
