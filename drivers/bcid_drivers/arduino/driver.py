"""The LED frame: an Arduino Uno that runs firmware/frame."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, NamedTuple

from pydantic import Field

from bcid.errors import DeviceError, InputError
from bcid.ports import (
    COMMANDS,
    Context,
    Display,
    DriverSettings,
    Found,
    Frame,
    LightPhases,
    Percent,
)
from bcid_drivers.arduino import boards, protocol
from bcid_drivers.arduino.clock import BoardClock
from bcid_drivers.arduino.protocol import Kind, Message, Status
from bcid_drivers.wires import SerialWire, Wire, using

_ANSWER_TIMEOUT_S = 0.2
_SHOW_TRIES = 2
_OPEN_TRIES = 10  # 4 s in all: opening the port resets an Uno, which reads nothing for 2 s
_FLASH = "Run `bcid flash`."
_FAULTS: dict[int, tuple[str, str]] = {
    Status.RESET: ("has reset", "If this repeats, check its USB cable and look for a short."),
    Status.LAPSED: (
        f"went dark after {protocol.SILENCE_S} s without a message from this computer",
        "If this repeats, close other busy programs.",
    ),
}


class _Answer(NamedTuple):
    status: int
    ticks: int
    phase_steps: list[int]  # empty in the first version


class FrameSettings(DriverSettings):
    brightness_percent: Percent = Field(
        100, ge=protocol.BRIGHTNESS_PERCENT[0], le=protocol.BRIGHTNESS_PERCENT[-1]
    )
    trim_clock: bool = True


class ArduinoSettings(FrameSettings):
    port: str | None = Field(None, pattern=r"^/[^\x00]+$")


class ArduinoFrame(Frame):
    Settings: ClassVar[type[DriverSettings]] = ArduinoSettings
    keeps_phase = True

    def __init__(self, settings: FrameSettings, context: Context) -> None:
        self._settings = settings
        self._clock = context.clock
        self._chosen_port = settings.port if isinstance(settings, ArduinoSettings) else None
        self._known_port: str | None = None  # the stable name of the board that last answered
        self._port = ""
        self._wire: Wire | None = None
        self._reader = protocol.Reader()
        self._board_clock = BoardClock()
        self._sequence = 0
        self._version = protocol.FIRST_VERSION
        self._phases: LightPhases | None = None

    @classmethod
    def discover(cls) -> list[Found]:
        return [
            Found(f"{name} at {path}", {"port": path}) for path, name in boards.plugged_in().items()
        ]

    def open(self) -> None:
        self.close()
        self._wire = self._connect()
        self._reader, self._board_clock = protocol.Reader(), BoardClock()
        try:
            self._start()
            self._agree_on_version()
        except DeviceError:
            self.close()
            raise
        self._known_port = self._port

    def show(self, display: Display) -> None:
        body = self._encode(display)
        for _ in range(_SHOW_TRIES):
            asked_s = self._clock()
            if answer := self._ask(Kind.SHOW, body):
                break
        else:
            raise self._failure("does not answer")
        if answer.status != Status.OK:
            raise self._failure(*_FAULTS.get(answer.status, ("refused its settings", _FLASH)))
        # Only SHOW is timed, so that each reading has the same time on the wire.
        self._board_clock.note(asked_s, self._clock(), answer.ticks)
        if answer.phase_steps:
            clock_map = self._board_clock.map
            microhertz = protocol.SHOW_BODY.unpack(body)[: len(COMMANDS)]
            self._phases = LightPhases(
                clock_map.asker_s(self._board_clock.board_s),
                tuple(steps / protocol.PHASE_STEPS for steps in answer.phase_steps),
                tuple(value / protocol.MICROHERTZ * clock_map.speed for value in microhertz),
            )

    def phases(self) -> LightPhases | None:
        return self._phases

    def close(self) -> None:
        self._phases = None
        if self._wire:
            # Going dark now is better than when the frame notices the silence.
            with contextlib.suppress(DeviceError):
                self._ask(Kind.START)
            self._wire.close()
            self._wire = None

    def _connect(self) -> Wire:
        # A board that returns may get another ttyACM name, and another device may get its old one.
        if self._known_port and (self._chosen_port or Path(self._known_port).exists()):
            self._port = self._known_port
        else:
            self._port = boards.stable_path(self._chosen_port or boards.only_board())
        return SerialWire(self._port, protocol.BAUD)

    def _start(self) -> None:
        self._version = protocol.FIRST_VERSION
        for _ in range(_OPEN_TRIES):
            for message in self._receive():
                if message.kind == Kind.GREETING:
                    break
            # Ask even if no greeting came, since not every board resets when its port opens.
            if (answer := self._ask(Kind.START)) and answer.status == Status.OK:
                return
        raise DeviceError(
            f"The device at {self._port} does not answer as a bcid frame.",
            "If it is the frame's Arduino, run `bcid flash`; if not, correct `frame.port`.",
        )

    def _agree_on_version(self) -> None:
        """Firmware that knows no phases gives a greeting in place of an answer."""
        self._version = protocol.PHASE_VERSION
        if not any(self._ask(Kind.START) for _ in range(_SHOW_TRIES)):
            self._version = protocol.FIRST_VERSION

    def _encode(self, display: Display) -> bytes:
        for hz in display.frequencies_hz:
            if hz and not 1 <= hz <= 60:
                raise InputError(f"The frame cannot flicker at {hz:g} Hz.", "Choose 1 to 60 Hz.")
        speed = self._board_clock.speed if self._settings.trim_clock else 1.0
        return protocol.SHOW_BODY.pack(
            *(round(hz / speed * protocol.MICROHERTZ) for hz in display.frequencies_hz),
            COMMANDS.index(display.cue) + 1 if display.cue else 0,
            round(self._settings.brightness_percent),
        )

    def _ask(self, kind: Kind, body: bytes = b"") -> _Answer | None:
        self._sequence = (self._sequence + 1) % 256
        with using(self._wire, self._failure) as wire:
            wire.write(Message(kind, self._sequence, body, self._version).encode())
        layout = protocol.ANSWER_BODIES[self._version]
        wanted = (Kind.ANSWER, self._sequence, layout.size)
        for message in self._receive():
            if (message.kind, message.sequence, len(message.body)) == wanted:
                status, ticks, *phase_steps = layout.unpack(message.body)
                return _Answer(status, ticks, phase_steps)
        return None

    def _receive(self) -> Iterator[Message]:
        # Real time, not the context's clock, which need not advance while we wait.
        deadline_s = time.monotonic() + _ANSWER_TIMEOUT_S
        while True:
            left_s = deadline_s - time.monotonic()
            with using(self._wire, self._failure) as wire:
                data = wire.read(left_s)
            for message in self._reader.feed(data):
                if message.version not in protocol.ANSWER_BODIES:
                    needed = f"this bcid knows none after {protocol.PHASE_VERSION}"
                    raise self._failure(
                        f"has firmware version {message.version}, and {needed}", _FLASH
                    )
                yield message
            if not data or left_s <= 0:
                return

    def _failure(self, fault: str, remedy: str = "Check its USB cable.") -> DeviceError:
        return DeviceError(f"The frame at {self._port} {fault}.", remedy)
