"""Keeps each device connected and served. Devices may come and go at any time."""

import logging
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Self

from bcid.control.challenges import Challenges
from bcid.control.controller import Controller
from bcid.control.safety import Order, Safety
from bcid.errors import DeviceError, InputError, LateReplyError
from bcid.live.status.faults import Fault, Faults
from bcid.live.tasks import Task
from bcid.ports import (
    DARK,
    Battery,
    Display,
    Driver,
    Frame,
    LightPhases,
    Markers,
    Motion,
    Robot,
    Screen,
)
from bcid.subject.devices import lacking_motions

log = logging.getLogger(__name__)

Clock = Callable[[], float]
RETRY_S = 1.0
_HEARTBEAT_S = 0.25
_REPORTS_KEPT = 64
_RENEW_S = 0.15
_POLL_S = 0.5
_BATTERY_RECOVERED_S = 60.0
_HANDOVER_POLL_S = 0.02
_RELEASE_S = 20.0  # outlasts an attempt to connect over Bluetooth
_LONGEST_CALL_S = 600.0  # the longest time-out that a device library takes


class Link(Task):
    stops_driving = True

    def __init__(self, name: str, driver: Driver, faults: Faults, clock: Clock) -> None:
        super().__init__(name)
        self.connected = False
        self.driver, self._faults, self._clock = driver, faults, clock
        self._retry_s = -math.inf
        self._failure: Exception | None = None
        self._predecessor: Self | None = None
        self._has_successor = self._left_open = False
        self._replaced: Link | None = None
        self._replaced_s = -math.inf

    @abstractmethod
    def _open(self) -> None: ...

    def _begin(self) -> None:
        """Start on a device that has just been opened, or taken over."""

    @abstractmethod
    def _serve(self) -> float: ...

    def _let_go(self) -> None:
        """Leave the device safe, as far as it still listens."""

    def succeed(self, predecessor: Self) -> None:
        """Before that link to the same driver stops: have it leave the device open for this one."""
        self._predecessor, predecessor._has_successor = predecessor, True

    def replace(self, earlier: "Link") -> None:
        """Open only once that link, with a driver of its own, has let go of the same device."""
        self._replaced, self._replaced_s = earlier, self._clock()

    def step(self) -> float:
        try:
            if replaced := self._replaced:
                if replaced.is_running and self._clock() - self._replaced_s < _RELEASE_S:
                    return _HANDOVER_POLL_S
                self._keep_quiet_for(replaced)
            if self._predecessor:
                if self._predecessor.is_running:  # a driver takes one thread at a time
                    return _HANDOVER_POLL_S
                self._take_over(self._predecessor)
            if self.connected:
                return self._serve()
            if self._clock() < self._retry_s:
                return self._retry_s - self._clock()
            if not self._left_open:
                self._open()
            self._begin()
            self.connected, self._left_open, self._failure = True, False, None
            self._faults.end(self.name, f"The {self.name} is connected.")
            return 0.0
        except InputError:
            raise  # trying again cannot mend it
        except Exception as error:
            self._disconnect()
            self._failure = error
            self._retry_s = self._clock() + max(RETRY_S, self.driver.quiet_s)
            self._report(error)
            return RETRY_S

    def finish(self) -> None:
        if replaced := self._replaced:
            replaced.join(self._replaced_s + _RELEASE_S - self._clock())
            self._keep_quiet_for(replaced)
        if predecessor := self._predecessor:
            predecessor.join(_LONGEST_CALL_S)
            self._take_over(predecessor)
        if not self._has_successor:
            self._disconnect()
        elif self.connected:
            self._left_open = self._leave_safe()
            if not self._left_open:
                self._disconnect()
                self._retry_s = self._clock() + self.driver.quiet_s

    def _keep_quiet_for(self, replaced: "Link") -> None:
        self._replaced, self._retry_s = None, replaced._retry_s
        if (quiet_s := self._retry_s - self._clock()) > RETRY_S:
            log.info("The %s needs %.0f s of quiet before it connects again.", self.name, quiet_s)

    def _take_over(self, predecessor: Self) -> None:
        self._predecessor = None
        self._left_open, self._retry_s = predecessor._left_open, predecessor._retry_s
        self._failure = predecessor._failure
        if self._failure:
            self._report(self._failure)

    def _disconnect(self) -> None:
        was_open = self.connected or self._left_open
        self._leave_safe()
        self._left_open = False
        self.driver.close()
        if was_open:
            self._retry_s = self._clock() + self.driver.quiet_s

    def _leave_safe(self) -> bool:
        """Whether the device took its last command."""
        was_connected, self.connected = self.connected, False
        try:
            if was_connected:
                self._let_go()
        except Exception as error:
            log.debug("The %s did not take its last command: %r", self.name, error)
            return False
        return True

    def _report(self, error: Exception) -> None:
        if isinstance(error, DeviceError):
            cause, remedy = error.cause, error.remedy
        else:
            log.debug("The %s driver failed.", self.name, exc_info=error)
            cause = f"The {self.name} driver failed: {error!r}."
            remedy = "If it does so again, report it with the output of `bcid --verbose run`."
        self._faults.start(Fault(self.name, cause, remedy, self.stops_driving))


class FrameLink(Link):
    def __init__(
        self,
        frame: Frame,
        wanted: Callable[[], Display],
        challenger: Callable[[], Controller | None],
        safety: Safety,
        faults: Faults,
        clock: Clock,
        on_dark: Callable[[], None],
        record_details: Callable[[dict[str, float]], None],
        record: Callable[[dict[str, object]], None],
    ) -> None:
        """`challenger` gives whoever asks for challenges, or None while there can be none."""
        super().__init__("frame", frame, faults, clock)
        self.shown = DARK  # as if there were no challenges
        self.sent = DARK  # with the challenge that is under way
        self.challenges = Challenges()
        self.gives_phase: bool | None = None  # None until the frame has been shown something
        # The engine drains these. None means that nothing is known from then on.
        self.phase_reports: deque[LightPhases | None] = deque(maxlen=_REPORTS_KEPT)
        self.shift_reports: deque[LightPhases | None] = deque(maxlen=_REPORTS_KEPT)
        self._frame, self._wanted, self._safety, self._on_dark = frame, wanted, safety, on_dark
        self._challenger, self._record_details, self._record = challenger, record_details, record
        self._reported: tuple[Controller, LightPhases] | None = None
        self._due_s = -math.inf

    def _open(self) -> None:
        self._frame.open()

    def _begin(self) -> None:
        self._record_details(self._frame.details())

    def _serve(self) -> float:
        now_s, challenger = self._clock(), self._challenger()
        self._report_shifts(challenger)
        plain = self._wanted() if self._safety.may_flicker(now_s) else DARK
        display = self._with_challenge(plain, challenger, now_s)
        if display != self.sent or now_s >= self._due_s:
            if any(display.frequencies_hz):
                self._safety.frame_may_flicker()
            self._frame.show(display)
            shown_s, phases = self._clock(), self._frame.phases()
            self.shown, self.sent, self._due_s = plain, display, now_s + _HEARTBEAT_S
            self._safety.frame_shows(plain.frequencies_hz, shown_s)
            # A screen makes a change a moment after it confirms it, and its phases say when.
            if event := self.challenges.confirmed(max(shown_s, phases.at_s) if phases else shown_s):
                self._record(event)
            self._report_shifts(challenger)
            self.phase_reports.append(phases)
            self.gives_phase = phases is not None
        return min(self._due_s, self.challenges.ends_s) - self._clock()

    def _with_challenge(
        self, plain: Display, challenger: Controller | None, now_s: float
    ) -> Display:
        request = challenger.request if challenger else None
        is_permitted = challenger is not None and self._safety.clear_since_s(now_s) is not None
        is_screen = isinstance(self._frame, Screen)
        refresh_hz = self._frame.details().get("refresh_hz") if request and is_screen else None
        return self.challenges.display(plain, request, is_permitted, now_s, refresh_hz)

    def _report_shifts(self, challenger: Controller | None) -> None:
        """At each change, and to each new pipeline."""
        shifts = self.challenges.shifts
        news = (challenger, shifts) if challenger else None
        if news != self._reported:
            if not any(shifts.frequencies_hz):  # they hold now, however long ago they settled
                shifts = replace(shifts, at_s=max(self._clock(), shifts.at_s))
            self.shift_reports.append(shifts if news else None)
            self._reported = news

    def _let_go(self) -> None:
        self.shown = self.sent = DARK
        self._safety.frame_lost(self._clock())
        self.gives_phase = None
        self.phase_reports.append(None)
        if event := self.challenges.frame_lost(self._clock()):
            self._record(event)
        self._report_shifts(self._challenger())
        self._on_dark()
        self._record_details(self._frame.details())
        self._frame.show(DARK)


class RobotLink(Link):
    """Nothing is queued: each command is what `Safety` allows at the moment it is sent."""

    def __init__(
        self,
        robot: Robot,
        wanted: Collection[Motion],
        safety: Safety,
        faults: Faults,
        clock: Clock,
        record: Callable[[dict[str, object]], None],
    ) -> None:
        super().__init__("robot", robot, faults, clock)
        self.battery: Battery | None = None
        self._robot, self._wanted, self._safety, self._record = robot, wanted, safety, record
        self._sent: Order | None = None  # while the robot may be moving
        self._due_s = self._answered_s = self._low_s = -math.inf

    @property
    def motion(self) -> Motion | None:
        sent = self._sent
        return sent.motion if sent else None

    def _open(self) -> None:
        self._robot.open()

    def _begin(self) -> None:
        self._robot.stop()
        self._due_s, self._answered_s = -math.inf, self._clock()
        self._safety.robot_answered(self._answered_s)
        if lack := lacking_motions(self._robot, self._wanted):
            self._faults.start(Fault("motions", *lack, stops=False))
        else:
            self._faults.end("motions", "The robot can make every move.")

    def _serve(self) -> float:
        try:
            return self._command()
        except LateReplyError as error:
            self._safety.robot_lost(self._answered_s)
            self._note(None)
            self._report(error)
            self._begin()
            self._faults.end(self.name, "The robot has stopped, and answers again.")
            return 0.0

    def _command(self) -> float:
        now_s = self._clock()
        move = self._safety.move(now_s)
        if move and move[0].motion not in self._robot.motions:
            move = None
        if move and (move[0] is not self._sent or now_s >= self._due_s):
            order, duration_s = move
            self._note(order)
            self._robot.move(order.motion, duration_s)
            self._due_s = now_s + min(_RENEW_S, duration_s)
        elif self._sent and not move:
            self._robot.stop()
            self._note(None)
        elif not move and now_s >= self._due_s:
            self._check_battery()
            self._due_s = now_s + _POLL_S
        else:
            return self._due_s - now_s
        self._answered_s = self._clock()
        return 0.0

    def _let_go(self) -> None:
        self._safety.robot_lost(self._answered_s)
        self.battery = None
        self._note(None)
        # If the brick has an old move in its buffer, this stop comes right behind it.
        self._robot.stop()

    def _note(self, order: Order | None) -> None:
        before, self._sent = self.motion, order
        if self.motion != before:
            self._record({"event": "command", "command": self.motion or "stop"})

    def _check_battery(self) -> None:
        was_low = "battery" in self._faults
        battery = self.battery = self._robot.battery()
        if battery and battery.low and not was_low:
            cause = f"The robot's battery is low ({battery.volts:.1f} V)."
            self._faults.start(Fault("battery", cause, "Charge or change it.", stops=False))
        self._low_s = self._clock() if battery and battery.low else self._low_s
        # The voltage recovers whenever the motors rest, so one good reading proves nothing.
        if self._clock() - self._low_s > _BATTERY_RECOVERED_S:
            self._faults.end("battery", "The robot's battery is good again.")


class MarkerLink(Link):
    stops_driving = False

    def __init__(self, markers: Markers, faults: Faults, clock: Clock) -> None:
        super().__init__("marker stream", markers, faults, clock)
        self._markers = markers
        self._waiting: deque[str] = deque(maxlen=16)

    def send(self, text: str) -> None:
        if self.connected:
            self._waiting.append(text)
            self.wake()

    def _open(self) -> None:
        self._waiting.clear()
        self._markers.open()

    def _serve(self) -> float:
        while self._waiting:
            self._markers.send(self._waiting.popleft())
        return 60.0
