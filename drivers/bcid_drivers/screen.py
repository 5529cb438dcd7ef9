"""A screen as the frame. The page /stimulus draws the flicker, and says what it has drawn."""

import math
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Literal

from pydantic import Field, ValidationError, field_validator

from bcid.errors import DeviceError, InputError
from bcid.ports import (
    DARK,
    FLICKER_RANGE_HZ,
    PLACES,
    Context,
    Display,
    DriverSettings,
    LightPhases,
    Percent,
    Screen,
    Section,
)
from bcid_drivers.clock_map import ClockMap
from bcid_drivers.screen_schedule import Schedule

LEASE_S = 1.5  # for so long after a `show`, the page may flicker
SILENCE_S = 0.7  # leaves time to stop the robot within 1 s
_RECENT_S = 0.4  # with the next heartbeat's delay, still less than the silence
_NYQUIST_MARGIN_HZ = 0.25  # any closer, and a target beats with its own alias
_FASTEST_REFRESH_HZ = 600.0
_LONGEST_OPEN_S = 1e9

_START = "Press Start on the stimulus page."
_NO_PAGE = (
    "No stimulus page is open.",
    "Open it at the address that `bcid status` gives, and press Start.",
)
_SILENT = ("The stimulus page has fallen silent.", "Check its window and its connection.")
_FAULTS = {
    "waiting": ("The stimulus page has not been started.", _START),
    "measuring": ("The stimulus page is measuring its screen.", "Wait a moment."),
    "hidden": ("The stimulus page was hidden.", f"Keep it in view. {_START}"),
    "closed": ("The stimulus page was closed.", _NO_PAGE[1]),
    "monitor": ("The stimulus page's monitor or refresh rate has changed.", _START),
    "lapsed": ("The stimulus page lost touch with bcid, and went dark.", "Check its connection."),
    "stutter": (
        "The stimulus page stutters, so its flicker would be wrong.",
        "Close other programs, plug the computer in, or make the window smaller.",
    ),
}
_STARTED = ("ready", "measuring", "stutter", "lapsed")


class ScreenSettings(DriverSettings):
    brightness_percent: Percent = Field(100, ge=1, le=100)


class _Report(Section):
    page: str = Field(min_length=1, max_length=64)
    state: Literal[
        "ready", "waiting", "measuring", "hidden", "closed", "monitor", "lapsed", "stutter"
    ]
    stamp_s: float | None = None  # from the last answer that the page had
    # On the clock of the page's video frames, when it asked for that answer and when it got it:
    asked_s: float | None = Field(None, ge=0, lt=_LONGEST_OPEN_S)
    answered_s: float | None = Field(None, ge=0, lt=_LONGEST_OPEN_S)
    # In its newest video frame:
    frequencies_hz: tuple[float, ...] = Field(
        DARK.frequencies_hz, min_length=len(DARK.frequencies_hz), max_length=len(PLACES)
    )
    cue: str | None = None
    refresh_hz: float = Field(0, ge=0)
    frames: int = Field(0, ge=0, lt=2**53)
    late_frames: int = Field(0, ge=0, lt=2**53)

    @field_validator("cue")
    @classmethod
    def _is_place(cls, cue: str | None) -> str | None:
        if cue not in (None, *PLACES):
            raise ValueError("is no place")
        return cue


def highest_hz(refresh_hz: float) -> float:
    return min(refresh_hz / 2 - _NYQUIST_MARGIN_HZ, FLICKER_RANGE_HZ[1])


class ScreenFrame(Screen):
    Settings = ScreenSettings
    n_places = len(PLACES)
    keeps_phase = True

    def __init__(self, settings: ScreenSettings, context: Context) -> None:
        self._settings, self._clock = settings, context.clock
        self._expected_hz = tuple(context.targets.values())
        self._changed = threading.Condition()
        self._report: _Report | None = None  # the newest from the page that holds the screen
        self._arrived_s = self._alive_s = -math.inf
        self._wanted, self._wanted_s = DARK, -math.inf
        self._page_clock, self._schedule = ClockMap(answers_wait=True), Schedule()
        self._phases: LightPhases | None = None
        self._is_open = False
        self._fault: DeviceError | None = None  # the first since `open`, however brief

    def survives_reload(self, before: Context, after: Context) -> bool:
        return before.targets == after.targets

    def expect(self, frequencies_hz: Iterable[float]) -> None:
        self._expected_hz = tuple(frequencies_hz)

    def details(self) -> dict[str, float]:
        report = self._report
        if report is None or not report.refresh_hz:
            return {}
        counts = {"frames": report.frames, "late_frames": report.late_frames}
        return {"refresh_hz": round(report.refresh_hz, 2), **counts}

    def open(self) -> None:
        with self._changed:
            self.close()
            self._check_page(self._expected_hz)
            self._is_open, self._fault = True, None
            self.show(DARK)

    def show(self, display: Display) -> None:
        with self._changed:
            if not self._is_open:
                raise DeviceError("The screen is not open.", "Open it first.")
            if any(self._wanted.frequencies_hz) and self._clock() - self._wanted_s >= LEASE_S:
                raise DeviceError(*_FAULTS["lapsed"])
            self._check_page(display.frequencies_hz)
            self._wanted, self._wanted_s = display, self._clock()
            self._schedule.set(display.frequencies_hz, self._page_clock.asker_s(self._wanted_s))
            deadline_s = time.monotonic() + SILENCE_S
            while not self._shows(display):
                silence_left_s = self._alive_s + SILENCE_S - self._clock()
                if (left_s := deadline_s - time.monotonic()) <= 0:
                    raise DeviceError("The stimulus page does not show what it should.", _START)
                self._changed.wait(min(left_s, silence_left_s))
                self._check_page(())
            self._phases = self._scheduled_phases() if self._page_clock.is_known else None

    def phases(self) -> LightPhases | None:
        return self._phases

    def close(self) -> None:
        with self._changed:
            self._is_open, self._wanted, self._fault = False, DARK, None
            self._schedule, self._phases = Schedule(), None

    def exchange(self, report: Mapping[str, object]) -> dict[str, object]:
        try:
            received = _Report.model_validate(report)
        except ValidationError:
            raise InputError("That is no report of a stimulus page.", "Reload the page.") from None
        with self._changed:
            now_s = self._clock()
            is_taken = self._is_held_against(received, now_s)
            if not is_taken:
                self._accept(received, now_s)
            may_show = self._is_open and not (is_taken or self._fault)
            lease_s = max(self._wanted_s + LEASE_S - now_s, 0) if may_show else 0
            display = self._wanted if lease_s else DARK
            schedule = self._schedule if lease_s else Schedule()
            return {
                "stamp_s": now_s,
                "taken": is_taken and self._is_started(),
                "frequencies_hz": display.frequencies_hz,
                "schedule": [asdict(stretch) for stretch in schedule.stretches],
                "cue": display.cue,
                "lease_s": lease_s,
                "brightness": self._settings.brightness_percent / 100,
            }

    def _scheduled_phases(self) -> LightPhases:
        clock = self._page_clock
        phases = self._schedule.phases(clock.asker_s(self._clock()))
        frequencies_hz = tuple(hz / clock.speed for hz in phases.frequencies_hz)
        return LightPhases(clock.answerer_s(phases.at_s), phases.cycles, frequencies_hz)

    def _is_started(self) -> bool:
        return self._report is not None and self._report.state in _STARTED

    def _is_held_against(self, received: _Report, now_s: float) -> bool:
        """A started page keeps the screen until its last lease has surely run out."""
        held = self._report
        if held is None or held.page == received.page or now_s - self._arrived_s >= LEASE_S:
            return False
        return self._is_started() or received.state not in _STARTED

    def _accept(self, received: _Report, now_s: float) -> None:
        before, self._report, self._arrived_s = self._report, received, now_s
        # A report may have been long on its way. It proves only that the page had that answer.
        stamp_s = received.stamp_s
        self._alive_s = stamp_s if stamp_s is not None and stamp_s <= now_s else -math.inf
        if before and before.page != received.page:
            self._page_clock = ClockMap(answers_wait=True)
        self._note_times(received)
        if self._is_open and not self._fault:
            if received.state != "ready":
                self._fault = DeviceError(*_FAULTS[received.state])
            elif before and before.page != received.page:
                self._fault = DeviceError("Another stimulus page has taken over.", "Wait a moment.")
        self._changed.notify_all()

    def _note_times(self, report: _Report) -> None:
        asked_s, answered_s = report.asked_s, report.answered_s
        is_recent = self._arrived_s - self._alive_s < SILENCE_S
        if is_recent and asked_s is not None and answered_s is not None and asked_s <= answered_s:
            self._page_clock.note(asked_s, self._alive_s, answered_s)

    def _shows(self, display: Display) -> bool:
        """A page that keeps to the schedule will make a change of frequency when it is due."""
        report = self._report
        if report is None or self._clock() - self._alive_s > _RECENT_S:
            return False
        return report.cue == display.cue and self._schedule.holds(report.frequencies_hz)

    def _check_page(self, frequencies_hz: Iterable[float]) -> None:
        report, now_s = self._report, self._clock()
        if self._fault:
            raise self._fault
        if report is None:
            raise DeviceError(*_NO_PAGE)
        if report.state != "ready":
            raise DeviceError(*_FAULTS[report.state])
        if now_s - self._alive_s >= SILENCE_S:
            raise DeviceError(*_SILENT)
        _check_refresh(report.refresh_hz, frequencies_hz)


def _check_refresh(refresh_hz: float, frequencies_hz: Iterable[float]) -> None:
    if refresh_hz > _FASTEST_REFRESH_HZ:
        raise DeviceError(
            "The browser draws without waiting for the screen, so its true rate is unknown.",
            "Turn vertical sync on in the graphics driver, or use another browser.",
        )
    limit_hz = highest_hz(refresh_hz)
    if too_fast := [hz for hz in frequencies_hz if hz and hz > limit_hz]:
        which = f"{min(too_fast):g} Hz" + " or more" * (len(too_fast) > 1)
        raise DeviceError(
            f"This screen refreshes at {refresh_hz:.0f} Hz, so it cannot show {which}.",
            f"It can show {FLICKER_RANGE_HZ[0]:g} to {max(math.floor(2 * limit_hz) / 2, 0):g} Hz. "
            "Keep `targets` and `scan.high_hz` within that, turn power saving off, or use a "
            "faster monitor.",
        )
