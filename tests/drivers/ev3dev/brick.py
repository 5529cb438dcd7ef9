"""A brick for tests: the real agent and python-ev3dev2, on a folder that stands in for sysfs."""

import contextlib
import importlib.util
import os
import socket
import subprocess
import sys
import threading
import time

from tests.support import ROOT, wait_for

AGENT = ROOT / "firmware/ev3dev/agent.py"
RELEASED_AGENTS = [ROOT / f"tests/formats/agent-{name}.py.txt" for name in ("198b564", "f8c213b")]
SECRET = "correct horse battery"
# Set this to run the agent under an old Python that has python-ev3dev2.
PYTHON = os.environ.get("BCID_AGENT_PYTHON", sys.executable)
_LAUNCH = (
    "import ev3dev2, runpy, sys; ev3dev2.Device.DEVICE_ROOT_PATH = sys.argv.pop(1); "
    "runpy.run_path(sys.argv.pop(1), run_name='__main__')"
)
_ORDERS = ("command", "speed_sp", "time_sp", "stop_action")


def import_agent():
    spec = importlib.util.spec_from_file_location("agent", AGENT)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Sysfs:
    def __init__(self, root):
        self.root = root
        for port in "ABC":
            self._write(
                self.motor(port),
                address=f"ev3-ports:out{port}",
                driver_name="lego-ev3-l-motor",
                max_speed=1050,
                count_per_rot=360,
            )
        self.clear()
        self.charge(7_900_000)

    def motor(self, port):
        return self.root / f"tacho-motor/motor{ord(port)}"

    def _write(self, folder, **files):
        folder.mkdir(parents=True, exist_ok=True)
        for name, value in files.items():
            (folder / name).write_text(str(value))
            (folder / name).chmod(0o664)  # the library opens a file as its group may

    def charge(self, microvolts, technology="Li-ion"):
        folder = self.root / "power_supply/lego-ev3-battery"
        self._write(folder, voltage_now=microvolts, technology=technology)

    def clear(self):
        """The library rewinds these files without truncating them, so empty them between orders."""
        for port in "ABC":
            self._write(self.motor(port), **dict.fromkeys(_ORDERS, ""))

    def read(self, name, ports="BC"):
        return [(self.motor(port) / name).read_text() for port in ports]


class AgentProcess:
    def __init__(self, sysfs, *options, source=AGENT):
        self._log = sysfs.root / "agent.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [PYTHON, "-c", _LAUNCH, sysfs.root, source, *options],
                stderr=log,
                env={**os.environ, "FAKE_SYS": "1"},
            )

    def log(self):
        return self._log.read_text()

    def address(self):
        first_line = wait_for(lambda: "\n" in self.log() and self.log()).splitlines()[0]
        return "127.0.0.1", int(first_line.rpartition(":")[2])


class Relay:
    """Carries one connection to the agent, and can delay or hold back what the host says."""

    def __init__(self, agent_address):
        self.carried, self.held, self.holding = b"", b"", False
        self.request_delay_s = self.answer_delay_s = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(30)
        self.address = self._listener.getsockname()
        self.agent = socket.create_connection(agent_address, 30)
        threading.Thread(target=self._carry, daemon=True).start()

    def _carry(self):
        with self._listener, self._listener.accept()[0] as host, contextlib.suppress(OSError):
            host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while request := host.recv(1024):
                if self.holding:
                    self.held = request
                    continue
                delays_s = self.request_delay_s, self.answer_delay_s
                self.request_delay_s = self.answer_delay_s = 0
                time.sleep(delays_s[0])
                for index, byte in enumerate(self.deliver(request)):  # in pieces, as Bluetooth may
                    time.sleep(delays_s[1] * (index == 5))
                    host.sendall(bytes([byte]))

    def deliver(self, request):
        self.agent.sendall(request)
        answer = self.agent.recv(1024)
        while answer and answer.count(b"\n") < request.count(b"\n"):
            answer += self.agent.recv(1024)
        self.carried += request + answer
        return answer
