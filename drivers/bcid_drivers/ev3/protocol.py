"""Direct commands of the EV3's stock firmware."""

import struct
from dataclasses import dataclass

NOP = 0x01
UI_READ = 0x81
OUTPUT_STOP = 0xA3
OUTPUT_TIME_SPEED = 0xAF
READ_VOLTS, READ_PERCENT = 0x01, 0x12
RESULT_SLOT = 0x60
REPLY_WANTED, NO_REPLY = 0x00, 0x80
REPLY_OK, REPLY_ERROR = 0x02, 0x04
PORT_BITS = {"A": 1, "B": 2, "C": 4, "D": 8}
LONGEST_MESSAGE = 1024
LONG_CONSTANTS = {0x81: "<b", 0x82: "<h", 0x83: "<i"}
BATTERY = struct.Struct("<fB")  # volts, per cent

_LAYER = 0


def constant(value: int) -> bytes:
    """A number in the shortest form that holds it."""
    if abs(value) <= 31:
        return bytes([value & 0x3F])
    prefix = 0x81 if abs(value) < 2**7 else 0x82 if abs(value) < 2**15 else 0x83
    return bytes([prefix]) + struct.pack(LONG_CONSTANTS[prefix], value)


def operation(code: int, *arguments: int) -> bytes:
    return bytes([code]) + b"".join(map(constant, arguments))


def stop_motors(ports: int, brake: bool = True) -> bytes:
    return operation(OUTPUT_STOP, _LAYER, ports, brake)


def run_motors(ports: int, speed_percent: int, duration_ms: int) -> bytes:
    """With no ramps, and braking at the end. Unlike a synchronised move, it cannot run for ever."""
    return operation(OUTPUT_TIME_SPEED, _LAYER, ports, speed_percent, 0, duration_ms, 0, True)


def read_battery() -> bytes:
    """Its results are a `BATTERY`."""
    return bytes([UI_READ, READ_VOLTS, RESULT_SLOT, UI_READ, READ_PERCENT, RESULT_SLOT + 4])


def message(body: bytes) -> bytes:
    return struct.pack("<H", len(body)) + body


def request(counter: int, code: bytes, result_bytes: int = 0, kind: int = REPLY_WANTED) -> bytes:
    return message(struct.pack("<HBH", counter, kind, result_bytes) + code)


class MessageReader:
    """Cuts a byte stream into messages, however it was split on the way."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The bodies that `data` completes. Raises `ValueError` at an impossible length."""
        pending, self._pending, bodies = self._pending + data, b"", []
        while len(pending) >= 2:
            length = int.from_bytes(pending[:2], "little")
            if not 3 <= length <= LONGEST_MESSAGE:
                raise ValueError(f"a message of {length} bytes")
            if len(pending) < 2 + length:
                break
            bodies.append(pending[2 : 2 + length])
            pending = pending[2 + length :]
        self._pending = pending
        return bodies


@dataclass(frozen=True)
class Reply:
    counter: int
    ok: bool
    results: bytes

    @classmethod
    def parse(cls, body: bytes) -> "Reply":
        counter, status = struct.unpack_from("<HB", body)
        if status not in (REPLY_OK, REPLY_ERROR):
            raise ValueError(f"a reply of type {status:#x}")
        return cls(counter, status == REPLY_OK, body[3:])
