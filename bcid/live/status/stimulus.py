"""What the page /stimulus says and is told."""

from collections.abc import Callable, Mapping
from typing import Any

from bcid.errors import InputError
from bcid.ports import Frame, Screen

_SHOWN = (
    "subject", "state", "text", "remedy", "targets", "lights", "muted", "decision", "robot",
    "simulation",
)  # fmt: skip


def stimulus_address(dashboard_address: str) -> str:
    return dashboard_address.replace("/?", "/stimulus?", 1)


def answer_page(
    frame: Frame | None, request: Mapping[str, object], status: Callable[[], Mapping[str, Any]]
) -> dict[str, object]:
    """The frame's order, and as much of the status as the page shows."""
    if not isinstance(frame, Screen):
        raise InputError(
            "This subject's frame is not the screen, so nothing flickers here.",
            "To use it, write `frame: {driver: screen}` in the subject file.",
        )
    report = {key: value for key, value in request.items() if key != "command"}
    order, now = frame.exchange(report), status()
    summary = now.get("mode", {}).get("summary", "")
    return {"order": order, "summary": summary} | {key: now.get(key) for key in _SHOWN}
