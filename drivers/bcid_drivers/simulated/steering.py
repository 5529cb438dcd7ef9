"""Where a simulated subject looks, to drive the course."""

import math
from typing import Literal

from bcid.ports import Gaze, Pose
from bcid_drivers.simulated import track

Steering = Literal["left", "right", "forward", "stop"]  # the targets that the course needs

LAG_S = 1.2  # the robot goes on for about so long after the gaze has moved
_OFF_COURSE_RAD = math.radians(35)
_NEAR_M = 0.01


def next_gaze(
    pose: Pose, speed_m_s: float, turn_rad_s: float, gaze: Gaze | None, lag_s: float = LAG_S
) -> Steering:
    """Like a practised driver, they steer by where the robot will be once it obeys."""
    if pose.x_m >= track.FINISH_X_M:
        return "stop"
    x_m, y_m = _ahead(pose, speed_m_s * lag_s)
    aim_x_m, aim_y_m = track.aim(x_m, y_m)
    bearing_rad = math.atan2(aim_y_m - y_m, aim_x_m - x_m)
    error_rad = math.remainder(bearing_rad - pose.heading_rad - turn_rad_s * lag_s, math.tau)
    turn: Steering = "left" if error_rad > 0 else "right"
    if turn_rad_s * error_rad < 0:
        return "forward"  # to fight a turn that is about to end would only swing it back
    is_blocked = not turn_rad_s and track.clearance_m(*_ahead(pose, _NEAR_M)) < 0
    if gaze == turn or is_blocked or abs(error_rad) > _OFF_COURSE_RAD:
        return turn
    return "forward"


def _ahead(pose: Pose, distance_m: float) -> track.Point:
    return (
        pose.x_m + distance_m * math.cos(pose.heading_rad),
        pose.y_m + distance_m * math.sin(pose.heading_rad),
    )
