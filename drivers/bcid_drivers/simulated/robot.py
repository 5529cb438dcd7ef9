"""A virtual EV3 that parses the real bytes, and the real driver connected to it."""

import contextlib
import errno
import math
import struct
import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from bcid.errors import DeviceError
from bcid.ports import Context, Found, Gaze
from bcid_drivers.brick import WheelSettings
from bcid_drivers.ev3 import protocol
from bcid_drivers.ev3.battery import RECHARGEABLE
from bcid_drivers.ev3.driver import Ev3Robot, Ev3Settings
from bcid_drivers.simulated.course import Course
from bcid_drivers.simulated.steering import next_gaze
from bcid_drivers.simulated.wheels import Wheels, velocity
from bcid_drivers.wires import MemoryWire, Wire

_HEADER = struct.Struct("<HBH")
_RADIO_LINGERS_S = 5.0
_MOST_WAITING = 256
_ADDRESS = "00:16:53:00:00:00"


class VirtualBrick:
    """Runs direct commands as the stock firmware does, with its faults."""

    def __init__(
        self, clock: Callable[[], float] = time.monotonic, left: str = "B", right: str = "C"
    ) -> None:
        self.wheels = Wheels(clock, protocol.PORT_BITS[left], protocol.PORT_BITS[right])
        self.pack, self.volts = RECHARGEABLE, 7.8
        self._clock = clock
        self._reader = protocol.MessageReader()
        self._waiting: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self._reply = b""
        self._busy_until_s = self._radio_until_s = -math.inf
        self._next_delay_s = 0.0

    def accept(self) -> None:
        """Take a connection. It listens only while there is no radio link, which a try renews."""
        if self._clock() < self._radio_until_s:
            self._radio_until_s = max(self._radio_until_s, self._clock() + _RADIO_LINGERS_S)
            raise ConnectionRefusedError(errno.ECONNREFUSED, "Connection refused")
        self._reader, self._radio_until_s = protocol.MessageReader(), math.inf

    def hang_up(self) -> None:
        """The connection has closed. That stops no motor, and discards no waiting command."""
        self._radio_until_s = self._clock() + _RADIO_LINGERS_S

    def stall(self, seconds: float) -> None:
        """Commands wait for so long, and then run late."""
        self._busy_until_s = self._clock() + seconds

    def delay_next_reply(self, seconds: float) -> None:
        """The next command runs in time, but those behind it wait for its reply."""
        self._next_delay_s = seconds

    def exchange(self, received: bytes) -> bytes:
        with contextlib.suppress(ValueError):
            self._waiting.extend(self._reader.feed(received))
        sent = b""
        while self._clock() >= self._busy_until_s:
            sent, self._reply = sent + self._reply, b""
            if not self._waiting:
                break
            self._reply = self.obey(self._waiting.popleft())
            if delay_s := self._next_delay_s:
                self._next_delay_s = 0.0
                self.stall(delay_s)
        return sent

    def obey(self, body: bytes) -> bytes:
        """Run one request, and give its reply."""
        if len(body) < _HEADER.size:
            return b""
        counter, kind, allocation = _HEADER.unpack_from(body)
        results, status = bytearray(allocation % 1024), protocol.REPLY_OK
        code = iter(body[_HEADER.size :])
        try:
            for operation in code:
                self._run(operation, code, results)
        except (LookupError, StopIteration, struct.error):
            status = protocol.REPLY_ERROR
        if kind == protocol.NO_REPLY:
            return b""
        return protocol.message(struct.pack("<HB", counter, status) + results)

    def _run(self, operation: int, code: Iterator[int], results: bytearray) -> None:
        if operation == protocol.OUTPUT_TIME_SPEED:
            _, ports, speed, *times_ms, brake = [_constant(code) for _ in range(7)]
            self.wheels.run(ports, max(-100, min(speed, 100)), sum(times_ms) / 1000, bool(brake))
        elif operation == protocol.OUTPUT_STOP:
            _, ports, brake = [_constant(code) for _ in range(3)]
            self.wheels.run(ports, 0, 0, bool(brake))
        elif operation == protocol.UI_READ:
            readings = {
                protocol.READ_VOLTS: struct.pack("<f", self.volts),
                protocol.READ_PERCENT: bytes([self.pack.percent(self.volts)]),
            }
            reading, slot = readings[_constant(code)], next(code) - protocol.RESULT_SLOT
            struct.pack_into(f"{len(reading)}s", results, slot, reading)
        elif operation != protocol.NOP:
            raise LookupError(operation)


def _constant(code: Iterator[int]) -> int:
    first = next(code)
    if first < 0x40:
        return first - 0x40 if first & 0x20 else first
    form = struct.Struct(protocol.LONG_CONSTANTS[first])
    value: int = form.unpack(bytes(islice(code, form.size)))[0]
    return value


class _Radio(MemoryWire):
    def __init__(self, brick: VirtualBrick) -> None:
        super().__init__(brick)
        self._brick = brick

    def close(self) -> None:
        super().close()
        self._brick.hang_up()


class VirtualRobotSettings(WheelSettings):
    course: bool | None = None  # walls and a goal; by default only with the screen as the frame


class SimulatedRobot(Ev3Robot):
    Settings = VirtualRobotSettings  # type: ignore[assignment]
    real = False

    def __init__(self, settings: WheelSettings, context: Context) -> None:
        wheel_settings = settings.model_dump(exclude={"course"})
        super().__init__(Ev3Settings(address=_ADDRESS, **wheel_settings), context)
        self.device = VirtualBrick(context.clock, settings.left_motor, settings.right_motor)
        scene, wheels = context.scene, self.device.wheels
        scene.pose = wheels.pose
        has_course = getattr(settings, "course", None)
        if has_course or (has_course is None and context.frame_driver == "screen"):
            ahead, turn = round(settings.speed_percent), round(settings.turn_speed_percent)
            wheels.course = Course(
                velocity(ahead, ahead)[0],
                velocity(-turn, turn)[1],
                lambda result: scene.on_goal(result),  # the daemon sets it later
            )
            scene.course, scene.restart_course = wheels.course_status, wheels.restart
            scene.next_gaze = self._next_gaze

    def _next_gaze(self, gaze: Gaze | None) -> Gaze:
        wheels = self.device.wheels
        return next_gaze(wheels.pose(), *velocity(*wheels.speeds_percent()), gaze)

    @classmethod
    def discover(cls) -> list[Found]:
        return []

    def _connect(self) -> Wire:
        try:
            self.device.accept()
        except OSError as error:
            raise DeviceError("The virtual brick is not listening.", "Wait for it.") from error
        return _Radio(self.device)
