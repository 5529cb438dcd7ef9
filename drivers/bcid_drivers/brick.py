"""What both kinds of EV3 share: their address, and how a motion becomes two wheel speeds."""

import os
import re
import socket
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bcid.errors import DeviceError
from bcid.ports import LONGEST_MOVE_S, Motion, Percent, RobotSettings
from bcid_drivers import bluetooth
from bcid_drivers.wires import SerialWire, SocketWire, Wire

STOP_PATIENCE_S = 2.0  # a radio link often recovers in this time, and hanging up costs more
LATE_REMEDY = "If this repeats, bring the brick closer, or away from other radios."

_MAC = re.compile(r"([0-9A-F]{2}[:-]){5}[0-9A-F]{2}", re.IGNORECASE)
_TCP_TIMEOUT_S = 3.0


def checked_address(address: str, other_forms: str = "") -> str:
    if _MAC.fullmatch(address):
        return address.upper().replace("-", ":")
    if address.startswith("/"):
        return address
    parts = urlsplit(address)
    if parts.scheme == "tcp" and parts.hostname and parts.port:
        parts.hostname.encode("idna")  # raises for a name that no resolver would take
        return address
    raise ValueError(
        f"write {other_forms}a Bluetooth address (00:16:53:AA:BB:CC), "
        "a serial device (/dev/rfcomm0) or tcp://host:port"
    )


Address = Annotated[str, AfterValidator(checked_address)]
MotorPort = Annotated[Literal["A", "B", "C", "D"], BeforeValidator(lambda port: str(port).upper())]


class WheelSettings(RobotSettings):
    left_motor: MotorPort = "B"
    right_motor: MotorPort = "C"
    speed_percent: Percent = Field(30, ge=1, le=100)
    turn_speed_percent: Percent = Field(15, ge=1, le=100)
    reverse_left: bool = False
    reverse_right: bool = False

    @model_validator(mode="after")
    def _two_motors(self) -> Self:
        if self.left_motor == self.right_motor:
            raise ValueError(
                f"left_motor and right_motor are both {self.left_motor}; give each its own port"
            )
        return self

    def wheel_speeds_percent(self, motion: Motion) -> tuple[int, int]:
        """The left and right motors' speeds. Turns are on the spot."""
        ahead, turn = round(self.speed_percent), round(self.turn_speed_percent)
        left, right = {
            "forward": (ahead, ahead),
            "back": (-ahead, -ahead),
            "left": (-turn, turn),
            "right": (turn, -turn),
        }[motion]
        return -left if self.reverse_left else left, -right if self.reverse_right else right


def move_ms(duration_s: float) -> int:
    """A duration that is safe to send: to the brick, 0 ms can mean for ever."""
    return max(1, round(min(duration_s, LONGEST_MOVE_S) * 1000))


def is_cable(address: str) -> bool:
    """Whether it names a serial device that is not Bluetooth's."""
    return address.startswith("/") and not os.path.realpath(address).startswith("/dev/rfcomm")


def open_wire(address: str) -> Wire:
    """Connect to a checked `Address`. Bluetooth uses RFCOMM channel 1."""
    if address.startswith("/"):
        return SerialWire(address)
    if _MAC.fullmatch(address):
        return SocketWire(bluetooth.connect(address))
    parts = urlsplit(address)
    try:
        link = socket.create_connection((parts.hostname, parts.port or 0), _TCP_TIMEOUT_S)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    except OSError as error:
        raise DeviceError(
            f"The brick at {address} does not answer ({error.strerror or error}).",
            "Check that it is switched on and on the network, and that the address is right.",
        ) from error
    return SocketWire(link)
