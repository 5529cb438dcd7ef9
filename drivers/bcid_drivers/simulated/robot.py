"""A virtual EV3 that parses the real bytes, and the real driver connected to it."""

import struct
import time
from collections.abc import Callable, Iterator
from itertools import islice

from bcid.ports import Context, Found
from bcid_drivers.brick import WheelSettings
from bcid_drivers.ev3 import protocol
from bcid_drivers.ev3.driver import Ev3Robot, Ev3Settings
from bcid_drivers.simulated.wheels import Wheels
from bcid_drivers.wires import MemoryWire, Wire

_HEADER = struct.Struct("<HBH")
_READINGS = {protocol.READ_VOLTS: struct.pack("<f", 7.8), protocol.READ_PERCENT: bytes([100])}


class VirtualBrick:
    def __init__(
        self, clock: Callable[[], float] = time.monotonic, left: str = "B", right: str = "C"
    ) -> None:
        self.wheels = Wheels(clock, protocol.PORT_BITS[left], protocol.PORT_BITS[right])
        self._reader = protocol.MessageReader()

    def exchange(self, received: bytes) -> bytes:
        try:
            return b"".join(self.obey(body) for body in self._reader.feed(received))
        except ValueError:
            return b""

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
            _, ports, speed, *times_ms, _ = [_constant(code) for _ in range(7)]
            self.wheels.run(ports, max(-100, min(speed, 100)), sum(times_ms) / 1000)
        elif operation == protocol.OUTPUT_STOP:
            _, ports, _ = [_constant(code) for _ in range(3)]
            self.wheels.run(ports, 0, 0)
        elif operation == protocol.UI_READ:
            reading, slot = _READINGS[_constant(code)], next(code) - protocol.RESULT_SLOT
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


class SimulatedRobot(Ev3Robot):
    Settings = WheelSettings  # type: ignore[assignment]
    real = False

    def __init__(self, settings: WheelSettings, context: Context) -> None:
        super().__init__(Ev3Settings(address="/virtual", **settings.model_dump()), context)
        self.device = VirtualBrick(context.clock, settings.left_motor, settings.right_motor)
        context.scene.pose = self.device.wheels.pose

    @classmethod
    def discover(cls) -> list[Found]:
        return []

    def _connect(self) -> Wire:
        return MemoryWire(self.device)
