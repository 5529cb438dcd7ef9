"""What the daemon does when its own loop hangs or fails."""

import threading
import time

import pytest

from bcid.live.daemon import Daemon, Options
from bcid.live.notify import Notifier
from tests.lockstep import simulated_subject

SUBJECT = {"decoder": {"name": "psd", "window_s": 0.5, "step_s": 0.25}}


def test_a_failure_in_the_loop_stops_the_robot_and_ends_the_daemon():
    def fail(decision):
        if any(wheels.speeds_percent()):
            raise ZeroDivisionError

    daemon = Daemon(simulated_subject(**SUBJECT), Options(on_decision=fail))
    wheels = daemon.rig.devices.robot.device.wheels
    with pytest.raises(ZeroDivisionError):
        daemon.run()
    assert wheels.speeds_percent() == (0, 0)
    assert not any(daemon.rig.scene.lights().frequencies_hz)


def test_a_loop_that_hangs_starves_the_watchdog(monkeypatch):
    hung, released, fed = threading.Event(), threading.Event(), []
    monkeypatch.setattr(Notifier, "feed_watchdog", lambda self: fed.append(time.monotonic()))

    def hang(decision):
        hung.set()
        released.wait(30)

    def tick():
        if hung.is_set() and time.monotonic() - fed[-1] > 1:
            released.set()
            daemon.stop()
        assert len(fed) < 100

    daemon = Daemon(simulated_subject(**SUBJECT), Options(on_decision=hang))
    daemon.run(tick)
    assert len(fed) > 1
