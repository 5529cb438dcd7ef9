"""Each route, as far as a machine with no adapter allows: a socket pair stands for the radio."""

import errno
import os
import socket
import subprocess
import sys
import threading
import types
from pathlib import Path

import pytest

from bcid.errors import DeviceError
from bcid.ports import Context
from bcid_drivers import bluetooth
from bcid_drivers.ev3.driver import Ev3Robot, Ev3Settings
from bcid_drivers.simulated.robot import VirtualBrick
from tests.support import ROOT, FakeClock

MAC = "00:16:53:AA:BB:CC"
SOCKADDR = bytes.fromhex("1F 00 CC BB AA 53 16 00 01 00")
ADDRESSES = {"socket": (MAC, 1), "pybluez": (MAC, 1), "libc": SOCKADDR}


class Radio:
    """Takes the place of the kernel's Bluetooth, and nothing above it."""

    def __init__(self, route, monkeypatch):
        self.near, self.far = socket.socketpair()
        self.dialled, self.error = [], 0
        radio = self

        class Link(socket.socket):
            def __init__(self, *_, fileno=None):
                super().__init__(fileno=fileno or os.dup(radio.near.fileno()))

            def connect(self, address):
                if code := radio.dial(address):
                    raise OSError(code, os.strerror(code))

        class PyBluezLink(Link):
            """With a time-out, it repeats connect(2) to learn the result. RFCOMM refuses that."""

            def connect_ex(self, address):
                under_way = errno.EBADFD if self.gettimeout() else errno.EINPROGRESS
                return radio.dial(address) or under_way

            def connect(self, address):
                raise OSError(str((self.connect_ex(address), "as text")))

        pybluez = types.SimpleNamespace(BluetoothSocket=PyBluezLink, RFCOMM=3)
        monkeypatch.setitem(sys.modules, "bluetooth", pybluez if route == "pybluez" else None)
        monkeypatch.delattr(socket, "AF_BLUETOOTH", raising=False)
        if route == "socket":
            monkeypatch.setattr(socket, "AF_BLUETOOTH", 31, raising=False)
        monkeypatch.setattr(bluetooth, "_new_socket", Link)
        monkeypatch.setattr(
            bluetooth, "_libc_connect", lambda _, address: self.dial(address) or errno.EINPROGRESS
        )

    def dial(self, address):
        self.dialled.append(address)
        return self.error


@pytest.fixture(params=ADDRESSES)
def radio(request, monkeypatch):
    made = Radio(request.param, monkeypatch)
    made.address = ADDRESSES[request.param]
    with made.near, made.far:
        yield made


def test_the_address_and_the_traffic(radio):
    brick = VirtualBrick(FakeClock())

    def serve():
        for _ in range(4):  # a stop, the move, a stop and a coast
            radio.far.sendall(brick.exchange(radio.far.recv(100)))

    threading.Thread(target=serve, daemon=True).start()
    robot = Ev3Robot(Ev3Settings(driver="ev3", address=MAC.lower()), Context())
    robot.open()
    robot.move("forward", 0.4)
    assert brick.wheels.speeds_percent() == (30, 30)
    robot.close()
    assert radio.dialled == [radio.address]


@pytest.mark.parametrize(
    ("code", "message"), [(97, "no Bluetooth.*adapter"), (112, "does not answer.*switched on")]
)
def test_messages(radio, code, message):
    radio.error = code
    with pytest.raises(DeviceError, match=message):
        bluetooth.connect(MAC)


def test_libc_is_really_called(tmp_path):
    with socket.socket(socket.AF_UNIX) as link:
        assert bluetooth._libc_connect(link.fileno(), SOCKADDR) == errno.EINVAL  # wrong family


def test_debians_own_python_and_pybluez_explain_a_kernel_with_no_bluetooth():
    python = "/usr/bin/python3"
    if not Path(python).exists() or subprocess.call([python, "-c", "import bluetooth"], timeout=60):
        pytest.skip("needs Debian's python3-bluez")
    if any(Path("/sys/class/bluetooth").glob("hci*")):
        pytest.skip("this machine has a real adapter, which tests must not use")
    script = f"""
from bcid_drivers import bluetooth as b
for route in b.connect_by_socket, b.connect_by_pybluez, b.connect_by_libc:
    try:
        route({MAC!r}, 1)
    except OSError as error:
        print(b._explain({MAC!r}, error))
"""
    environment = {"PYTHONPATH": f"{ROOT}:{ROOT / 'drivers'}"}
    printed = subprocess.check_output(
        [python, "-Bc", script], env=environment, text=True, timeout=60
    )
    assert [("o Bluetooth" in line) for line in printed.splitlines()] == [True] * 3
