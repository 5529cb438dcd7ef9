import contextlib

import pytest

from bcid.ports import Context
from bcid_drivers.ev3dev import Ev3devRobot, Ev3devSettings
from tests.drivers.ev3dev.brick import AGENT, SECRET, AgentProcess, Sysfs


@pytest.fixture
def sysfs(tmp_path):
    return Sysfs(tmp_path / "sys")


@pytest.fixture
def agent(sysfs, tmp_path, request):
    (tmp_path / "secret").write_text(SECRET + "\n")
    options = ("--tcp", "127.0.0.1:0", "--secret-file", tmp_path / "secret")
    started = AgentProcess(sysfs, *options, source=getattr(request, "param", AGENT))
    yield started
    started.process.kill()
    started.process.wait(30)
    assert "Traceback" not in started.log()


@pytest.fixture
def connect():
    with contextlib.ExitStack() as stack:

        def opened(address, secret=SECRET, **settings):
            address = address if isinstance(address, str) else "tcp://{}:{}".format(*address)
            robot = Ev3devRobot(
                Ev3devSettings(driver="ev3dev", address=address, secret=secret, **settings),
                Context(),
            )
            stack.callback(robot.close)
            robot.open()
            return robot

        yield opened
