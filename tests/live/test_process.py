"""`bcid run` as a process: signals, systemd, and being killed."""

import fcntl
import os
import random
import signal
import socket
import termios
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import pyxdf

from bcid_drivers.simulated.frame import VirtualFrame
from tests.live_support import MoodyBrick, Process
from tests.lockstep import TARGETS, subject_file
from tests.support import PtyDevice, bcid, wait_for


def seconds_until(condition):
    began_s = time.monotonic()
    wait_for(condition)
    return time.monotonic() - began_s


def test_a_pause_acts_within_100_ms_and_holds_across_a_reconnection(bench):
    bench.send()
    with Process(bench.config()) as daemon:
        delays_s = []
        for _ in range(3):
            daemon.ask("resume")
            wait_for(lambda: bench.brick.moving and bench.lit)
            began_s = time.monotonic()
            daemon.ask("pause")
            wait_for(lambda: not bench.brick.moving and not bench.lit)
            delays_s.append(time.monotonic() - began_s)
        assert sorted(delays_s)[1] < 0.1  # the median, as this machine may be busy
        bench.frame_port.unplug()
        wait_for(lambda: not daemon.ask("status")["frame"]["connected"])
        bench.plug(bench.frame, "frame")
        wait_for(lambda: daemon.ask("status")["frame"]["connected"])
        assert (daemon.state, bench.lit) == ("paused", False)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_everything_and_exits_within_two_seconds(bench, number):
    bench.send()
    with Process(bench.config(dashboard={"port": 0})) as daemon:
        wait_for(lambda: bench.brick.moving)
        daemon.popen.send_signal(number)
        assert seconds_until(lambda: daemon.popen.poll() is not None) < 2
        assert (daemon.popen.returncode, bench.brick.motions[-1], bench.lit) == (0, (0, 0), False)


def test_a_stalled_daemon_records_its_backlog_and_does_not_act_on_it(bench):
    bench.send()
    with Process(bench.config(recording={"folder": "kept", "keep_free_mb": 0})) as daemon:
        wait_for(lambda: bench.brick.moving)
        daemon.popen.send_signal(signal.SIGSTOP)
        time.sleep(3)
        stalled_at = daemon.decisions[-1]["t"]
        daemon.popen.send_signal(signal.SIGCONT)
        assert seconds_until(lambda: bench.brick.moving) > 0.9
        assert daemon.end() == 0
    backlog = [d for d in daemon.decisions if stalled_at + 0.6 < d["t"] < stalled_at + 3]
    assert {(d["best"], d["command"]) for d in backlog} == {("left", "idle")}
    (path,) = (bench.folder / "kept").iterdir()
    eeg = pyxdf.load_xdf(str(path))[0][0]["time_series"].T
    start = bench.sender.eeg[0].tolist().index(eeg[0, 0])
    assert (eeg == bench.sender.eeg[:, start : start + eeg.shape[1]]).all()


def test_a_second_daemon_on_a_port_names_the_first(bench):
    bench.send()
    with Process(bench.config()) as first:
        wait_for(lambda: bench.brick.moving)
        elsewhere = os.environ | {"XDG_RUNTIME_DIR": str(bench.folder)}
        again = bcid("run", bench.config(), env=elsewhere)
        assert (again.returncode, f"as process {first.popen.pid}" in again.stderr) == (1, True)
        with Process(bench.config(subject="s02")) as second:
            wait_for(lambda: f"process {first.popen.pid} (" in second.log)
        wait_for(lambda: bench.brick.moving)


def test_kill_9_at_twenty_random_moments(tmp_path):
    def kill(seed):
        folder = tmp_path / str(seed)
        folder.mkdir()
        brick, frame = MoodyBrick(), VirtualFrame()
        config = subject_file(
            folder,
            subject=f"s{seed}",
            photosensitivity_screened=True,
            decoder={"name": "psd", "window_s": 0.5, "step_s": 0.25},
            source={"driver": "simulated", "response": 9},
            frame={"driver": "arduino", "port": str(folder / "frame")},
            robot={
                "driver": "ev3",
                "address": str(folder / "brick"),
                "allow_non_live_source": True,
            },
            recording={"folder": "kept", "file_mb": 0.015, "keep_free_mb": 0},
        )
        far_ends = PtyDevice(brick, folder / "brick"), PtyDevice(frame, folder / "frame")
        with far_ends[0], far_ends[1], Process(config) as daemon:
            wait_for(lambda: brick.moving, 90)
            time.sleep(random.Random(seed).uniform(0, 1.5))
            daemon.popen.kill()
            time.sleep(0.5)
            assert not brick.moving
            time.sleep(1.5)
            assert not any(frame.lights().frequencies_hz)
        parts = [pyxdf.load_xdf(str(path))[0][0] for path in (folder / "kept").glob("*.xdf")]
        recorded_s = sum(len(part["time_stamps"]) for part in parts) / 256
        assert recorded_s >= daemon.decisions[-1]["t"] - 1

    with ThreadPoolExecutor(3) as pool:
        assert len(list(pool.map(kill, range(20)))) == 20


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_ready_the_status_and_the_watchdog_while_a_device_is_away(tmp_path, abstract):
    name = os.path.join(os.environ["XDG_RUNTIME_DIR"], "notify")  # noqa: PTH118
    robot = {"driver": "ev3", "address": str(tmp_path / "gone"), "allow_non_live_source": True}
    config = subject_file(tmp_path, robot=robot, autostart=True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" * abstract + name)
        systemd.settimeout(30)
        environment = os.environ | {
            "NOTIFY_SOCKET": "@" * abstract + name,
            "WATCHDOG_USEC": "800000",
        }
        with Process(config, "--service", env=environment) as daemon:
            heard = [systemd.recv(999).decode()]
            while heard.count("WATCHDOG=1") < 4 or not any(
                "gone does not exist" in h for h in heard
            ):
                heard.append(systemd.recv(999).decode())
                assert len(heard) < 200
            assert heard[0] == "READY=1"
            daemon.popen.terminate()
            wait_for(lambda: systemd.recv(999) == b"STOPPING=1")


def test_a_reload_takes_a_good_file_and_refuses_a_bad_one(tmp_path):
    with Process(subject_file(tmp_path, decoder="adaptive")) as daemon:
        wait_for(lambda: daemon.state == "driving")
        subject_file(tmp_path, targets={"left": 13, "right": 13})
        daemon.popen.send_signal(signal.SIGHUP)
        wait_for(lambda: "the old one stays" in daemon.log)
        assert daemon.ask("pause")["targets"] == TARGETS
        subject_file(tmp_path, decoder="adaptive", targets={"left": 9, "right": 11})
        daemon.popen.send_signal(signal.SIGHUP)
        wait_for(lambda: "is reloaded" in daemon.log)
        assert daemon.state == "paused"
        daemon.ask("resume")
        wait_for(lambda: daemon.state == "driving")
        assert daemon.ask("status")["frame"]["lit"] == {"left": 9, "right": 11}
    times_s = [decision["t"] for decision in daemon.decisions]
    assert times_s == sorted(set(times_s))
    assert all(time_s % 0.25 == 0 for time_s in times_s)


def test_a_reload_is_checked_against_the_stream_in_hand(bench):
    bench.send()
    with Process(bench.config()) as daemon:
        wait_for(lambda: bench.brick.moving)
        bench.config(channels=["O1", "Ozz"])
        daemon.popen.send_signal(signal.SIGHUP)
        wait_for(lambda: "the old one stays. The EEG has no channel 'Ozz'" in daemon.log)
        wait_for(lambda: daemon.state == "driving")


def test_closing_the_terminal_ends_the_daemon_wherever_its_output_goes(tmp_path):
    far, near = os.openpty()

    def take_terminal():
        fcntl.ioctl(near, termios.TIOCSCTTY, 0)

    with Process(
        subject_file(tmp_path), start_new_session=True, preexec_fn=take_terminal
    ) as daemon:
        wait_for(lambda: daemon.state == "driving")
        os.close(near)
        os.close(far)
        assert daemon.popen.wait(20) == 0
