"""A cut or corrupted file gives a reading or a clear error, and quickly."""

import time
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.cli.main import cli
from bcid.errors import InputError
from bcid.recording.read import read_recording
from tests.breaking import broken
from tests.recording import test_round_trips as formats
from tests.recording.test_round_trips import Truth

OWN = Path(__file__).parents[1] / "formats" / "recording-2.xdf"
TABLES = [formats.table, formats.bare_table, formats.openbci, formats.brainflow]
TABLES += [formats.muse, formats.emotiv, formats.openvibe]
THROUGH_LIBRARIES = [formats.edf, formats.matlab, formats.gdf, formats.eeglab]


def short():
    rng = np.random.default_rng(0)
    return Truth(128, np.round(rng.normal(0, 30, (3, 256)), 1), ((128, 3),), [(50, 1)], rng)


def outcome(path, content):
    """The recording, or the error."""
    path.write_bytes(content)
    began_s = time.process_time()
    try:
        return read_recording(path)
    except InputError as error:
        assert str(path) in error.cause
        return error
    finally:
        assert time.process_time() - began_s < 2


@pytest.mark.parametrize("write", [*TABLES, formats.xdf, formats.own, *THROUGH_LIBRARIES])
def test_a_broken_file_is_read_or_refused(write, tmp_path):
    path = write(tmp_path, short())
    read_recording(path)

    @settings(max_examples=60)
    @given(broken(path.read_bytes()))
    def check(content):
        found = outcome(path, content)
        if not isinstance(found, InputError):
            assert found.eeg.size and len(found.eeg) == len(found.channels)
            assert all(0 < at < found.eeg.shape[1] and lost >= 0 for at, lost in found.gaps)
        elif write not in THROUGH_LIBRARIES:
            assert found.__cause__ is None, (
                "a parser of ours failed in a way that it did not expect"
            )

    check()


@pytest.mark.parametrize("write", [formats.xdf, formats.own, formats.edf])
def test_a_cut_file_gives_its_start_or_is_called_cut_off(write, tmp_path):
    path = write(tmp_path, short())
    content, whole = path.read_bytes(), read_recording(path)
    for size in range(300, len(content), len(content) // 70):
        found = outcome(path, content[:size])
        if isinstance(found, InputError):
            assert "cut off" in found.cause and "damaged" not in found.cause
        else:
            np.testing.assert_array_equal(found.eeg, whole.eeg[:, : found.eeg.shape[1]])
            assert not any("damaged" in note for note in found.notes)


def test_a_broken_recording_of_ours_is_replayed_or_refused(tmp_path):
    path, whole = tmp_path / "a.xdf", OWN.read_bytes()
    places = [at for at in range(len(whole)) if whole.startswith(b'{"event"', at)]
    places = [0, whole.index(b'"layout"'), whole.index(b'"start_s"'), *places]

    @settings(max_examples=40)
    @given(
        st.sampled_from(places).flatmap(
            lambda at: st.tuples(st.just(at), broken(whole[at : at + 200]))
        )
    )
    def check(change):
        at, piece = change
        path.write_bytes(whole[:at] + piece[:200] + whole[at + min(len(piece), 200) :])
        error = CliRunner().invoke(cli, ["replay", str(path)]).exception
        assert error is None or isinstance(error, InputError)

    check()
