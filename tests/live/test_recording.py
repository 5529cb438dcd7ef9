import errno
import json
import os
import stat

import numpy as np
import pytest
import pyxdf
from click.testing import CliRunner

from bcid.cli.main import cli
from bcid.errors import InputError
from bcid.recording.own.read import read_part, read_run
from bcid.study.replay import replay_run
from bcid.subject.learned import kept_path
from tests.live.lossy import lose_packets
from tests.lockstep import Lockstep, simulated_subject
from tests.support import bcid


def recorded(folder, decoder="adaptive", **settings):
    recording = {"folder": str(folder), "keep_free_mb": 0, **settings}
    return Lockstep(simulated_subject(decoder=decoder, recording=recording))


def eventful(daemon):
    daemon.run(9)
    daemon.rig.pause()
    daemon.run(2)
    daemon.rig.resume()
    daemon.run(6)
    daemon.stalled = {"source"}
    daemon.run(2)
    daemon.stalled = set()
    daemon.run(6)
    daemon.rig.source.finish()  # a reconnection
    daemon.rig.devices.frame.device.reset()
    daemon.run(9)
    daemon.finish()
    return daemon.decisions


def replayed(path, *options):
    done = CliRunner().invoke(
        cli, ["replay", str(path), "--json", *options], catch_exceptions=False
    )
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("decoder", ["ica", "adaptive"])
def test_replay_is_exact_across_faults_pauses_and_rotated_files(tmp_path, decoder):
    live = eventful(recorded(tmp_path / "r", decoder, file_mb=0.1))
    paths = sorted((tmp_path / "r").iterdir())
    assert len(paths) > 4
    assert len({decision.command for decision in live}) > 3
    assert replayed(paths[0]) == replayed(paths[2]) == [decision.as_json() for decision in live]


def test_a_lossy_run_keeps_what_arrived_and_replays_exactly(tmp_path):
    daemon = recorded(tmp_path / "r", file_mb=0.1)
    arrived = lose_packets(daemon, 0.1)
    live = eventful(daemon)
    paths = sorted((tmp_path / "r").iterdir())
    assert np.array_equal(np.hstack([read_part(path).eeg for path in paths]), np.hstack(arrived))
    assert len({decision.command for decision in live}) > 2
    assert replayed(paths[1]) == [decision.as_json() for decision in live]


def test_what_was_learned_is_kept_and_replay_starts_from_it_and_leaves_it(tmp_path):
    cold = eventful(recorded(tmp_path / "first"))
    daemon = recorded(tmp_path / "second")
    warm = eventful(daemon)
    assert [decision.scores for decision in warm] != [decision.scores for decision in cold]
    kept = kept_path(daemon.rig.subject).read_bytes()
    assert replayed(*(tmp_path / "second").iterdir()) == [decision.as_json() for decision in warm]
    assert kept_path(daemon.rig.subject).read_bytes() == kept


def test_another_decoder_can_be_tried(tmp_path):
    eventful(recorded(tmp_path / "r"))
    lines = replayed(*(tmp_path / "r").iterdir(), "--decoder", "psd")
    assert [line["t"] for line in lines[:3]] == [2, 4, 6]
    assert [line["command"] for line in lines if 9 < line["t"] < 13] == ["idle"] * 2  # the pause


def test_pyxdf_finds_the_eeg_and_the_events(tmp_path):
    eventful(recorded(tmp_path / "r"))
    (path,) = (tmp_path / "r").iterdir()
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    (eeg, events), header = pyxdf.load_xdf(str(path))
    assert header["info"]["bcid_format"] == ["2"]
    assert eeg["time_series"].shape == (int(eeg["footer"]["info"]["sample_count"][0]), 8)
    assert eeg["info"]["effective_srate"] == pytest.approx(256)
    kinds = {json.loads(text)["event"] for (text,) in events["time_series"]}
    assert kinds >= {"decision", "command", "fault", "fault_end", "pause", "resume", "gap", "dark"}


@pytest.mark.parametrize("offset", [0, 11], ids=["chunk's length", "count of samples"])
def test_damage_inside_a_file_is_a_warning_and_no_traceback(tmp_path, offset):
    daemon = recorded(tmp_path / "r", "psd")
    daemon.run(4)
    daemon.finish()
    (path,) = (tmp_path / "r").iterdir()
    content = path.read_bytes()
    at = content.rindex(b"\x03\x00\x01\x00\x00\x00") - 5 + offset  # in the last chunk of EEG
    path.write_bytes(content[:at] + b"\x07" + content[at + 1 :])
    done = bcid("replay", path, "--rate", 100)
    assert done.returncode == 0 and "What is whole was read" in done.stderr
    assert "--rate is ignored" in done.stderr


def test_a_file_cut_off_anywhere_opens_and_replays_its_start(tmp_path):
    daemon = recorded(tmp_path / "r", {"name": "psd", "step_s": 0.25})
    daemon.run(4)
    (path,) = (tmp_path / "r").iterdir()
    whole_s, whole = read_run(path).recording().duration_s, path.read_bytes()
    assert whole_s > 3
    daemon.run(0.4)
    longer = path.read_bytes()
    for size in [*range(len(whole), len(whole) + 40), *range(len(whole), len(longer), 397)]:
        for padding in (b"", bytes(4096)):  # a power cut can leave zeros
            path.write_bytes(longer[:size] + padding)
            run = read_run(path)
            assert run.recording().duration_s >= whole_s
            assert list(replay_run(run, run.subject))[:6] == daemon.decisions[:6]


def test_a_failed_write_keeps_the_file_whole_and_recording_returns(tmp_path, monkeypatch, caplog):
    daemon, real_write = recorded(tmp_path / "r", "psd"), os.write
    daemon.run(5)

    def fill_up(descriptor, content):
        real_write(descriptor, content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", fill_up)
        daemon.run(3)
    assert daemon.status()["state"] == "driving"
    daemon.run(35)
    daemon.finish()
    first, second = map(read_part, sorted((tmp_path / "r").iterdir()))
    assert first.eeg.shape[1] > 4 * 256 and np.isfinite(first.eeg).all()
    assert second.header.first_sample > first.end_sample
    assert caplog.text.count("Recording has stopped: No space") == 1
    assert replayed(next((tmp_path / "r").iterdir()))[-1]["t"] > 40


def test_a_later_format_is_refused(tmp_path):
    recorded(tmp_path / "r").run(1)
    (path,) = (tmp_path / "r").iterdir()
    path.write_bytes(path.read_bytes().replace(b"<bcid_format>2", b"<bcid_format>3"))
    with pytest.raises(InputError, match="Upgrade bcid"):
        read_run(path)
