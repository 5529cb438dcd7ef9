import codecs
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.errors import InputError
from bcid.subject.load import load_subject, parse_subject, restore_subject
from tests.support import ROOT, bcid

BASE = "subject: s01\nchannels: [O1, O2]\ntargets:\n  left: 13\n  right: 17\n"
EV3 = "robot:\n  driver: ev3\n  address: 00:16:53:11:22:33\n"


def parse(text):
    return parse_subject(text, Path("s.yaml"))


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse(text)
    return str(caught.value)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").iterdir()), ids=lambda path: path.name)
def test_the_examples_are_valid(path):
    assert len(load_subject(path).targets) == (2 if path.name == "yes-no.yaml" else 4)


def test_three_keys_are_enough():
    subject = parse(BASE)
    assert (subject.decoder.name, subject.decoder.window_s, subject.decoder.step_s) == ("ica", 2, 2)
    assert subject.recording.enabled
    assert not subject.photosensitivity_screened
    assert not subject.autostart


def test_all_mistakes_come_at_once_with_lines_and_fixes():
    text = BASE + "  stop: 17\nmains: 50\ndecoder:\n  window_s: soon\nsource:\n  driver: lls\n"
    assert refusal(text).splitlines() == [
        "s.yaml has 4 mistakes.",
        "  s.yaml, line 6: targets.stop: 17 Hz is the same as right. "
        "Give each target its own frequency.",
        "  s.yaml, line 7: mains: is not a known key. Did you mean `mains_hz`?",
        "  s.yaml, line 9: decoder.window_s: 'soon' is not a number. Write one, as in 2 or 8.57.",
        "  s.yaml, line 11: source.driver: there is no 'lls'. Did you mean `lsl`?",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BASE + "  stop: 13.2\n", r"line 6.*too close to left.*window_s"),
        (BASE + "  stop: 130\n", r"line 6.*Nyquist"),
        (BASE + "  stop: 40\nsource: {driver: simulated, rate_hz: 64}", r"line 6.*Nyquist.*32 Hz"),
        (BASE + "  stop: -3\n", r"line 6.*too low"),
        (BASE + "  stop: .nan\n", r"line 6.*not a number"),
        (BASE + "  left: 15\n", r"line 6.*also on line 4"),
        (BASE.replace("s01", "../x"), r"line 1.*letters"),
        (BASE.replace("O2", "o1"), r"line 2.*twice"),
        (BASE.replace("O2", "0"), r"line 2.*counted from 1"),
        (BASE.replace("O2", "T9") + "source: simulated", r"line 2.*no channel 'T9'.*1: O1"),
        (BASE.replace("]", ""), r"line 3.*not valid YAML.*line 2"),
        (BASE + "version: 2", r"line 6.*Upgrade"),
        (BASE + "mains_hz: 55", r"line 6.*50 or 60"),
        (BASE + "robot: {driver: ev3}", r"line 6.*address: is missing"),
        (BASE + EV3 + "  left_motor: c", r"line 6.*both C"),
        (BASE + EV3.replace(":33", ""), r"line 8.*Bluetooth address"),
        (BASE + "source: {driver: brainflow, board: cyten}", r"line 6.*Did you mean `cyton`"),
        (BASE + "source: {driver: file, path: gone.csv}", r"line 6.*gone.csv is not a file"),
        (BASE + "test: {cue: 2}", r"line 6.*Did you mean `cues`"),
        (BASE + "x: &a [*a]", r"limit of 32 levels of nesting"),
        ("", r"line 1.*bcid init"),
    ],
)
def test_a_mistake_names_its_line_and_its_fix(text, expected):
    assert re.search(expected, refusal(text))


@pytest.mark.parametrize(
    "source",
    [
        "simulated",
        f"{{driver: file, path: '{__file__}'}}",
        "{driver: brainflow, board: synthetic, labels: [O1, O2]}",
        "{driver: brainflow, board: playback, master_board: cyton}",
    ],
)
def test_a_source_that_is_not_live_moves_a_real_robot_only_if_allowed(source):
    text = f"{BASE}source: {source}\n{EV3}"
    assert "allow_non_live_source: true" in refusal(text)
    assert parse(text + "  allow_non_live_source: true\n").robot.allow_non_live_source


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (BASE + "  stop: 26\n", "harmonic of left"),
        (BASE + "  stop: 25\n", "meets the 50 Hz mains"),
        (BASE + "  stop: 30\nmains_hz: 60", "meets the 60 Hz mains"),
        (BASE + EV3, "cannot stop the robot"),
        (BASE + "frame: arduino", "photosensitivity_screened"),
        (BASE + EV3 + "decoder: adaptive", None),
        (BASE + "  stop: 15\n" + EV3, "ica, which is the default, never says idle"),
        (BASE + "  stop: 15\nrobot: simulated\ndecoder: fbcca", "fbcca never says idle"),
        (BASE + "  stop: 15\n", None),
    ],
)
def test_warnings(text, warning, caplog):
    parse(text)
    assert warning in caplog.text if warning else not caplog.text


def test_yaml_changes_no_value_into_another_type():
    subject = parse(BASE.replace("s01", "007") + EV3 + "source: {driver: lsl, name: no, type: 1e3}")
    assert (subject.subject, subject.source.name, subject.source.type) == ("007", "no", "1e3")
    assert subject.robot.address == "00:16:53:11:22:33"


@pytest.mark.parametrize(
    "targets",
    [
        "{left: 8,57, right: 13 Hz}",
        "\n  left: 8,57\n  Right: 13hz",
        "\n\tleft: 8.57\n\tright: '13'",
    ],
)
def test_numbers_as_people_type_them(targets):
    subject = parse(f"subject: a\nchannels: O1, 3\ntargets: {targets}")
    assert subject.targets_hz == {"left": 8.57, "right": 13}
    assert subject.channels == ("O1", 3)


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, mark, encoding, line_end):
    path = tmp_path / "s.yaml"
    path.write_bytes(mark + f"# Zoë\n{BASE}".replace("\n", line_end).encode(encoding))
    assert load_subject(path) == parse(BASE)


def test_what_a_recording_keeps_has_no_secret_and_decodes_alike():
    robot = "robot: {driver: ev3dev, address: 'tcp://localhost:1', secret: correct-horse-battery}"
    subject = parse(BASE + "decoder: {name: psd, step_s: 0.5}\nreference: 3\n" + robot)
    kept = subject.model_dump(mode="json", exclude_none=True)
    assert "horse" not in str(kept)
    assert restore_subject(kept) == subject.changed(robot=parse(BASE).robot)


_WORDS = (
    "subject channels targets left right decoder name source driver robot ev3 lsl test reference"
)
_PIECES = [
    *_WORDS.split(),
    ": ",
    "\n",
    "\n  ",
    "- ",
    *"[]{},'\"&*!|?#\0\t",
    "13",
    "0",
    "1e999",
    "~",
]


@given(st.lists(st.sampled_from(_PIECES), max_size=30), st.booleans())
def test_any_text_is_read_or_refused(pieces, after_valid_start):
    try:
        assert parse(BASE * after_valid_start + "".join(pieces)).subject
    except InputError as error:
        assert "s.yaml" in str(error)


def test_check_exits_with_2_for_bad_input(tmp_path):
    assert "is valid" in bcid("check", ROOT / "configs" / "simulated.yaml").stdout
    missing = bcid("check", tmp_path / "none.yaml")
    assert (missing.returncode, missing.stdout) == (2, "")
    assert "bcid init" in missing.stderr
