import io
import pickle

import numpy as np
import pytest

from bcid.ports import Layout
from bcid.subject.learned import kept_path, pack, save_kept
from bcid.subject.start import start_pipeline
from bcid.subject.targets import Target
from tests.lockstep import simulated_subject
from tests.support import synthetic_eeg

LAYOUT = Layout(256, ("O1", "O2", "Oz", "POz"))


def starting_state(subject):
    return start_pipeline(subject, LAYOUT, from_kept=True)[1]


@pytest.fixture
def subject():
    made = simulated_subject(decoder="adaptive")
    pipeline, _ = start_pipeline(made, LAYOUT)
    pipeline.push(synthetic_eeg(13, 6))
    save_kept(made, pipeline.decoder.state())
    return made


def test_the_file_is_plain_arrays(subject):
    with np.load(kept_path(subject), allow_pickle=False) as stored:
        assert set(stored.files) == {"__about__", *starting_state(subject)}


@pytest.mark.parametrize(
    "change",
    [{"channels": ("O1", "O2")}, {"reference": "Oz"}, {"targets": {"left": Target(hz=13)}}],
)
def test_another_set_up_starts_afresh_and_loses_nothing(subject, change):
    assert not starting_state(subject.changed(**change))
    assert starting_state(subject)


def objects():
    buffer = io.BytesIO()
    np.savez(buffer, __about__=np.array([{"version": 1}], dtype=object))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [b"", pack({"a": np.ones(99)})[:-30], pickle.dumps({}), objects(), pack({"a": np.ones(3)})],
    ids=["empty", "cut off", "a pickle", "objects", "other arrays"],
)
def test_a_damaged_file_is_set_aside_with_a_warning(subject, content, caplog):
    kept_path(subject).write_bytes(content)
    assert not starting_state(subject)
    (aside,) = kept_path(subject).parent.iterdir()
    assert (aside.suffix, aside.read_bytes()) == (".damaged", content)
    assert str(aside) in caplog.text
