import os
import uuid
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.cli.init import command
from bcid.errors import InputError
from bcid.setup.init.headsets import HEADSETS
from bcid.setup.init.new_file import Answers, subject_text
from bcid.setup.init.screening import QUESTIONS
from bcid.subject.devices import Devices
from bcid.subject.document import Document
from bcid.subject.load import load_subject
from bcid_drivers import bluetooth
from bcid_drivers.brainflow.settings import board_id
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
    page = (ROOT / "docs/reference/safety.md").read_text()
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
    assert (subject.frame.driver, subject.robot.driver) == ("screen", "simulated")


@pytest.mark.parametrize("name", HEADSETS)
def test_each_headset_gets_a_file_that_fits_brainflows_own_description(path, usb, name):
    from brainflow.board_shim import BoardShim

    usb("/dev/ttyUSB7", 0x0403, 0x6015)
    subject, output = init(path, "--headset", name, "--yes")
    headset, source = HEADSETS[name], subject.source
    assert board_id(source.board) == headset.board_id
    own = BoardShim.get_board_descr(headset.board_id).get("eeg_names")
    assert own is None or ",".join(source.labels).startswith(own)
    layout = Devices.of(subject, subject.context()).source.expected_layout()
    assert layout.labels == source.labels and subject.channels == headset.channels
    ports = {"cyton": "/dev/ttyUSB7", "daisy": "/dev/ttyUSB7"}
    assert source.serial_port == ports.get(name)
    assert source.commands == (("p50",) if "muse" in name else ())
    assert ("extra electrode" in output) == ("muse" in source.board) and "xpect" in output
    assert (subject.frame.driver, subject.robot.driver) == ("screen", "simulated")


def test_a_ganglion_keeps_its_dongle_where_one_is_plugged_in(path, usb):
    usb("/dev/ttyACM8", 0x2458, 0x0001)
    source = init(path, "--headset", "ganglion", "--yes")[0].source
    assert (board_id(source.board), source.serial_port) == (1, "/dev/ttyACM8")
    assert source.labels == HEADSETS["ganglion"].labels


def test_a_muse_is_set_up_by_the_menus_alone(path, no_streams):
    subject, output = init(path, answers="\n5\n1\nTP9\n3\nPOz\n" + "\n" * 5 + PASSING)
    assert (subject.source.board, subject.source.labels[4]) == ("muse_2", "POz")
    assert subject.channels == ("POz", "TP9", "TP10")
    assert "there twice" in output and "Next: bcid run" in output


def test_a_missing_dongle_is_asked_for_at_once(path, usb):
    subject, output = init(path, "--headset", "cyton", answers="\n\n/dev/ttyUSB3\n")
    assert "Plug the dongle in" in output and subject.source.serial_port == "/dev/ttyUSB3"


def test_the_course_is_written_for_a_person_and_not_for_the_simulation(path):
    flags = ["--yes", "--headset", "crown", "--frame", "arduino", "--robot", "simulated"]
    assert init(path, *flags)[0].robot.course
    assert init(path, "--simulated", "--force")[0].robot.course is None


def test_a_muse_by_its_settings_keeps_its_own_labels(path):
    subject, _ = init(path, "--yes", "--source", "brainflow,board=muse_2", "--channels", "AUX")
    assert (subject.channels, subject.source.labels) == (("AUX",), ())


@pytest.mark.parametrize("labels", [None, ["Channel 1", "Channel 2", "Channel 3"]])
def test_the_places_of_unlabelled_lsl_channels_are_asked_and_kept(path, monkeypatch, labels):
    import pylsl

    info = pylsl.StreamInfo(name := uuid.uuid4().hex, "EEG", 3, 250, source_id="a")
    if labels:
        info.set_channel_labels(labels)
    outlet, in_sight = pylsl.StreamOutlet(info), LslSource.discover
    monkeypatch.setattr(
        LslSource, "discover", lambda: [f for f in in_sight() if f.settings["name"] == name]
    )
    subject, _ = init(path, answers="\n\n-, O2, O1\n")
    assert subject.channels == ("O1", "O2")
    with closing(Devices.of(subject, subject.context()).source) as source:
        assert source.open().labels == ("unused1", "O2", "O1") and source.unit_v is None
    named, _ = init(path, "--force", "--source", f"lsl,name={name}", answers="\nOz\n")
    assert named.channels == ("Oz",) and named.source.labels[0] == "Oz"
    del outlet


@pytest.mark.parametrize(
    ("section", "key"),
    [
        ("board: cyton", "serial_port"),
        ("board: muse_2_bled", "serial_port"),
        ("board: cyton_wifi, commands: ['~5']", "ip_port"),
        ("board: streaming, master_board: cyton, ip_port: 6677", "ip_address"),
    ],
)
def test_a_board_without_its_port_fails_the_check(path, section, key):
    path.write_text(
        "subject: s01\nchannels: [1]\ntargets: {left: 13, right: 17}\n"
        f"source: {{driver: brainflow, {section}}}\n"
    )
    with pytest.raises(InputError, match=f"line 4.* needs {key}"):
        load_subject(path)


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
        (("--source", "brainflow,board=ganglion"), "needs serial_port"),
        (("--source", "brainflow,board=freeeeg32,serial_port=/dev/ttyUSB7"), "--channels"),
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
    text = subject_text(Answers("s", False, [name], "", 50, {"source": {"name": name}}, {}))
    values = Document(text, "new").values
    assert (values["channels"], values["source"]) == ([name], {"name": name})
