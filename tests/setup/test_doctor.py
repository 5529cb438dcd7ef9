import signal
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

from bcid.cli import doctor
from bcid.errors import BcidError, DeviceError
from bcid.live.pause import PauseFiles
from bcid.live.requests.client import ask, find_sockets
from bcid.live.requests.server import AlreadyRunning, control_socket
from bcid.ports import DARK, MOTIONS, Battery, Chunk, Layout
from bcid.setup.doctor import outputs
from bcid.setup.doctor.eeg import check_eeg
from bcid.setup.doctor.finding import Grade
from bcid_drivers.arduino.driver import ArduinoFrame
from bcid_drivers.ev3.driver import Ev3Robot
from bcid_drivers.lsl.library import LIBRARY
from bcid_drivers.simulated.frame import VirtualFrame
from bcid_drivers.simulated.robot import VirtualBrick
from bcid_drivers.simulated.subject import SimulatedSubject
from benchmarks.datasets import SETS
from tests.lockstep import simulated_subject, subject_file
from tests.support import BCID, FakeClock, PtyDevice, wait_for

LABELS = ("O1", "O2", "Oz", "POz")


class Amplifier:
    """Sends `eeg` under a simulated clock."""

    def __init__(self, eeg, true_rate_hz=256, chunk=16, labels=LABELS):
        self.eeg, self.chunk, self.labels = eeg, chunk, labels
        self.clock, self.period_s = FakeClock(), chunk / true_rate_hz

    def open(self):
        return Layout(256, self.labels)

    def read(self, timeout_s, wanted):
        self.clock.now_s += self.period_s
        sent, self.eeg = self.eeg[:, : self.chunk], self.eeg[:, self.chunk :]
        return Chunk(sent) if sent.size else None

    def close(self):
        pass


def troubles(eeg, **amplifier):
    source = Amplifier(eeg, **amplifier)
    found = [*check_eeg(simulated_subject(), source, source.clock)]
    bad = [finding for finding in found if finding.grade != Grade.OK]
    assert found and all(finding.remedy for finding in bad)
    return [f"{finding.grade} {finding.text}" for finding in bad]


@pytest.fixture
def eeg():
    return SimulatedSubject(1, labels=LABELS).eeg(256 * 10, None)


def hum(hz):
    return np.sin(2 * np.pi * hz * np.arange(2560) / 256)


NOISE = np.random.default_rng(0).normal(size=2560)


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize(
    ("spoil", "trouble"),
    [
        (lambda eeg: 0, "FAILED O2 is flat"),
        (lambda eeg: np.clip(NOISE, -0.3, 0.3), "FAILED O2 is railed"),
        (lambda eeg: eeg[0], "FAILED O2 is a copy"),
        (lambda eeg: np.nan, "FAILED O2 has missing values"),
        (lambda eeg: eeg[1] + 300 * hum(50), "warning O2 has strong mains"),
        (lambda eeg: 10 * eeg[1], "warning O2 is far noisier"),
        (lambda eeg: 10 * NOISE, "warning O2 is mostly noise"),
    ],
)
def test_a_bad_channel_is_named(eeg, unit, spoil, trouble):
    assert troubles(unit * eeg) == []
    eeg[1] = spoil(eeg)
    (found,) = troubles(unit * eeg)
    assert found.startswith(trouble)


def test_faults_of_the_stream_are_named(eeg):
    assert troubles(eeg, true_rate_hz=200) == ["FAILED 200.0 Hz arrive, and 256 Hz are declared."]
    assert troubles(eeg, true_rate_hz=250) == ["warning 250.0 Hz arrive, and 256 Hz are declared."]
    assert troubles(eeg, chunk=150) == []
    assert "silent for 1.0 s" in troubles(eeg, chunk=256)[0]
    assert "has sent nothing" in troubles(eeg[:, :0])[0]
    assert "no channel 'O1'" in troubles(eeg, labels=("a", "b", "c", "d"))[0]
    assert "hum is at 60 Hz" in troubles(eeg + 30 * hum(60))[0]
    eeg[:, 700:720] = 0
    (found,) = troubles(eeg)
    assert found.startswith("warning 20 samples were lost")


def test_real_eeg_fails_no_check(shared_data):
    for run in SETS["exoskeleton-4"].runs(shared_data):
        found = troubles(run.recording.eeg[:, 5120:7680], labels=run.recording.channels)
        assert not [text for text in found if text.startswith("FAILED")]


class WatchedFrame(VirtualFrame):
    def __init__(self):
        super().__init__()
        self.seen = []

    def exchange(self, received):
        reply = super().exchange(received)
        if self.lights() not in (DARK, *self.seen):
            self.seen.append(self.lights())
        return reply


class WatchedBrick(VirtualBrick):
    def __init__(self):
        super().__init__()
        self.seen = []

    def obey(self, body):
        reply = super().obey(body)
        if any(speeds := self.wheels.speeds_percent()):
            self.seen.append(tuple(speeds))
        return reply


class Bench:
    """The real drivers, with a frame and a brick at the far ends of serial ports."""

    def __init__(self, folder):
        self.folder, self.frame, self.brick = folder, WatchedFrame(), WatchedBrick()

    def file(self, screened=True, **sections):
        brick = {"driver": "ev3", "address": f"{self.folder}/brick", "allow_non_live_source": True}
        devices = {"frame": {"driver": "arduino", "port": f"{self.folder}/frame"}, "robot": brick}
        return subject_file(self.folder, photosensitivity_screened=screened, **devices | sections)

    def doctor(self, answers="", **sections):
        result = CliRunner().invoke(doctor.command, [str(self.file(**sections))], answers)
        assert isinstance(result.exception, BcidError | None), result.exception
        assert self.frame.lights() == DARK and not any(self.brick.wheels.speeds_percent())
        assert ("FAILED" in result.output) == (result.exit_code == 1)
        return result.output


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setattr(doctor, "check_eeg", lambda *_: [])  # it takes 8 s
    monkeypatch.setattr(outputs, "_BEAT_S", 0.001)
    monkeypatch.setattr(outputs, "_MOVE_S", 0.05)
    made = Bench(tmp_path)
    with PtyDevice(made.frame, tmp_path / "frame"), PtyDevice(made.brick, tmp_path / "brick"):
        yield made


def test_with_no_input_nothing_lights_or_moves(bench):
    output = bench.doctor()
    assert not bench.frame.seen and not bench.brick.seen
    assert "The frame reports its lights' phase" in output
    assert "firmware answers" in output and "7.8 V" in output and "No check failed" in output


def test_old_firmware_gets_a_warning_with_its_remedy(bench, monkeypatch):
    monkeypatch.setattr(ArduinoFrame, "_agree_on_version", lambda self: None)
    output = bench.doctor()
    assert "too old to report it" in output and "Run `bcid flash`" in output
    assert "No check failed" in output


def test_an_empty_line_turns_no_wheel(bench):
    bench.doctor("no\n\n")
    assert not bench.frame.seen and not bench.brick.seen


def test_each_led_and_each_move_is_tried_after_a_yes(bench):
    output = bench.doctor("y\ny\nn\ny\ny\n" + "y\ny\nn\ny\n")
    assert [shown.cue for shown in bench.frame.seen] == ["left", "right", "forward", "stop"]
    assert all(sorted(shown.frequencies_hz) == [0, 0, 0, 2] for shown in bench.frame.seen)
    assert bench.brick.seen == [(30, 30), (-30, -30), (-15, 15), (15, -15)]
    assert output.count("FAILED") == 2
    assert "right did not light" in output and "swap `left_motor`" in output


def test_each_led_is_named_by_its_targets_label_and_its_place(bench):
    targets = {"yes": {"hz": 13, "label": "[b]{0}", "led": "top"}, "left": 17, "back": 19}
    output = bench.doctor("y\ny\ny\nn\n", targets=targets)
    assert [(shown.cue, shown.hz_at(shown.cue)) for shown in bench.frame.seen] == [
        ("forward", 2),
        ("left", 2),
        ("stop", 2),
    ]
    assert "[b]{0}: did the white top LED blink" in output
    assert "back did not light its bottom LED" in output


def test_a_robot_that_cannot_reverse_is_never_asked_to(bench, monkeypatch):
    monkeypatch.setattr(Ev3Robot, "motions", MOTIONS)
    monkeypatch.setattr(Ev3Robot, "motions_remedy", "Fit a gearbox.")
    output = bench.doctor("n\n" + "y\n" * 4, targets={"forward": 13, "back": 17})
    assert bench.brick.seen == [(30, 30), (-15, 15), (15, -15)]
    assert "cannot move `back`" in output and "Fit a gearbox." in output


def test_an_unscreened_subject_sees_no_light(bench):
    assert "is not screened" in bench.doctor("yes\n" * 9, screened=False)
    assert not bench.frame.seen


def test_an_operators_pause_holds(bench):
    PauseFiles("s01").pause()
    assert bench.doctor("yes\n" * 9).count("paused by the operator") == 2
    assert not bench.frame.seen and not bench.brick.seen


def test_it_refuses_while_a_daemon_runs(bench):
    with control_socket("s01", dict), pytest.raises(AlreadyRunning):
        doctor.command([str(bench.file())], standalone_mode=False)


def test_each_failure_has_its_remedy_and_the_rest_is_still_checked(bench, monkeypatch):
    def fail(scope):
        raise DeviceError("pylsl does not load.", "Build it.")

    monkeypatch.setattr(LIBRARY, "load", fail)
    monkeypatch.setattr(Ev3Robot, "battery", lambda self: Battery(6.1, 3, low=True))
    (bench.folder / "file").touch()
    output = bench.doctor(
        source={"driver": "lsl"},
        frame={"driver": "arduino", "port": f"{bench.folder}/unplugged"},
        recording={"folder": "file/recordings"},
    )
    assert output.count("FAILED") == 3
    for remedy in ("Build it", "recording.folder", "Plug the device in", "Charge"):
        assert remedy in output


@pytest.mark.parametrize("how", ["ctrl-c", "pause"])
def test_the_real_command_can_be_stopped_in_mid_blink(bench, how):
    arguments = [*BCID, "doctor", bench.file(source="none")]
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, text=True, **streams) as process:
        process.stdin.write("yes\n" * 9)
        process.stdin.flush()
        wait_for(lambda: bench.frame.seen)
        if how == "pause":
            assert ask(find_sockets("s01")[0], {"command": "pause"})["subject"] == "s01"
        else:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert bench.frame.lights() == DARK and len(bench.frame.seen) < 4 and not bench.brick.seen
