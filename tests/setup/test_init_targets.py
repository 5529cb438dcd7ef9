import pytest
import yaml
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.cli.init import command
from bcid.errors import InputError
from bcid.setup.init.targets import with_frequencies
from bcid.subject.frequencies import FrequencyRules
from bcid.subject.load import load_subject

AWKWARD = [
    "yes", "2", "<b>", "=1+1", "it's \"so\"", "a: b #c", "<<", "null", "[red]", "نعم 👍", "x, y",
    "w" * 40,
]  # fmt: skip


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s01.yaml"


def init(path, *flags, answers=""):
    result = CliRunner().invoke(command, [str(path), *flags], answers, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return load_subject(path)


@pytest.mark.parametrize(("frame", "forward_hz"), [("simulated", 21), ("screen", 19)])
def test_without_the_option_the_four_driving_targets_are_written(path, frame, forward_hz):
    written = init(path, "--simulated", "--frame", frame).targets_hz
    assert [*written.items()] == [
        ("left", 13),
        ("right", 17),
        ("forward", forward_hz),
        ("stop", 15),
    ]


def test_twelve_awkward_names_stay_text_in_their_order_and_go_on_the_screen(path, caplog):
    subject = init(path, "--simulated", "--screened", "--targets", ";".join(AWKWARD))
    assert list(subject.targets) == AWKWARD
    assert list(map(str, yaml.safe_load(path.read_text())["targets"])) == AWKWARD
    assert (subject.frame.driver, subject.robot.driver) == ("screen", "none")
    assert not caplog.records


def test_given_frequencies_are_kept_and_a_motion_keeps_the_robot(path, caplog):
    subject = init(path, "--simulated", "--targets", "Back = 8,571428 Hz; a=b=13.25; horn")
    assert [*subject.targets_hz.items()][:2] == [("back", 8.571428), ("a=b", 13.25)]
    assert (subject.frame.driver, subject.robot.driver) == ("simulated", "simulated")
    assert not caplog.records


def test_the_option_adds_no_question(path):
    flags = ("--source", "simulated", "--frame", "simulated", "--robot", "none")
    subject = init(path, *flags, "--targets", "on", answers="anna\nO1,O2\nPz\n60\n")
    assert (subject.subject, subject.reference, subject.mains_hz) == ("anna", "Pz", 60)
    assert subject.targets_hz == {"on": 13}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 12), st.none() | st.floats(6, 24), st.sampled_from([50, 60]), st.booleans())
def test_chosen_frequencies_go_together(n_targets, given_hz, mains_hz, on_screen):
    asked = dict.fromkeys(map(str, range(n_targets))) | {"0": given_hz}
    chosen = with_frequencies(asked, mains_hz, on_screen)
    assert list(chosen) == list(asked) and given_hz in (None, chosen["0"])
    assert not [*FrequencyRules(mains_hz, refresh_hz=60 if on_screen else None).conflicts(chosen)]


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (" ", "has 0 names"),
        (",".join("abcdefghijklm"), "has 13 names"),
        ("a,b,c,d,e", "4 lights.*--frame screen"),
        ("Yes,yes", "twice"),
        ("idle", "no target is chosen"),
        ("a\nb", "line break"),
        ("w" * 41, "41 characters"),
        ("a=fast", "no frequency"),
        ("a=8,57,b", "Write 8.57"),
        ("a=100", "out of range"),
        ("a=13,b=13.1", "too close"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(path, targets, message):
    with pytest.raises(InputError, match=message):
        init(path, "--simulated", "--frame", "simulated", "--targets", targets)
    assert not path.exists()
