"""An EV3 that runs ev3dev and firmware/ev3dev/agent.py. See docs/reference/protocols.md."""

import hmac
import re
import secrets
import time
from collections import deque
from typing import Self

from pydantic import ConfigDict, SecretStr, model_validator

from bcid.errors import DeviceError, LateReplyError
from bcid.ports import ALL_MOTIONS, Battery, Context, Found, Motion, Robot
from bcid_drivers import bluetooth
from bcid_drivers.brick import (
    LATE_REMEDY,
    STOP_PATIENCE_S,
    Address,
    WheelSettings,
    move_ms,
    open_wire,
)
from bcid_drivers.wires import Wire, using

VERSION = 1

_ANSWER_TIMEOUT_S = 0.45
_OPEN_TIMEOUT_S = 3.0  # the brick is slow to find its motors
_LONGEST_LINE = 200
_SHORTEST_SECRET = 16
_ANSWER = re.compile(r"(([0-9]{1,15}) ([a-z-]+) ?([\w .:]*)) ([0-9a-f]{32})", re.ASCII)
_CHECK_AGENT = (
    "Check that it is on and in range, and that bcid-agent runs on it. "
    "A brick with Lego's own firmware needs `driver: ev3`."
)
_INSTALL_AGENT = "Copy this bcid's agent to the brick; `bcid flash --sources` shows where it is."
_FAULTS = {
    "no-motor": ("has no motor on port {}", "Plug it in, or correct left_motor and right_motor."),
    "busy": ("is being driven by {}", "Stop that daemon first."),
}


class Ev3devSettings(WheelSettings):
    model_config = ConfigDict(hide_input_in_errors=True)

    address: Address
    secret: SecretStr | None = None

    @model_validator(mode="after")
    def _usable_secret(self) -> Self:
        if self.secret is None:
            if self.address.lower().startswith("tcp:"):
                raise ValueError("a tcp:// address needs `secret`, the text of the agent's secret")
        elif len(self.secret.get_secret_value().strip()) < _SHORTEST_SECRET:
            raise ValueError(
                f"secret needs {_SHORTEST_SECRET} characters or more; "
                "make one with `openssl rand -base64 18`"
            )
        return self


class Ev3devRobot(Robot):
    Settings = Ev3devSettings
    motions = ALL_MOTIONS  # every agent takes a signed speed for each wheel

    def __init__(self, settings: Ev3devSettings, context: Context) -> None:
        self._settings = settings
        self._wire: Wire | None = None
        self._key = b""
        self._n_asked = self._n_answered = 0
        self._unread = b""
        # The agent's clock less ours, from recent answers. Delay only ever lowers a reading.
        self._clock_offsets_ms: deque[int] = deque(maxlen=8)

    @classmethod
    def discover(cls) -> list[Found]:
        return [
            Found(f"ev3dev brick at {mac}", {"address": mac})
            for mac, name in bluetooth.paired_devices()
            if "ev3dev" in name.lower()
        ]

    def open(self) -> None:
        self.close()
        self._wire = open_wire(self._settings.address)
        self._n_asked, self._n_answered, self._unread = 0, 0, b""
        self._clock_offsets_ms.clear()
        nonce = secrets.token_hex(16)
        self._send(f"bcid-host {VERSION} {nonce}")
        line = self._read_line(time.monotonic() + _OPEN_TIMEOUT_S)
        if line is None:
            raise self._disconnected("does not answer")
        hello = re.fullmatch(r"bcid-agent ([0-9]+) (.*)", line)
        if not hello:
            raise self._disconnected("does not answer as a bcid agent")
        if int(hello[1]) != VERSION:
            raise self._disconnected(f"has agent version {hello[1]}, not {VERSION}", _INSTALL_AGENT)
        secret = self._settings.secret.get_secret_value().strip() if self._settings.secret else ""
        self._key = hmac.digest(secret.encode(), (nonce + hello[2]).encode(), "sha256")
        ports = f"{self._settings.left_motor} {self._settings.right_motor}"
        self._ask_or_disconnect(f"open {ports}", _OPEN_TIMEOUT_S)

    def move(self, motion: Motion, duration_s: float) -> None:
        left, right = self._settings.wheel_speeds_percent(motion)
        # The agent's own time now, or a little before, so that it can tell how late the move is.
        sent_ms = _now_ms() + max(self._clock_offsets_ms, default=0)
        self._ask(f"move {left} {right} {move_ms(duration_s)} {sent_ms}")

    def stop(self) -> None:
        self._ask_or_disconnect("stop", STOP_PATIENCE_S)

    def battery(self) -> Battery | None:
        reading = re.fullmatch(r"([0-9]{1,6}) (low|good)", self._ask("battery"))
        return Battery(int(reading[1]) / 1000, low=reading[2] == "low") if reading else None

    def close(self) -> None:
        if self._wire:
            self._wire.close()  # at which the agent stops the motors
            self._wire = None

    def _ask_or_disconnect(self, request: str, timeout_s: float) -> None:
        try:
            self._ask(request, timeout_s)
        except LateReplyError:
            raise self._disconnected("does not answer") from None

    def _ask(self, request: str, timeout_s: float = _ANSWER_TIMEOUT_S) -> str:
        """Whatever follows the agent's `ok`."""
        deadline_s = time.monotonic() + timeout_s
        self._n_asked += 1
        self._send(f"{request} {self._signature('host', self._n_asked, request)}")
        while self._n_answered < self._n_asked:  # those that we gave up on come first
            verdict, detail = self._read_answer(deadline_s)
        if verdict == "late":
            raise self._late("got a move too late to obey it")
        if verdict != "ok":
            fault, remedy = _FAULTS.get(verdict, ("refused a request", _INSTALL_AGENT))
            raise self._disconnected(fault.format(detail), remedy)
        return detail

    def _read_answer(self, deadline_s: float) -> tuple[str, str]:
        line = self._read_line(deadline_s)
        if line is None:
            raise self._late("is late with a reply")
        if line == "denied":
            raise self._disconnected(
                "refused our secret", "Give `robot.secret` the text of the agent's secret file."
            )
        self._n_answered += 1
        answer = _ANSWER.fullmatch(line)
        if not answer or not hmac.compare_digest(
            answer[5], self._signature("agent", self._n_answered, answer[1])
        ):
            raise self._disconnected("sent an answer that is garbled or forged")
        self._clock_offsets_ms.append(int(answer[2]) - _now_ms())
        return answer[3], answer[4]

    def _signature(self, speaker: str, sequence: int, text: str) -> str:
        signed = f"{speaker} {sequence} {text}".encode()
        return hmac.digest(self._key, signed, "sha256").hex()[:32]

    def _send(self, line: str) -> None:
        with using(self._wire, self._disconnected) as wire:
            wire.write(f"{line}\n".encode())

    def _read_line(self, deadline_s: float) -> str | None:
        """None if it is not whole in time."""
        while b"\n" not in self._unread and len(self._unread) < _LONGEST_LINE:
            with using(self._wire, self._disconnected) as wire:
                data = wire.read(deadline_s - time.monotonic())
            if not data:
                return None
            self._unread += data
        line, _, self._unread = self._unread.partition(b"\n")
        return line[:_LONGEST_LINE].decode("ascii", "replace")

    def _late(self, fault: str) -> LateReplyError:
        return LateReplyError(f"The brick at {self._settings.address} {fault}.", LATE_REMEDY)

    def _disconnected(self, fault: str, remedy: str = _CHECK_AGENT) -> DeviceError:
        self.close()  # a move that is still on its way will be too old for the agent
        return DeviceError(f"The brick at {self._settings.address} {fault}.", remedy)


def _now_ms() -> int:
    return int(time.monotonic() * 1000)
