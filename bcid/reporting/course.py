"""A run on the course, in words."""

from collections.abc import Mapping
from typing import Any


def result_text(result: Mapping[str, Any]) -> str:
    best, bumps = result["best"], result["bumps"]
    return (
        f"{result['time_s']:.1f} s, {result['path_m']:.2f} m and {bumps} bump{'s' * (bumps != 1)} "
        f"(the best possible: {best['time_s']:.1f} s, {best['path_m']:.2f} m and none)."
    )
