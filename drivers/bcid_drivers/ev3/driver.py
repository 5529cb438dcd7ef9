"""A Lego EV3 with its stock firmware."""

import math
import time

from bcid.errors import DeviceError
from bcid.ports import Battery, Context, Found, Motion, Robot
from bcid_drivers import bluetooth
from bcid_drivers.brick import Address, WheelSettings, move_ms, open_wire
from bcid_drivers.ev3 import protocol
from bcid_drivers.wires import Wire

_REPLY_TIMEOUT_S = 0.4
_STOP_TIMEOUT_S = 0.2
_STOP_ATTEMPTS = 4
_GREETING_TIMEOUT_S = 2.0  # the first exchange on a new Bluetooth link can be slow
_LOW_VOLTS = 6.5
_LEGO_PREFIX = "00:16:53"


class Ev3Settings(WheelSettings):
    address: Address


class Ev3Robot(Robot):
    """The brick discards a command that arrives during another, so each waits for its reply."""

    Settings = Ev3Settings

    def __init__(self, settings: Ev3Settings, context: Context) -> None:
        self._settings = settings
        self._left = protocol.PORT_BITS[settings.left_motor]
        self._right = protocol.PORT_BITS[settings.right_motor]
        self._wire: Wire | None = None
        self._reader = protocol.MessageReader()
        self._counter = 0

    @classmethod
    def discover(cls) -> list[Found]:
        return [
            Found(f"EV3 brick '{name}' at {mac}", {"address": mac})
            for mac, name in bluetooth.paired_devices()
            if (mac.startswith(_LEGO_PREFIX) or "ev3" in name.lower()) and "ev3dev" not in name
        ]

    def open(self) -> None:
        self._wire, self._reader = self._connect(), protocol.MessageReader()
        self._stop(_GREETING_TIMEOUT_S / _STOP_ATTEMPTS)

    def move(self, motion: Motion, duration_s: float) -> None:
        left, right = self._settings.wheel_speeds_percent(motion)
        speeds = {self._left: left, self._right: right}
        if left == right:
            speeds = {self._left | self._right: left}
        duration_ms = move_ms(duration_s)
        code = b"".join(protocol.run_motors(*run, duration_ms) for run in speeds.items())
        if not self._ask(code).ok:
            raise self._failure("has refused a move")

    def stop(self) -> None:
        self._stop(_STOP_TIMEOUT_S)

    def battery(self) -> Battery | None:
        reply = self._ask(protocol.read_battery(), protocol.BATTERY.size)
        if not reply.ok or len(reply.results) < protocol.BATTERY.size:
            return None
        volts, percent = protocol.BATTERY.unpack_from(reply.results)
        if not (math.isfinite(volts) and volts > 0):
            return None
        return Battery(round(volts, 2), min(percent, 100), volts < _LOW_VOLTS)

    def close(self) -> None:
        wire, self._wire = self._wire, None
        if wire:
            wire.close()

    def _connect(self) -> Wire:
        return open_wire(self._settings.address)

    def _stop(self, timeout_s: float) -> None:
        for _ in range(_STOP_ATTEMPTS):
            reply = self._exchange(protocol.stop_motors(self._left | self._right), 0, timeout_s)
            if reply and reply.ok:
                return
        raise self._failure("does not acknowledge a stop")

    def _ask(self, code: bytes, result_bytes: int = 0) -> protocol.Reply:
        reply = self._exchange(code, result_bytes, _REPLY_TIMEOUT_S)
        if reply is None:
            raise self._failure("has stopped answering")
        return reply

    def _exchange(self, code: bytes, result_bytes: int, timeout_s: float) -> protocol.Reply | None:
        if self._wire is None:
            raise self._failure("is not connected")
        self._counter = (self._counter + 1) % 2**16
        deadline_s = time.monotonic() + timeout_s
        try:
            self._wire.write(protocol.request(self._counter, code, result_bytes))
            while (left_s := deadline_s - time.monotonic()) > 0:
                data = self._wire.read(left_s)
                if not data:
                    break
                for reply in map(protocol.Reply.parse, self._reader.feed(data)):
                    if reply.counter == self._counter:  # others answer commands we gave up on
                        return reply
        except OSError as error:
            raise self._failure(f"has lost its link ({error.strerror or error})") from error
        except ValueError as error:
            raise self._failure(f"answers garbage ({error})") from error
        return None

    def _failure(self, what: str) -> DeviceError:
        return DeviceError(
            f"The brick at {self._settings.address} {what}.",
            "Check that it is switched on and in range, that it runs Lego's own firmware, "
            "and that its iPhone/iPad option is off.",
        )
