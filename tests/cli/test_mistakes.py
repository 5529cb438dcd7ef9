"""What a new user gets wrong on the command line."""

import os

import pytest
from click.testing import CliRunner

from bcid.cli.main import cli
from bcid.common.files import write_atomically
from bcid.common.paths import shipped
from bcid.errors import BcidError

SUBJECT_FILE = str(shipped("configs") / "simulated.yaml")


def refusal(*words):
    error = CliRunner().invoke(cli, words).exception
    assert isinstance(error, BcidError)
    return error.exit_status, str(error)


@pytest.mark.parametrize(
    "words",
    [
        "init out/s01.yaml --simulated",
        "export missing.xdf out/run.edf",
        "evaluate missing.xdf --html out/report.html",
        "scan --from missing.xdf --report out/report.html",
        "train missing.xdf --config trained.yaml",
    ],
)
def test_an_output_that_cannot_be_written_is_named_before_any_work(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trained.yaml").write_text(
        "subject: a\nchannels: [1]\ntargets: {left: 13, stop: 17}\n"
        "decoder: {name: band-power, model: out/a.npz}"
    )
    (out := tmp_path / "out").touch()
    status, text = refusal(*words.split())
    assert status == 2 and f"{out} is no folder" in text
    out.unlink()
    out.mkdir()
    monkeypatch.setattr(os, "access", lambda path, mode: path != out)  # root may write anywhere
    status, text = refusal(*words.split())
    assert status == 1 and f"may not write in {out}" in text


def test_a_failed_write_names_the_file_and_not_its_draft(tmp_path):
    path = tmp_path / ("n" * 250)  # the draft's name is too long
    with pytest.raises(OSError) as failure:
        write_atomically(path, b"")
    assert failure.value.filename == str(path)


@pytest.mark.parametrize("typed, meant", [("stop", "pause"), ("evalute", "evaluate")])
def test_an_unknown_command_gets_a_suggestion(typed, meant):
    result = CliRunner().invoke(cli, [typed])
    assert result.exit_code == 2 and f"`bcid {meant}`" in result.stderr


@pytest.mark.parametrize("command", ["inspect", "replay", "evaluate"])
def test_a_subject_file_in_place_of_a_recording(command):
    status, text = refusal(command, SUBJECT_FILE)
    assert status == 2 and "a subject file, not a recording" in text


def test_a_folder_in_place_of_a_recording(tmp_path):
    assert refusal("replay", str(tmp_path)) == (
        2,
        f"{tmp_path}: It is a folder. Name one file in it.",
    )


def test_the_demo_refuses_a_decoder_that_needs_training():
    status, text = refusal("demo", "--decoder", "band-power")
    assert status == 2 and "the demo keeps no model" in text
