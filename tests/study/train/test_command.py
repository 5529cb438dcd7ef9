"""`bcid train`, from a table of EEG with markers to a model that drives."""

import re

import numpy as np
import pytest
from click.testing import CliRunner

from bcid.cli.main import cli
from bcid.decoders.registry import build_decoder
from bcid.errors import InputError
from bcid.subject.learned import model_path, restore_model
from bcid.subject.load import load_subject
from tests.decoders.support import labelled_run, window
from tests.support import bcid, synthetic_eeg

LABELS = "1=6,2=7.5,3=13"
BAYES = "name: band-power, classifier: naive-bayes"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    eeg = labelled_run((6, 7.5, 13) * 5, 3, n_channels=2).recording.eeg
    markers = np.zeros(eeg.shape[1])
    markers[::768] = [1, 2, 3] * 5
    path = tmp_path_factory.mktemp("eeg") / "run.csv"
    np.savetxt(path, np.vstack([eeg, markers]).T, "%.6g", ",", header="O1,O2,Marker", comments="")
    return path


@pytest.fixture
def config(tmp_path):
    def write(decoder):
        path = tmp_path / "s01.yaml"
        targets = "targets: {left: 6, right: 7.5, stop: 13}"
        path.write_text(f"subject: s01\nchannels: [O1, O2]\n{targets}\ndecoder: {{{decoder}}}\n")
        return path

    return write


def arguments(recording, path, labels=LABELS):
    return ["train", recording, "--config", path, "--rate", 256, "--trial", 3, "--label", labels]


def run(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


def restored(path):
    subject = load_subject(path, devices=False)
    decoder = build_decoder(subject.setup(256, 2), subject.decoder)
    restore_model(subject, decoder)
    return decoder


@pytest.mark.parametrize("name", ["harmonic-cca", "band-power", "phase-cca"])
def test_it_reports_a_score_and_saves_a_model_that_decides(recording, config, name):
    path = config(f"name: {name}")
    with pytest.raises(InputError, match="bcid train"):
        restored(path)
    done = run(*arguments(recording, path))
    score = re.search(r"([\d.]+)% cross-validated accuracy, on 15 windows in 5 folds", done.stdout)
    assert float(score[1]) > 90
    assert "swapped" not in done.stderr
    assert restored(path).decide(window(synthetic_eeg(13, 2, n_channels=2))).choice == 2
    with pytest.raises(InputError, match=r"window_s 2\.0, not 3\.0.*bcid train"):
        restored(config(f"name: {name}, window_s: 3"))


def test_no_earlier_model_is_lost(recording, config, tmp_path):
    path = config(f"{BAYES}, model: models/mine.npz")
    run(*arguments(recording, path), "--dry-run")
    assert not (tmp_path / "models").exists()
    run(*arguments(recording, path))
    first = (tmp_path / "models/mine.npz").read_bytes()
    for _ in range(2):
        run(*arguments(recording, config(f"{BAYES}, model: models/mine.npz, harmonics: [1]")))
    assert (tmp_path / "models/mine.npz.1").read_bytes() == first
    assert len(list((tmp_path / "models").iterdir())) == 3


@pytest.mark.parametrize("target", ["s01.yaml", "."])
def test_a_file_that_is_no_model_is_left_alone(recording, config, target):
    path = config(f"{BAYES}, model: {target}")
    with pytest.raises(InputError, match="is no model"):
        run(*arguments(recording, path))
    assert path.read_text().startswith("subject")


def test_swapped_labels_get_a_warning(recording, config):
    assert "swapped" in run(*arguments(recording, config(BAYES), "1=7.5,2=6,3=13")).stderr


def test_a_missing_target_saves_nothing(recording, config):
    path = config(BAYES)
    done = bcid(*arguments(recording, path, "1=6,2=9,3=13"))
    assert done.returncode == 2
    assert "trials at 9 Hz are left out" in done.stderr
    assert "EEG at 7.5 Hz" in done.stderr
    assert not model_path(load_subject(path, devices=False)).exists()


def test_an_untrained_decoder_is_refused_before_any_reading(config):
    with pytest.raises(InputError, match=r"ica decoder needs no training.*band-power"):
        run("train", "missing.xdf", "--config", config("name: ica"))
