"""A frame with no hardware: the firmware's behaviour in Python, behind the real driver."""

import threading
import time
from collections.abc import Callable

from bcid.ports import COMMANDS, DARK, Context, Display, Found, LightPhases
from bcid_drivers.arduino import protocol
from bcid_drivers.arduino.driver import ArduinoFrame, FrameSettings
from bcid_drivers.arduino.protocol import Kind, Message, Status
from bcid_drivers.wires import MemoryWire, Wire


class VirtualFrame:
    """Speaks the wire protocol as firmware/frame does. Any thread may look at it."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self.reset()

    def reset(self) -> None:
        """Press the reset button."""
        with self._lock:
            self._reader = protocol.Reader()
            self._display = DARK
            self._status = Status.RESET
            self._booted_s = self._shown_s = self._clock()
            self._phases_cycles = (0.0,) * len(COMMANDS)  # at `_shown_s`
            self._unsent = Message(Kind.GREETING).encode()

    def lights(self) -> Display:
        """What the LEDs show now."""
        with self._lock:
            self._check_timeout()
            return self._display

    def phases_cycles(self) -> tuple[float, ...]:
        """Of each LED now. A flicker starts at 0, and an LED that stays lit keeps its phase."""
        with self._lock:
            self._check_timeout()
            return self._phases_at(self._clock())

    def phases(self) -> LightPhases:
        """The true ones, as of the last SHOW."""
        with self._lock:
            self._check_timeout()
            at_s = self._shown_s
            return LightPhases(at_s, self._phases_at(at_s), self._display.frequencies_hz)

    def exchange(self, received: bytes) -> bytes:
        with self._lock:
            self._check_timeout()
            sent, self._unsent = self._unsent, b""
            return sent + b"".join(map(self._answer, self._reader.feed(received)))

    def _phases_at(self, now_s: float) -> tuple[float, ...]:
        leds = zip(self._phases_cycles, self._display.frequencies_hz, strict=True)
        return tuple((phase + hz * (now_s - self._shown_s)) % 1 if hz else 0 for phase, hz in leds)

    def _check_timeout(self) -> None:
        if self._display != DARK and self._clock() - self._shown_s >= protocol.SILENCE_S:
            self._display, self._status = DARK, Status.LAPSED

    def _answer(self, request: Message) -> bytes:
        if request.kind >= Kind.GREETING:
            return b""  # our own message, echoed by a terminal
        if request.version not in protocol.ANSWER_BODIES:
            return Message(Kind.GREETING).encode()
        status, now_s = self._obey(request), self._clock()
        ticks = round((now_s - self._booted_s) * protocol.TICK_HZ) % protocol.TICK_WRAP
        steps = (int(cycles * protocol.PHASE_STEPS) for cycles in self._phases_at(now_s))
        whole = protocol.ANSWER_BODIES[protocol.PHASE_VERSION].pack(status, ticks, *steps)
        body = whole[: protocol.ANSWER_BODIES[request.version].size]
        return Message(Kind.ANSWER, request.sequence, body, request.version).encode()

    def _obey(self, request: Message) -> Status:
        if request.kind == Kind.START and not request.body:
            self._display, self._status = DARK, Status.OK
            return Status.OK
        display = _read_display(request.body) if request.kind == Kind.SHOW else None
        if display is None:
            return Status.REFUSED
        if self._status == Status.OK:
            now_s = self._clock()
            self._phases_cycles = self._phases_at(now_s)
            self._display, self._shown_s = display, now_s
        return self._status


def _read_display(body: bytes) -> Display | None:
    if len(body) != protocol.SHOW_BODY.size:
        return None
    *microhertz, cue, brightness_percent = protocol.SHOW_BODY.unpack(body)
    if (
        any(value and value not in protocol.LIT_MICROHERTZ for value in microhertz)
        or cue > len(COMMANDS)
        or brightness_percent not in protocol.BRIGHTNESS_PERCENT
    ):
        return None
    return Display(
        tuple(value / protocol.MICROHERTZ for value in microhertz), (None, *COMMANDS)[cue]
    )


class SimulatedFrame(ArduinoFrame):
    Settings = FrameSettings
    real = False

    def __init__(self, settings: FrameSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.device = VirtualFrame(context.clock)
        context.scene.lights, context.scene.phases = self.device.lights, self.device.phases

    @classmethod
    def discover(cls) -> list[Found]:
        return []

    def _connect(self) -> Wire:
        self._port = "the simulated port"
        self.device.reset()  # as opening its port resets an Uno
        return MemoryWire(self.device)
