"""The service drives a stock brick over Bluetooth, through all that can go wrong."""

import contextlib
import json
import os
import re
import signal
import time
from pathlib import Path

from system_tests.cases import stays, until
from system_tests.guest import radio, subject
from system_tests.guest.bench import STATE, Bench
from system_tests.guest.shell import SHARE, sh

set_up = Bench
_FILLER = Path("/var/filler")


def case_driving(bench):
    """EEG over LSL drives a stock brick, through Python's own Bluetooth socket"""
    bench.drives()
    took_s = [bench.drives(), bench.drives()]
    bench.person.gaze = "stop"
    until(lambda: bench.ask()["decision"]["command"] == "stop", poll_s=0.25)
    bench.stops(within_s=0.3)
    assert "connect_by_socket" in bench.log()
    return f"{bench.person.kind}; a new gaze took up to {max(took_s):.1f} s"


def case_frame(bench):
    """Under the sandbox, the frame's firmware flickers behind a USB serial port"""
    process = Path(f"/proc/{bench.unit('MainPID')}/status").read_text()
    assert re.search(r"^Seccomp:\s2$", process, re.M) and not re.search(r"Uid:\s0\s", process)
    assert "ID_MM_DEVICE_IGNORE=1" in sh("udevadm info /dev/ttyACM0")
    until(bench.frame.flickers)
    since_s = bench.frame.uno.clock()
    bench.frame.uno.wait(0.45)
    for led, hz in enumerate(subject.TARGETS.values()):
        assert abs(bench.frame.uno.frequency_hz(led, since_s) - hz) < 0.05


def case_frame_unplugged(bench):
    """Unplugging the frame stops the robot, and plugging it in again is enough"""
    bench.drives()
    bench.frame.unplug()
    took_s = bench.stops(within_s=1)
    bench.frame.plug()
    bench.drives()
    return f"stopped in {took_s:.2f} s"


def case_late_reply(bench):
    """A late reply costs a stop, and not the link"""
    n_accepted = bench.stock.n_accepted
    bench.survives_a_late_reply()
    assert bench.stock.n_accepted == n_accepted


def case_reload(bench):
    """A reload refuses a bad file, and takes a good one"""
    pid, n_accepted = bench.unit("MainPID"), bench.stock.n_accepted
    Path("/etc/bcid/s01.yaml").write_text(subject.text(mains_hz=55))
    assert "failed" in sh("systemctl reload bcid@s01", check=False)
    bench.drives()
    assert bench.stock.n_accepted == n_accepted
    bench.reload(robot={"driver": "ev3", "address": radio.BRICK, "speed_percent": 50})
    took_s = bench.drives(speeds=(50, 50))
    Path("/etc/bcid/s01.yaml").write_text(subject.text())
    assert bench.unit("MainPID") == pid
    return f"drove at a new speed after {took_s:.0f} s"


def case_sigkill(bench):
    """After SIGKILL all stops and goes dark; the restart drives, through PyBluez"""
    Path("/run/route").write_text("pybluez")
    pid, began_s = int(bench.unit("MainPID")), time.time()
    until(lambda: bench.brick.moving)
    os.kill(pid, signal.SIGKILL)
    stopped_s = until(lambda: not bench.brick.moving, 0.55)
    assert bench.lit_pins() == []
    bench.drives()
    took_s = time.time() - began_s
    assert "connect_by_pybluez" in bench.log(began_s)
    return f"stopped in {stopped_s:.2f} s, drove after {took_s:.0f} s"


def case_watchdog(bench):
    """A hung loop stops the robot; the watchdog's restart drives, through libc"""
    Path("/run/route").write_text("libc")
    pid, began_s = int(bench.unit("MainPID")), time.time()
    until(lambda: bench.brick.moving)
    os.kill(pid, signal.SIGUSR1)
    stopped_s = bench.stops(within_s=1.1)
    until(lambda: not bench.frame.flickers(), 5)
    until(lambda: not Path(f"/proc/{pid}").exists(), 15, poll_s=0.2)
    bench.drives()
    took_s, log = time.time() - began_s, bench.log(began_s)
    assert "Watchdog timeout" in log and "connect_by_libc" in log
    return f"stopped in {stopped_s:.2f} s, drove after {took_s:.0f} s"


def case_full_disk(bench):
    """With a full disk it drives on, and it pauses and resumes"""
    _FILLER.touch()
    for size in (2**28, 2**22, 2**16, 2**12):
        with _FILLER.open("r+b") as filler, contextlib.suppress(OSError):
            while True:
                os.posix_fallocate(filler.fileno(), _FILLER.stat().st_size, size)
    bench.fault("Recording has stopped: No space left")
    bench.drives()
    assert bench.ask("pause")["state"] == "paused"
    bench.stops(within_s=0.3)
    assert (STATE / "paused").exists()
    bench.ask("resume")
    bench.drives()


def case_brick_off(bench):
    """The brick is switched off and on"""
    until(lambda: bench.brick.moving)
    bench.stock.switch_off()
    try:
        until(lambda: not bench.frame.flickers(), 5)
        bench.fault("switched on, in range and paired")
    finally:
        bench.stock.switch_on()
    return f"drove {bench.drives():.0f} s after it was on"


def case_room_again(bench):
    """It records again once the disk has room"""
    is_recording = bench.ask()["recording"]
    _FILLER.unlink()
    assert not is_recording
    until(lambda: bench.ask()["recording"], 40, poll_s=1)


def case_log(bench):
    """Through all that, the log has no traceback and there were only the two restarts"""
    assert "Traceback" not in bench.log() and bench.unit("NRestarts") == "2"


def before_power_cut(bench):
    bench.drives()
    stays(lambda: bench.ask()["recording"], 1)
    (SHARE / "at-the-cut.json").write_text(json.dumps(bench.ask()))
