"""Whether the lights' phase is known, and how well the response keeps it, in words."""

_WELL, _POORLY = 0.7, 0.3


def why_no_phase(frame_driver: str) -> tuple[str, str]:
    """The cause and the remedy, for a frame that answers and gives no phase."""
    if frame_driver == "none":
        return "bcid does not run the lights.", ""
    if frame_driver == "arduino":
        return "The frame's firmware is too old to report it.", "Run `bcid flash`."
    if frame_driver == "screen":
        return "The stimulus page has not given its times.", "If it stays so, reload the page."
    return f"The {frame_driver} driver does not report it.", ""


def locking_text(locking: float) -> str:
    how = "well" if locking >= _WELL else "partly" if locking >= _POORLY else "poorly"
    return f"The response keeps its phase {how} ({locking:.0%})."
