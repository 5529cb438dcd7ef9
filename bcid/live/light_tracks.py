"""Maps what the frame reports, on the host's clock, onto the samples of the pipeline's tracks."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bcid.common.arrays import Floats
from bcid.live.sample_times import SampleTimes, Timing
from bcid.pipeline.phase_track import PhaseTrack
from bcid.pipeline.pipeline import Pipeline
from bcid.pipeline.stamps import Gaps
from bcid.ports import Chunk, LightPhases
from bcid.recording.own.header import Event
from bcid.recording.own.tracks import track_event

_TOLERANCE_S = 0.0002  # by which the track may be off before it is set anew
_TOLERANCE_HZ = 0.05
_DECIMALS = 6  # keep the events short
_LATEST_REPORT_S = 1.0  # one from further in the future must not hold up the rest


@dataclass
class FrameReports:
    """What the frame's thread appends to. None means that nothing is known from then on."""

    phases: deque[LightPhases | None] = field(default_factory=deque)
    shifts: deque[LightPhases | None] = field(default_factory=deque)


class LightTracks:
    """Call `take` with each chunk, and `update` before each piece of it is pushed."""

    def __init__(
        self,
        pipeline: Pipeline,
        reports: FrameReports,
        places: Sequence[int],
        times: SampleTimes | None,
        record: Callable[[Event], None],
    ) -> None:
        """`places` has each target's. With no `times`, the EEG is not being recorded now."""
        self._pipeline, self._reports, self._places = pipeline, reports, list(places)
        self._times, self._record = times, record
        self._report: LightPhases | None = None
        self._times_s: Floats = np.empty(0)  # of the chunk's samples
        self._timing: Timing | None = None
        self._latest_s = 0.0

    def take(self, chunk: Chunk, gaps: Gaps, arrived_s: float, newest_s: float) -> None:
        """`newest_s` is roughly when its last sample was recorded, which does for the shifts."""
        periods = np.ones(chunk.eeg.shape[1])
        for index, lost in gaps:
            periods[min(index, len(periods) - 1)] += lost
        since_s = np.cumsum(periods) / self._pipeline.rate_hz
        if self._times:
            stamps_s = chunk.stamps_s if chunk.received_s is None else chunk.received_s
            self._timing = self._times.add(since_s, stamps_s, arrived_s)
        timing = self._timing or Timing(newest_s)
        self._times_s = timing.newest_s + (since_s - since_s[-1]) * timing.stretch
        self._latest_s = arrived_s + _LATEST_REPORT_S

    def update(self, index: int) -> int:
        """Before that sample of the chunk. Returns the one before which to call again."""
        time_s, reports = float(self._times_s[index]), self._reports
        while self._next_s(reports.shifts) <= time_s:
            self._set("shifts", self._state(reports.shifts.popleft(), time_s, self._places))
        while self._next_s(reports.phases) <= time_s:
            self._report = reports.phases.popleft()
        self._update_phases(time_s)
        next_s = min(self._next_s(reports.shifts), self._next_s(reports.phases))
        return max(int(np.searchsorted(self._times_s, next_s)), index + 1)

    def _next_s(self, reports: deque[LightPhases | None]) -> float:
        if not reports:
            return np.inf
        report = reports[0]
        return report.at_s if report and report.at_s < self._latest_s else -np.inf

    def _update_phases(self, time_s: float) -> None:
        report = self._report if self._timing else None
        lit = [place for place, hz in enumerate(report.frequencies_hz) if hz] if report else []
        if len(lit) == 1 and (alone := self._state(report, time_s, lit)):
            self._pipeline.lone_light.set(*alone)
        else:
            self._pipeline.lone_light.clear()
        state = self._state(report, time_s, self._places)
        if state is None or not state[1].all():  # a dark light has no phase
            self._set("phases", None)
        elif _is_off(self._pipeline.phases, *state):
            self._set("phases", (state[0] % 1, state[1]))

    def _state(
        self, report: LightPhases | None, time_s: float, places: list[int]
    ) -> tuple[Floats, Floats] | None:
        """Those lights' cycles, and their frequencies in seconds of EEG."""
        if not report or max(places) >= min(len(report.cycles), len(report.frequencies_hz)):
            return None
        frequencies_hz = np.array(report.frequencies_hz)[places]
        cycles = np.array(report.cycles)[places] + frequencies_hz * (time_s - report.at_s)
        stretch = self._timing.stretch if self._timing else 1.0
        return (cycles, frequencies_hz * stretch) if np.isfinite(cycles).all() else None

    def _set(self, name: str, state: tuple[Floats, Floats] | None) -> None:
        track: PhaseTrack = getattr(self._pipeline, name)
        if state:
            state = state[0].round(_DECIMALS), state[1].round(_DECIMALS)
            track.set(*state)
        elif track.state():
            track.clear()
        else:
            return
        self._record(track_event(name, state))


def _is_off(track: PhaseTrack, cycles: Floats, frequencies_hz: Floats) -> bool:
    if (state := track.state()) is None:
        return True
    errors_s = np.abs((state[0] - cycles + 0.5) % 1 - 0.5) / np.abs(frequencies_hz)
    errors_hz = np.abs(state[1] - frequencies_hz)
    return bool(errors_s.max() > _TOLERANCE_S or errors_hz.max() > _TOLERANCE_HZ)
