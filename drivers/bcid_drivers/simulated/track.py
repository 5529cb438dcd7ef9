"""The course's shape, and the best that a robot can do on it.

The robot starts at the origin and faces along x. The track bends right, and then left.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

Point = tuple[float, float]  # x and y in metres

ROBOT_RADIUS_M = 0.08
FINISH_X_M = 1.5
_FIRST_CORNER, _SECOND_CORNER = (0.5, -0.35), (1.2, -1.25)
_LAST_WALL_Y_M = -1.95
OUTLINE: tuple[Point, ...] = (
    (-0.25, 0.35),
    (1.2, 0.35),
    _SECOND_CORNER,
    (1.8, -1.25),
    (1.8, _LAST_WALL_Y_M),
    (0.5, _LAST_WALL_Y_M),
    _FIRST_CORNER,
    (-0.25, -0.35),
)
GOAL: tuple[Point, Point] = ((FINISH_X_M, -1.25), (1.8, _LAST_WALL_Y_M))  # opposite corners
_HEADINGS_TRIED = 500


@dataclass(frozen=True)
class Route:
    """Three straight legs, joined by an arc round each corner."""

    headings_rad: tuple[float, float, float]  # of its straight legs
    legs_m: tuple[float, float, float]

    @property
    def length_m(self) -> float:
        return sum(self.legs_m) + ROBOT_RADIUS_M * _turning_rad(self.headings_rad)

    def time_s(self, speed_m_s: float, turn_rad_s: float) -> float:
        """The robot turns on the spot, so driving and turning add up."""
        return self.length_m / speed_m_s + _turning_rad((0, *self.headings_rad)) / turn_rad_s


def clearance_m(x_m: float, y_m: float) -> float:
    """Between a robot there and the nearest wall."""
    walls = pairwise((*OUTLINE, OUTLINE[0]))
    return min(_distance_m(x_m, y_m, *wall) for wall in walls) - ROBOT_RADIUS_M


def aim(x_m: float, y_m: float) -> Point:
    """A point in plain view from there, and further along the middle of the track."""
    if y_m < _SECOND_CORNER[1] - 0.15:
        return (2.2, -1.6)
    return (0.85, -1.7) if x_m > _FIRST_CORNER[0] + 0.15 or y_m < -0.35 else (1.0, -0.1)


def shortest_route() -> Route:
    return _route(0.0)


def fastest_route(speed_m_s: float, turn_rad_s: float) -> Route:
    """It crosses the line at a slant, as that saves more in turning than it costs in length."""
    middle_rad = shortest_route().headings_rad[1]
    routes = (_route(middle_rad * step / _HEADINGS_TRIED) for step in range(_HEADINGS_TRIED))
    return min(filter(_ends_clear, routes), key=lambda route: route.time_s(speed_m_s, turn_rad_s))


def _route(last_rad: float) -> Route:
    first_rad, first_m = _tangent((0, 0), _FIRST_CORNER, ROBOT_RADIUS_M)
    middle_rad, middle_m = _tangent(_FIRST_CORNER, _SECOND_CORNER, -2 * ROBOT_RADIUS_M)
    last_m = (FINISH_X_M - _leaving(last_rad)[0]) / math.cos(last_rad)
    return Route((first_rad, middle_rad, last_rad), (first_m, middle_m, last_m))


def _tangent(start: Point, corner: Point, left_m: float) -> tuple[float, float]:
    """The heading and length of a leg that passes so far to the left of `corner`."""
    span_m = math.dist(start, corner)
    bearing_rad = math.atan2(corner[1] - start[1], corner[0] - start[0])
    return bearing_rad + math.asin(left_m / span_m), math.sqrt(span_m**2 - left_m**2)


def _leaving(heading_rad: float) -> Point:
    """Where the last leg leaves the second corner."""
    x_m, y_m = _SECOND_CORNER
    return (
        x_m + ROBOT_RADIUS_M * math.sin(heading_rad),
        y_m - ROBOT_RADIUS_M * math.cos(heading_rad),
    )


def _ends_clear(route: Route) -> bool:
    heading_rad = route.headings_rad[-1]
    end_y_m = _leaving(heading_rad)[1] + route.legs_m[-1] * math.sin(heading_rad)
    return end_y_m >= _LAST_WALL_Y_M + ROBOT_RADIUS_M


def _turning_rad(headings_rad: tuple[float, ...]) -> float:
    return sum(abs(after - before) for before, after in pairwise(headings_rad))


def _distance_m(x_m: float, y_m: float, start: Point, end: Point) -> float:
    """Every wall runs along an axis."""
    (low_x, high_x), (low_y, high_y) = (sorted(pair) for pair in zip(start, end, strict=True))
    return math.hypot(max(low_x - x_m, 0, x_m - high_x), max(low_y - y_m, 0, y_m - high_y))
