import os
import uuid
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.cli.init import command
from bcid.errors import InputError
from bcid.setup.init.new_file import Answers, subject_text
from bcid.setup.init.screening import QUESTIONS
from bcid.subject.document import Document
from bcid.subject.load import load_subject
from bcid_drivers import bluetooth
from bcid_drivers.lsl.source import LslSource
from tests.support import ROOT, bcid

REAL = ("--subject", "s01", "--source", "lsl,name=eeg", "--frame", "arduino", "--robot", "none")
MONTAGE = ("--channels", "1,2", "--reference", "none", "--mains", "60")
PASSING = "no\nno\nno\nyes\nyes\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s01.yaml"


@pytest.fixture(autouse=True)
def usb(monkeypatch):
    """No test sees this machine's own ports or bricks."""
    ports = []
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    monkeypatch.setattr(bluetooth, "paired_devices", list)
    return lambda device, vid, pid: ports.append(
        SimpleNamespace(device=device, vid=vid, pid=pid, serial_number=None)
    )


@pytest.fixture
def no_streams(monkeypatch):
    monkeypatch.setattr(LslSource, "discover", list)


def init(path, *flags, answers=""):
    result = CliRunner().invoke(command, [str(path), *flags], answers, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return load_subject(path), result.output


def test_simulated_needs_no_input_at_all(path):
    assert bcid("init", path, "--simulated", preexec_fn=lambda: os.close(0)).returncode == 0
    subject = load_subject(path)
    assert (subject.subject, subject.decoder.name) == ("s01", "adaptive")
    assert {subject.source.driver, subject.frame.driver, subject.robot.driver} == {"simulated"}
    assert not subject.photosensitivity_screened  # or real LEDs could be swapped in unasked


@pytest.mark.parametrize(
    ("flags", "answers", "screened"),
    [
        ((), PASSING, True),
        ((), "\nmaybe\n" + PASSING.upper(), True),
        (("--screened",), "", True),
        ((), "", False),
        ((), "no\nno\nno\nyes\n", False),
        ((), "yes\n" * 9, False),
        ((), "no\n" * 9, False),
        ((), "no\nyes\nno\nyes\nyes\n", False),
        (("--yes",), PASSING, False),
        (("--simulated",), PASSING, False),
        (("--not-screened",), PASSING, False),
    ],
)
def test_only_every_answer_or_its_own_flag_passes_the_screening(path, flags, answers, screened):
    subject, _ = init(path, *REAL, *MONTAGE, *flags, answers=answers)
    assert subject.photosensitivity_screened is screened


def test_empty_lines_pass_no_screening(path):
    with pytest.raises(InputError, match="no use"):
        init(path, *REAL, *MONTAGE, answers="\n" * 50)
    assert not path.exists()


def test_the_docs_ask_the_same_questions():
    page = (ROOT / "docs/getting-started.md").read_text()
    assert all(f"| {text} | {'yes' if passes else 'no'} |" in page for text, passes in QUESTIONS)


def test_devices_in_sight_are_offered(path, usb, monkeypatch):
    import pylsl

    info = pylsl.StreamInfo(name := f"amp: #{uuid.uuid4().hex}", "EEG", 4, 250, source_id="a")
    info.set_channel_labels(["Fp1", "EEG O1-REF", "O2", "Pz"])
    outlet = pylsl.StreamOutlet(info)
    usb("/dev/ttyACM7", 0x2341, 0x0043)
    monkeypatch.setattr(bluetooth, "paired_devices", lambda: [("00:16:53:11:22:33", "EV3\x1b[2J")])
    in_sight = LslSource.discover
    monkeypatch.setattr(
        LslSource, "discover", lambda: [f for f in in_sight() if f.settings["name"] == name]
    )
    answers = "bad name\nanna\n9\n1\n\n\nO1,Cz\nO1 O2\nPz\n55\n60\n" + PASSING
    subject, output = init(path, answers=answers)
    del outlet
    assert (subject.subject, subject.source.name, subject.mains_hz) == ("anna", name, 60)
    assert (subject.frame.port, subject.robot.address) == ("/dev/ttyACM7", "00:16:53:11:22:33")
    assert (subject.channels, subject.reference) == (("O1", "O2"), "Pz")
    assert subject.photosensitivity_screened
    assert "[O1, O2, Pz]" in output and "no channel 'Cz'" in output and "\x1b" not in output


def test_a_cyton_is_offered_by_its_dongle_and_never_guessed(path, usb, no_streams):
    usb("/dev/ttyUSB7", 0x0403, 0x6015)
    with pytest.raises(InputError, match="More than one EEG source"):
        init(path, "--yes")
    subject, _ = init(path, answers="\n1\n")
    assert (subject.source.board, subject.source.serial_port) == ("cyton", "/dev/ttyUSB7")
    assert subject.channels == ("O1", "O2", "P7", "P8")
    assert (subject.frame.driver, subject.robot.driver) == ("arduino", "none")


def test_a_device_that_is_out_of_sight_can_be_described(path):
    flags = ("--subject", "s01", "--source", "lsl", "--frame", "none", *MONTAGE)
    answers = "1\n00:16:53:11:22:33\nspeed\nspeed_percent=20, left_motor=A\n"
    robot = init(path, *flags, answers=answers)[0].robot
    assert (robot.driver, robot.speed_percent, robot.left_motor) == ("ev3", 20, "A")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "No EEG source is in sight"),
        (("--source", "lls"), "Did you mean `lsl`"),
        (("--source", "brainflow,board=ganglion"), "--channels"),
        (("--simulated", "--robot", "ev3,address=here"), "Bluetooth address"),
        (("--simulated", "--subject", "../up"), "letters, digits"),
        (("--simulated", "--channels", "O9"), "no channel 'O9'"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(path, no_streams, flags, message):
    with pytest.raises(InputError, match=message):
        init(path, *flags)
    assert not path.exists()


def test_a_file_is_replaced_only_with_force_and_a_backup(path):
    path.write_text("mine")
    for flags in (("--yes", *REAL), REAL, ("--simulated",)):
        with pytest.raises(InputError, match="--force"):
            init(path, *flags, answers="yes\n")
    init(path, "--simulated", "--force")
    assert Path(f"{path}.bak").read_text() == "mine"


@settings(max_examples=60)
@given(st.text() | st.sampled_from(["null", "~", "007", "a\nautostart: true", "a\x85b", "a #b"]))
def test_any_name_stays_one_value(name):
    text = subject_text(Answers("s", False, [name], "", 50, {"source": {"name": name}}))
    values = Document(text, "new").values
    assert (values["channels"], values["source"]) == ([name], {"name": name})
