"""A Lego EV3 with its stock firmware."""

import contextlib
import errno
import math
import time
from typing import Annotated

from pydantic import AfterValidator

from bcid.errors import DeviceError, LateReplyError
from bcid.ports import ALL_MOTIONS, Battery, Context, Found, Motion, Robot
from bcid_drivers.brick import (
    LATE_REMEDY,
    STOP_PATIENCE_S,
    WheelSettings,
    checked_address,
    is_cable,
    move_ms,
    open_wire,
)
from bcid_drivers.ev3 import discovery, protocol, usb, wifi
from bcid_drivers.ev3.battery import Gauge
from bcid_drivers.wires import Wire, using

_REPLY_TIMEOUT_S = 0.4
_RESEND_STOP_S = 0.25
_BRAKING_S = 0.25
# The brick listens again only once the radio link has dropped. Linux keeps that up for some
# seconds after a socket closes, and each attempt to connect renews it.
_QUIET_S = 5.75  # with two steps of a 2-s decoder, it drives again within 10 s
_NO_RADIO_LINK = {
    *(errno.ENOENT, errno.EAGAIN, errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.ENODEV),
    *(errno.EAFNOSUPPORT, errno.EPROTONOSUPPORT),
}
_BLUETOOTH_REMEDY = (
    "Check that it is switched on and in range, that it runs Lego's own firmware, "
    "and that its iPhone/iPad option is off."
)
_REMEDIES = {
    "usb": "Check that it is switched on, and check its cable.",
    "wifi": "Check that it is switched on, and in range of its network.",
}


def _checked_address(address: str) -> str:
    return (
        usb.checked_address(address)
        or wifi.checked_address(address)
        or checked_address(address, other_forms="usb, wifi://HOST, ")
    )


class Ev3Settings(WheelSettings):
    address: Annotated[str, AfterValidator(_checked_address)]


class Ev3Robot(Robot):
    """The brick runs commands in turn, however late, and none can be taken back.

    So no move is sent before the last is answered, and an unanswered one gets a stop behind it.

    On Wi-Fi only one reply may be due, as a second write to a closed connection kills the firmware.
    On USB every command asks for one, as the command that it overwrites is never answered.
    """

    Settings = Ev3Settings
    motions = ALL_MOTIONS

    def __init__(self, settings: Ev3Settings, context: Context) -> None:
        self._settings = settings
        self._left = protocol.PORT_BITS[settings.left_motor]
        self._right = protocol.PORT_BITS[settings.right_motor]
        self._scheme = settings.address.partition("://")[0]
        self._wifi = wifi.Connector(settings.address) if self._scheme == "wifi" else None
        self._wire: Wire | None = None
        self._reader = protocol.MessageReader()
        self._n_asked = self._n_answered = 0  # the replies' counter, before it wraps
        self._clock = context.clock
        self._gauge = Gauge()
        self._may_move = False  # a move was sent, and no stop since
        self._coast_s = math.inf  # when the robot will stand, so that the brake can let go

    @classmethod
    def discover(cls) -> list[Found]:
        return discovery.in_sight()

    def open(self) -> None:
        self.close()
        self.quiet_s = 0.0 if self._scheme in ("usb", "wifi") else _QUIET_S
        try:
            self._wire, self._reader = self._connect(), protocol.MessageReader()
        except DeviceError as error:
            if getattr(error.__cause__, "errno", None) in _NO_RADIO_LINK:
                self.quiet_s = 0.0
            raise
        self._n_answered = self._n_asked
        self.stop()
        if is_cable(self._settings.address):
            self.quiet_s = 0.0  # worth one quick try, though it too may lead to a radio

    def move(self, motion: Motion, duration_s: float) -> None:
        left, right = self._settings.wheel_speeds_percent(motion)
        speeds = {self._left: left, self._right: right}
        if left == right:
            speeds = {self._left | self._right: left}
        duration_ms = move_ms(duration_s)
        code = b"".join(protocol.run_motors(*run, duration_ms) for run in speeds.items())
        self._may_move, self._coast_s = True, math.inf
        if not self._ask(code).ok:
            raise self._disconnected("has refused a move")
        self._coast_s = self._clock() + duration_ms / 1000 + _BRAKING_S

    def stop(self) -> None:
        braking_s = _BRAKING_S if self._may_move else 0.0
        if not self._stop_motors(brake=True, patience_s=STOP_PATIENCE_S):
            raise self._disconnected("does not acknowledge a stop")
        if self._may_move or self._coast_s == math.inf:
            self._coast_s = self._clock() + braking_s
        self._may_move = False

    def battery(self) -> Battery | None:
        # The brake is a powered hold, which would drain the battery for as long as it stands.
        if self._clock() >= self._coast_s and self._ask(self._stop_code(brake=False)).ok:
            self._may_move, self._coast_s = False, math.inf
        reply = self._ask(protocol.read_battery(), protocol.BATTERY.size)
        if not reply.ok or len(reply.results) < protocol.BATTERY.size:
            return None
        volts, percent = protocol.BATTERY.unpack_from(reply.results)
        return self._gauge.battery(volts, percent) if math.isfinite(volts) and volts > 0 else None

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            if self._wire and self._may_move:
                has_stopped = self._stop_motors(brake=True)
                self._coast_s = self._clock() + _BRAKING_S if has_stopped else math.inf
                self._may_move = False
            if self._wire and self._coast_s < math.inf:
                time.sleep(max(self._coast_s - self._clock(), 0) * self.real)
                self._stop_motors(brake=False)
        self._disconnect()

    def _connect(self) -> Wire:
        if self._wifi:
            return self._wifi.connect()
        if self._scheme == "usb":
            return usb.connect(self._settings.address)
        return open_wire(self._settings.address)

    def _stop_code(self, brake: bool) -> bytes:
        return protocol.stop_motors(self._left | self._right, brake)

    @property
    def _may_ask(self) -> bool:
        return not self._wifi or self._n_answered == self._n_asked

    def _ask(self, code: bytes, result_bytes: int = 0) -> protocol.Reply:
        deadline_s = time.monotonic() + _REPLY_TIMEOUT_S
        may_ask = self._may_ask or self._reply(self._n_asked, deadline_s)
        if may_ask and (reply := self._exchange(code, result_bytes, self._n_asked + 1, deadline_s)):
            return reply
        cause = f"The brick at {self._settings.address} is late with a reply."
        raise LateReplyError(cause, _REMEDIES.get(self._scheme, LATE_REMEDY))

    def _stop_motors(self, brake: bool, patience_s: float = _RESEND_STOP_S) -> bool:
        """Send a stop at once, and again until one is acknowledged. False if none is."""
        code, first = self._stop_code(brake), self._n_asked + 1
        for _ in range(round(patience_s / _RESEND_STOP_S)):
            deadline_s = time.monotonic() + _RESEND_STOP_S
            if not self._may_ask:
                self._send(code, kind=protocol.NO_REPLY)
                if not (reply := self._reply(self._n_asked, deadline_s)):
                    continue
                if reply.ok and self._n_asked >= first:
                    return True
            if (reply := self._exchange(code, 0, first, deadline_s)) and reply.ok:
                return True
        return False

    def _exchange(
        self, code: bytes, result_bytes: int, first: int, deadline_s: float
    ) -> protocol.Reply | None:
        self._send(code, result_bytes)
        return self._reply(first, deadline_s)

    def _send(self, code: bytes, result_bytes: int = 0, kind: int = protocol.REPLY_WANTED) -> None:
        self._n_asked += kind == protocol.REPLY_WANTED
        with using(self._wire, self._disconnected) as wire:
            wire.write(protocol.request(self._n_asked % 2**16, code, result_bytes, kind))

    def _reply(self, first: int, deadline_s: float) -> protocol.Reply | None:
        """The reply to the `first`-th command that asked for one, or to a later one."""
        with using(self._wire, self._disconnected) as wire:
            while (left_s := deadline_s - time.monotonic()) > 0 and (data := wire.read(left_s)):
                for reply in self._parse(data):
                    number = self._n_asked - (self._n_asked - reply.counter) % 2**16
                    if number >= first:
                        self._n_answered = number
                        return reply
        return None

    def _parse(self, data: bytes) -> list[protocol.Reply]:
        try:
            return [protocol.Reply.parse(body) for body in self._reader.feed(data)]
        except ValueError as error:
            raise self._disconnected(f"answers garbage ({error})") from error

    def _disconnect(self) -> None:
        wire, self._wire, self._coast_s = self._wire, None, math.inf
        if wire:
            if self._may_move:  # Bluetooth still delivers a move that is queued
                code = self._stop_code(brake=True)
                with contextlib.suppress(OSError):
                    wire.write(protocol.request(0, code, kind=protocol.NO_REPLY))
            wire.close()

    def _disconnected(self, what: str) -> DeviceError:
        self._disconnect()
        remedy = _REMEDIES.get(self._scheme, _BLUETOOTH_REMEDY)
        return DeviceError(f"The brick at {self._settings.address} {what}.", remedy)
