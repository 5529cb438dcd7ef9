"""A two-wheeled robot whose motors run for a set time."""

import math
import threading
from collections.abc import Callable

from bcid.ports import Pose
from bcid_drivers.simulated.course import Course

_FULL_SPEED_M_S = 0.5  # a large motor with 56 mm wheels
_TRACK_M = 0.12


def velocity(left_percent: int, right_percent: int) -> tuple[float, float]:
    """Ahead in m/s, and to the left in rad/s."""
    left_m_s, right_m_s = (speed * _FULL_SPEED_M_S / 100 for speed in (left_percent, right_percent))
    return (left_m_s + right_m_s) / 2, (right_m_s - left_m_s) / _TRACK_M


class Wheels:
    def __init__(self, clock: Callable[[], float], left_port: int, right_port: int) -> None:
        self.course: Course | None = None  # with none, the floor has no edge
        self._clock = clock
        self._ports = (left_port, right_port)
        self._runs = dict.fromkeys(self._ports, (0, 0.0))  # (speed in per cent, when it ends)
        self._brakes = dict.fromkeys(self._ports, False)
        self._pose, self._pose_at_s = Pose(), clock()
        self._lock = threading.Lock()

    def run(self, ports: int, speed_percent: int, duration_s: float, brake: bool = False) -> None:
        with self._lock:
            self._update_pose()
            for port in self._ports:
                if port & ports:
                    self._runs[port] = (speed_percent, self._pose_at_s + duration_s)
                    self._brakes[port] = brake

    def speeds_percent(self) -> tuple[int, int]:
        """Of the left and the right motor, now."""
        with self._lock:
            return self._speeds_at(self._clock())

    def is_holding(self) -> bool:
        """Whether a motor stands under power, as a brake makes it do until the next command."""
        with self._lock:
            speeds = zip(self._brakes.values(), self._speeds_at(self._clock()), strict=True)
            return any(brake and not speed for brake, speed in speeds)

    def pose(self) -> Pose:
        with self._lock:
            self._update_pose()
            return self._pose

    def course_status(self) -> dict[str, object]:
        with self._lock:
            self._update_pose()
            return self.course.status() if self.course else {}

    def restart(self) -> None:
        """Put the robot back at the start."""
        with self._lock:
            self._update_pose()
            self._pose = self.course.restart() if self.course else Pose()

    def _speeds_at(self, time_s: float) -> tuple[int, int]:
        left, right = (speed if time_s < end_s else 0 for speed, end_s in self._runs.values())
        return left, right

    def _update_pose(self) -> None:
        now_s = self._clock()
        for until_s in sorted({now_s, *(end_s for _, end_s in self._runs.values())}):
            if self._pose_at_s < until_s <= now_s:
                rates = velocity(*self._speeds_at(self._pose_at_s))
                ahead_m, turn_rad = (rate * (until_s - self._pose_at_s) for rate in rates)
                midway_rad = self._pose.heading_rad + turn_rad / 2
                pose = Pose(
                    self._pose.x_m + ahead_m * math.cos(midway_rad),
                    self._pose.y_m + ahead_m * math.sin(midway_rad),
                    self._pose.heading_rad + turn_rad,
                )
                if self.course:
                    pose = self.course.travel(self._pose, pose, self._pose_at_s, until_s)
                self._pose, self._pose_at_s = pose, until_s
