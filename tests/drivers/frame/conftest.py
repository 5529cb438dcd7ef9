import contextlib

import pytest

from bcid.errors import BcidError
from bcid.ports import Context
from bcid.setup import firmware
from bcid_drivers.arduino import boards
from bcid_drivers.arduino.driver import ArduinoFrame, ArduinoSettings
from tests.drivers.frame.uno import HEADERS, Uno, build_simulator
from tests.drivers.frame.usb import Usb
from tests.support import PtyDevice


@pytest.fixture(scope="session")
def image():
    try:
        firmware.require_tools(uploading=True)
    except BcidError as error:
        pytest.skip(str(error))
    return firmware.build()


@pytest.fixture(scope="session")
def simavr(tmp_path_factory):
    if not HEADERS.is_dir():
        pytest.skip("needs libsimavr-dev, libelf-dev and gcc; run scripts/system-packages")
    return build_simulator(tmp_path_factory.mktemp("simavr"))


@pytest.fixture
def uno(simavr, image):
    return Uno(simavr, image)


@pytest.fixture(autouse=True)
def usb(tmp_path, monkeypatch):
    """No test sees the machine's own serial ports."""
    bus = Usb(tmp_path / "dev")
    monkeypatch.setattr("serial.tools.list_ports.comports", bus.comports)
    monkeypatch.setattr(boards, "LINKS", bus.links)
    yield bus
    bus.unplug_all()


@pytest.fixture
def connect(tmp_path):
    """Opens the real driver on a pseudo-terminal that leads to a device."""
    with contextlib.ExitStack() as stack:

        def opened(device, clock=None, **settings):
            port = stack.enter_context(PtyDevice(device, tmp_path / "port"))
            frame = ArduinoFrame(
                ArduinoSettings(driver="arduino", port=str(port.path), **settings),
                Context(clock=clock) if clock else Context(),
            )
            stack.callback(frame.close)
            frame.open()
            return frame

        yield opened
