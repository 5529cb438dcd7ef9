"""The lights' phases and shifts, as events. docs/reference/stored.md describes them."""

from bcid.common.arrays import Floats
from bcid.recording.own.header import Event

TRACKS = ("phases", "shifts")  # the pipeline's attributes, and the kinds of their events


def track_event(name: str, state: tuple[Floats, Floats] | None) -> Event:
    """`state` is each target's cycles and frequency, or None for unknown."""
    cycles, frequencies_hz = (values.tolist() for values in state) if state else (None, None)
    return {"event": name, "cycles": cycles, "frequencies_hz": frequencies_hz}


def is_whole(event: Event) -> bool:
    cycles, frequencies_hz = event["cycles"], event["frequencies_hz"]
    return cycles is None or (
        len(cycles) == len(frequencies_hz)
        and all(abs(value) < 1e12 for value in (*cycles, *frequencies_hz))
    )


class LatestTracks:
    """Follows a run's events, so that each of its files can start with both tracks' state."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._latest: dict[str, tuple[Event, int]] = {}  # each with `_lost` as it stood
        self._lost = 0

    def follow(self, event: Event) -> None:
        if event["event"] in TRACKS:
            self._latest[event["event"]] = (event, self._lost)
        elif event["event"] == "gap":
            self._lost += event["lost"]
            if not event["lost"]:
                self._latest.pop("phases", None)

    def restated(self, sample: int) -> list[Event]:
        events = []
        for event, lost in self._latest.values():
            if event["cycles"] is not None:
                since_s = (sample - event["sample"] + self._lost - lost) / self._rate_hz
                lights = zip(event["cycles"], event["frequencies_hz"], strict=True)
                cycles = [start + hz * since_s for start, hz in lights]
                events.append(event | {"sample": sample, "cycles": cycles, "restated": True})
        return events
