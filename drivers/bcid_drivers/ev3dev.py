"""An EV3 that runs ev3dev and firmware/ev3dev/agent.py. See docs/protocols.md."""

import hmac
import re
import secrets
import time
from collections import deque
from typing import Self

from pydantic import ConfigDict, SecretStr, model_validator

from bcid.errors import DeviceError
from bcid.ports import Battery, Context, Found, Motion, Robot
from bcid_drivers import bluetooth
from bcid_drivers.brick import Address, WheelSettings, move_ms, open_wire
from bcid_drivers.wires import Wire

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
    "late": ("got a move too late to obey it", "Bring the brick closer, or use a quieter network."),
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

    def __init__(self, settings: Ev3devSettings, context: Context) -> None:
        self._settings = settings
        self._wire: Wire | None = None
        self._key = b""
        self._sequence = 0
        # The agent's clock less ours, from recent answers. Delay only ever lowers a reading.
        self._clock_leads_ms: deque[int] = deque(maxlen=8)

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
        self._sequence = 0
        self._clock_leads_ms.clear()
        nonce = secrets.token_hex(16)
        hello = re.fullmatch(
            r"bcid-agent ([0-9]+) (.*)",
            self._exchange(f"bcid-host {VERSION} {nonce}", _OPEN_TIMEOUT_S),
        )
        if not hello:
            raise self._give_up("does not answer as a bcid agent", _CHECK_AGENT)
        if int(hello[1]) != VERSION:
            raise self._give_up(f"has agent version {hello[1]}, not {VERSION}", _INSTALL_AGENT)
        secret = self._settings.secret.get_secret_value().strip() if self._settings.secret else ""
        self._key = hmac.digest(secret.encode(), (nonce + hello[2]).encode(), "sha256")
        self._ask(f"open {self._settings.left_motor} {self._settings.right_motor}", _OPEN_TIMEOUT_S)

    def move(self, motion: Motion, duration_s: float) -> None:
        left, right = self._settings.wheel_speeds_percent(motion)
        # The agent's own time now, or a little before, so that it can tell how late the move is.
        sent_ms = _now_ms() + max(self._clock_leads_ms, default=0)
        self._ask(f"move {left} {right} {move_ms(duration_s)} {sent_ms}")

    def stop(self) -> None:
        self._ask("stop")

    def battery(self) -> Battery | None:
        reading = re.fullmatch(r"([0-9]{1,6}) (low|good)", self._ask("battery"))
        return Battery(int(reading[1]) / 1000, low=reading[2] == "low") if reading else None

    def close(self) -> None:
        if self._wire:
            self._wire.close()  # at which the agent stops the motors
            self._wire = None

    def _ask(self, request: str, timeout_s: float = _ANSWER_TIMEOUT_S) -> str:
        """Whatever follows the agent's `ok`."""
        self._sequence += 1
        line = self._exchange(f"{request} {self._signature('host', request)}", timeout_s)
        if line == "denied":
            raise self._give_up(
                "refused our secret", "Give `robot.secret` the text of the agent's secret file."
            )
        answer = _ANSWER.fullmatch(line)
        if not answer or not hmac.compare_digest(answer[5], self._signature("agent", answer[1])):
            raise self._give_up("sent an answer that is garbled or forged", _CHECK_AGENT)
        _, agent_ms, verdict, detail, _ = answer.groups()
        self._clock_leads_ms.append(int(agent_ms) - _now_ms())
        if verdict != "ok":
            fault, remedy = _FAULTS.get(verdict, ("refused a request", _INSTALL_AGENT))
            raise self._give_up(fault.format(detail), remedy)
        return str(detail)

    def _signature(self, speaker: str, text: str) -> str:
        signed = f"{speaker} {self._sequence} {text}".encode()
        return hmac.digest(self._key, signed, "sha256").hex()[:32]

    def _exchange(self, line: str, timeout_s: float) -> str:
        if not self._wire:
            raise self._give_up("is not connected", _CHECK_AGENT)
        deadline_s = time.monotonic() + timeout_s
        received = b""
        try:
            self._wire.write(f"{line}\n".encode())
            while b"\n" not in received and len(received) < _LONGEST_LINE:
                data = self._wire.read(deadline_s - time.monotonic())
                if not data:
                    raise self._give_up("does not answer", _CHECK_AGENT)
                received += data
        except OSError as error:
            raise self._give_up(f"is lost ({error.strerror or error})", _CHECK_AGENT) from error
        return received[:_LONGEST_LINE].partition(b"\n")[0].decode("ascii", "replace")

    def _give_up(self, fault: str, remedy: str) -> DeviceError:
        # Hanging up drops whatever is unsent, and no late answer can be taken for a later one.
        self.close()
        return DeviceError(f"The brick at {self._settings.address} {fault}.", remedy)


def _now_ms() -> int:
    return int(time.monotonic() * 1000)
