"""A daemon's status in words."""

import math
from typing import Any

from bcid.cli.logs import printable
from bcid.reporting.course import result_text


def device_lines(status: dict[str, Any]) -> dict[str, str]:
    source, frame, robot = status["source"], status["frame"], status["robot"]
    channels = (
        f"{channel['name']} ({channel['defect']})" if channel["defect"] else channel["name"]
        for channel in source["channels"]
    )
    lit = "flickering" if frame["lit"] else "dark"
    battery = f", battery {robot['battery']['volts']:.1f} V" if robot["battery"] else ""
    details = {
        "source": f"{source['rate_hz'] or 0:g} Hz, {' '.join(channels)}",
        "frame": f"{lit}, cue {frame['cue']}" if frame["cue"] else lit,
        "robot": f"{robot['motion'] or 'standing'}{battery}",
    }
    if refresh_hz := frame.get("refresh_hz"):
        details["frame"] += f", {refresh_hz:.0f} Hz refresh, {frame['late_frames']} late frames"
    if source["lost_samples"]:
        details["source"] += f", {source['lost_samples']} samples lost"
    if share := source.get("lost_share"):  # a daemon from an earlier release gives none
        details["source"] += f" ({share:.1%} of the last 10 s)"
    if not source["channels"]:
        details["source"] = "connected"
    return {name: printable(_device(status[name], text)) for name, text in details.items()}


def _device(device: dict[str, Any], details: str) -> str:
    if device["driver"] == "none":
        return "none"
    return f"{device['driver']}: {details if device['connected'] else 'not connected'}"


def simulation_line(status: dict[str, Any]) -> str:
    simulation, parts = status["simulation"], []
    if simulation["has_subject"]:
        gaze = simulation["gaze"]
        parts.append(f"subject looks at {gaze}" if gaze else "subject looks away")
    if pose := simulation["pose"]:
        heading = round(math.degrees(pose["heading_rad"])) % 360
        parts.append(f"robot at ({pose['x_m']:z.2f}, {pose['y_m']:z.2f}) m, heading {heading}°")
    return "; ".join(parts)


def _course_line(course: dict[str, Any] | None) -> str:
    if not (course and course["result"]):
        return ""
    return f"last run: {result_text(course['result'] | {'best': course['best']})}"


def _phase_line(phase: dict[str, Any] | None) -> str:
    return f"{phase['text']} {phase['remedy']}".strip() if phase else ""


def _challenges_line(challenges: dict[str, Any] | None) -> str:
    if not (challenges and (challenges["on"] or challenges["given"])):
        return ""
    return f"{challenges['given']} given, {challenges['failed']} failed"


def other_lines(status: dict[str, Any]) -> dict[str, str]:
    """Only those that have something to say."""
    warnings = (
        f"{f['cause']} {f['remedy']}" for f in status["faults"] if f["cause"] != status["text"]
    )
    lines = {
        "phase": _phase_line(status.get("phase")),
        "challenges": _challenges_line(status.get("challenges")),
        "simulated": simulation_line(status),
        "course": _course_line(status["simulation"].get("course")),
        "condition": ", ".join(map("=".join, status.get("conditions", {}).items())),
        "progress": status["mode"]["summary"],
        "warnings": " ".join(warnings),
        "recording": status["recording"],
        "dashboard": status["dashboard"],
        "stimulus": status.get("stimulus"),
    }
    return {name: printable(text) for name, text in lines.items() if text}


def state_line(status: dict[str, Any]) -> str:
    return printable(f"{status['text']} {status['remedy']}".strip())
