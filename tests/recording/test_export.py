from dataclasses import replace

import mne
import numpy as np
import pytest
from click.testing import CliRunner

from bcid.cli.main import cli
from bcid.recording.export import export
from bcid.recording.model import Annotation, Recording
from bcid.recording.read import read_recording
from tests.recording.samples import EEG, TIMES_S, events, lines_of

EVENTS = (Annotation(0.5, 2, "13 Hz"), Annotation(1, 0, "commande à gauche"))
RECORDING = Recording(EEG + 60_000, 250, ("O1", "O2", "Oz"), EVENTS, gaps=((500, 3),))


@pytest.mark.parametrize(("name", "error_uv"), [("a.fif", 1e-6), ("a.edf", 0.1)])
def test_eeg_events_and_gaps_survive(name, error_uv, tmp_path):
    export(RECORDING, tmp_path / name)
    raw = mne.io.read_raw(tmp_path / name, verbose="error")
    np.testing.assert_allclose(raw.get_data(units="uV"), RECORDING.eeg, atol=error_uv, rtol=0)
    again = read_recording(tmp_path / name)
    assert (again.layout, again.gaps) == (RECORDING.layout, ((500, 3),))
    assert events(again) == events(RECORDING)
    assert "BAD boundary" in raw.annotations.description
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("rate_hz", [250, 173.61])
def test_edf_marks_what_it_cannot_hold(rate_hz, tmp_path):
    eeg = EEG[:, :700].copy()
    eeg[0, 100:150], eeg[1] = np.nan, 0
    names = ("a very long channel name 1", "a very long channel name 2", "Ö\n")
    export(replace(RECORDING, eeg=eeg, channels=names, rate_hz=rate_hz), tmp_path / "a.edf")
    again = read_recording(tmp_path / "a.edf")
    marks = mne.io.read_raw(tmp_path / "a.edf", verbose="error").annotations
    onsets_s = dict(zip(marks.description, marks.onset, strict=True))
    assert onsets_s["BAD missing"] == pytest.approx(100 / rate_hz, abs=1e-3)
    assert onsets_s["BAD_ACQ_SKIP"] == pytest.approx(700 / rate_hz, abs=1e-3)
    assert (len(set(again.channels)), again.rate_hz) == (3, pytest.approx(rate_hz))
    np.testing.assert_allclose(again.eeg[2] * 1e6, eeg[2], atol=0.1)


def test_nothing_is_overwritten_unasked(tmp_path):
    source, output = tmp_path / "a.csv", tmp_path / "a.edf"
    source.write_text("\n".join(lines_of(TIMES_S, *EEG)))
    output.write_text("precious")

    def run(*arguments):
        return CliRunner().invoke(cli, ["export", *map(str, arguments)]).exception

    assert "--force" in str(run(source, output))
    assert ".fif or .edf" in str(run(source, tmp_path / "a.xdf"))
    assert output.read_text() == "precious"
    assert run(source, output, "--force") is None
    assert read_recording(output).eeg.shape == EEG.shape
    assert "being read" in str(run(output, output, "--force"))
