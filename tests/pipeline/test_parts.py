import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.pipeline.montage import Montage, find_channel
from bcid.pipeline.ring import RingBuffer
from bcid.recording.model import Recording
from bcid.study.scoring import decode
from tests.support import synthetic_eeg


@given(st.lists(st.integers(0, 25), max_size=20), st.integers(1, 10))
def test_the_ring_holds_the_latest_samples_in_the_same_memory(sizes, n_latest):
    ring = RingBuffer(1, 10)
    memory = ring.latest(0).base
    for size in sizes:
        ring.append(np.arange(ring.count, ring.count + size)[np.newaxis])
        assert ring.latest(n_latest)[0].tolist() == list(range(ring.count))[-n_latest:]
        assert ring.latest(n_latest).base is memory


@pytest.mark.parametrize(
    "label", ["O1", "o1", "EEG O1-REF", "EEG.O1", "O1..", "O1 (uV)", "EEG O1-Pz"]
)
def test_labels_match_as_vendors_spell_them(label):
    assert find_channel("O1", ["PO1", label, "O10", "Pz-O1"]) == 1


@pytest.mark.parametrize("labels", [["", ""], ["O1", "O1"], ["O1-A1", "O1-A2"], ["O1-Pz", "O1-Cz"]])
def test_missing_or_repeated_labels_are_listed_with_the_way_out(labels):
    with pytest.raises(InputError, match=r"It has 1: .*, 2: .*by position"):
        find_channel("O1", labels)
    assert find_channel(2, labels) == 1


def test_references():
    eeg, usable = np.array([[1.0], [5.0], [9.0]]), np.ones(3, bool)
    to_channel = Montage.find("abc", ["a", "b"], "c")
    assert to_channel.referenced(eeg, usable).tolist() == [[-8], [-4]]
    assert to_channel.referenced(eeg, np.array([True, True, False])).tolist() == [[1], [5]]
    assert Montage.find("abc", "abc", "average").referenced(eeg, usable).tolist() == [
        [-4],
        [0],
        [4],
    ]


@pytest.mark.parametrize("low_pass_hz", [40, 60, 120])
def test_a_cap_that_is_off_is_noticed_behind_a_low_pass(low_pass_hz):
    noise = np.random.default_rng(0).normal(size=(4, 20 * 256))
    hum = 15 * np.sin(2 * np.pi * 50 / 256 * np.arange(noise.shape[1]))
    off = sosfilt(butter(4, low_pass_hz, fs=256, output="sos"), noise + hum)
    recording = Recording(np.hstack([synthetic_eeg(13, 6), off]), 256, tuple("abcd"))
    decisions = decode(recording, (13, 17), decoder_settings("psd"), "abcd")
    assert [decision.best for decision in decisions] == ["13 Hz"] * 3 + [None] * 10
