"""The frame's wire protocol, for both ends. docs/reference/protocols.md is its reference."""

import re
import struct
from binascii import crc_hqx
from dataclasses import dataclass
from enum import IntEnum

FIRST_VERSION = 1  # every frame speaks it, and greets in it
PHASE_VERSION = 2  # its answers also hold the LEDs' phases
BAUD = 115200
TICK_HZ = 10_000
TICK_WRAP = 2**32
SILENCE_S = 1.5
MICROHERTZ = 1_000_000
PHASE_STEPS = 2**16  # in a cycle
# 1 to 60 Hz, with room for the host's trim.
LIT_MICROHERTZ = range(950_000, 63_000_001)
BRIGHTNESS_PERCENT = range(5, 101)

SHOW_BODY = struct.Struct("<4IBB")  # microhertz of each LED, cue (0 for none), brightness
# By version: status, ticks since power-up, and each LED's phase at that tick.
ANSWER_BODIES = {FIRST_VERSION: struct.Struct("<BI"), PHASE_VERSION: struct.Struct("<BI4H")}

# Version, kind and sequence; up to 27 bytes of body; the CRC.
_LINE = re.compile(rb":((?:[0-9A-F]{2}){5,32})\n")
_LONGEST_LINE = 66


class Kind(IntEnum):
    START = 0x01
    SHOW = 0x02
    GREETING = 0x80
    ANSWER = 0x81


class Status(IntEnum):
    OK = 0
    RESET = 1
    LAPSED = 2
    REFUSED = 3


@dataclass(frozen=True)
class Message:
    kind: int
    sequence: int = 0
    body: bytes = b""
    version: int = FIRST_VERSION

    def encode(self) -> bytes:
        content = bytes([self.version, self.kind, self.sequence]) + self.body
        return f":{content.hex()}{crc_hqx(content, 0xFFFF):04x}\n".upper().encode()


class Reader:
    """Picks the intact messages out of a byte stream, however it is cut up."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Message]:
        data = self._unfinished + data
        self._unfinished = data.rpartition(b"\n")[2][-_LONGEST_LINE:]
        contents = (bytes.fromhex(digits.decode()) for digits in _LINE.findall(data))
        return [
            Message(content[1], content[2], content[3:-2], version=content[0])
            for content in contents
            if crc_hqx(content, 0xFFFF) == 0
        ]
