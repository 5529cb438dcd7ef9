"""`replay --unseen`, on synthetic EEG with a line that begins after 20 s."""

import json

import numpy as np
import pytest

from bcid.ports import Layout
from bcid.recording.model import Recording
from bcid.study.unseen import pieces_of_recording, replay_unseen
from tests.lockstep import Lockstep, simulated_subject, subject_file
from tests.support import bcid, synthetic_eeg

RATE_HZ, CHANNELS = 256, ("O1", "O2", "Oz", "POz")
TIMES_S = np.arange(90 * RATE_HZ) / RATE_HZ
EEG = synthetic_eeg(None, 90) + 0.5 * np.sin(2 * np.pi * 17 * TIMES_S) * (TIMES_S > 20)


def spell_s(decisions, key, value, after_s=0):
    times_s = [d["t"] for d in decisions if d[key] == value and d["t"] > after_s]
    return times_s[0], times_s[-1]


def unseen(folder, config, *more):
    np.savetxt(folder / "rest.csv", EEG.T, "%.4f", ",", header=",".join(CHANNELS), comments="")
    arguments = ["--config", config, "--rate", RATE_HZ, "--unseen", "--json", *more]
    done = bcid("replay", folder / "rest.csv", *arguments)
    return [json.loads(line) for line in done.stdout.splitlines()], done


def test_it_acts_as_the_daemon_does_on_the_same_eeg(tmp_path):
    sections = {"decoder": "adaptive", "frame": "simulated"}
    replayed, _ = unseen(tmp_path, subject_file(tmp_path, **sections))
    daemon, count = Lockstep(simulated_subject(**sections), tick_s=0.125, keeps_state=False), 0
    rows = [daemon.rig.devices.source.expected_layout().labels.index(name) for name in CHANNELS]

    def take(n_samples):
        nonlocal count
        eeg, count = np.zeros((8, n_samples)), count + n_samples
        eeg[rows] = EEG[:, count - n_samples : count]
        return eeg

    daemon.rig.devices.source.take = take
    daemon.run(89)
    live = [decision.as_json() for decision in daemon.decisions]
    assert spell_s(replayed, "reason", "dark") == pytest.approx(
        spell_s(live, "reason", "dark"), abs=0.3
    )
    assert {d["reason"] for d in replayed if d["t"] <= 10} == {"dark"}
    assert daemon.status()["challenges"]["failed"]
    replayed_s, live_s = (sum(bool(d["action"]) for d in run) / 4 for run in (replayed, live))
    assert replayed_s < 10 and replayed_s == pytest.approx(live_s, abs=1)


@pytest.mark.parametrize("frame", ["none", {"driver": "simulated", "challenges": False}])
def test_with_no_challenges_nothing_stops_the_line(tmp_path, frame):
    replayed, done = unseen(tmp_path, subject_file(tmp_path, decoder="adaptive", frame=frame))
    assert {d["action"] for d in replayed if d["t"] > 25} == {"right"}
    assert ("no dark wait" in done.stderr) == (frame == "none")
    assert "Actions started: 1 in 90 s, which is 40.0 an hour. The longest lasted 6" in done.stderr


@pytest.mark.parametrize("rate_hz", [250, 256])
def test_the_ideal_frame_gives_the_phases_and_shifts_of_its_challenges(asker, rate_hz):
    eeg = EEG[:, : 10 * rate_hz]
    pieces = [eeg[:, : 5 * rate_hz], 4, eeg[:, 5 * rate_hz :]]
    subject = simulated_subject(decoder={"name": "psd", "step_s": 0.25})
    list(replay_unseen(pieces, Layout(rate_hz, CHANNELS), subject))
    last = asker[-1]
    assert last.shifts[1, -1] > 2 and not last.shifts[[0, 2, 3]].any()
    rests = np.concatenate([w.shifts[1, 1:][np.diff(w.shifts[1]) == 0] for w in asker])
    assert np.diff(np.unique(rests.round(3))) == pytest.approx(0.4, abs=0.01)
    for window in asker:
        steps = np.diff(window.phases - window.shifts).T - np.array([13, 17, 21, 15]) / rate_hz
        assert np.abs((steps + 0.5) % 1 - 0.5).max() < 1e-6


def test_with_no_frame_there_are_no_phases(asker):
    subject = simulated_subject(decoder="psd", frame="none")
    list(replay_unseen([EEG[:, : 4 * RATE_HZ]], Layout(RATE_HZ, CHANNELS), subject))
    assert asker and all(window.phases is None and window.shifts is None for window in asker)


@pytest.mark.parametrize(
    ("frame", "dark_s"), [("", 10), ("frame: {driver: not-installed, listen_s: 4 s}", 4)]
)
def test_the_wait_needs_no_driver(tmp_path, frame, dark_s):
    config = tmp_path / "s.yaml"
    config.write_text(
        f"subject: s\nchannels: [O1]\ntargets: {{a: 13, b: 21}}\ndecoder: adaptive\n{frame}"
    )
    replayed, _ = unseen(tmp_path, config)
    assert spell_s(replayed, "reason", "dark")[1] == pytest.approx(dark_s, abs=0.3)


def test_it_takes_no_dark_of_the_users(tmp_path):
    _, done = unseen(tmp_path, subject_file(tmp_path), "--dark", 5)
    assert done.returncode == 2 and "listen_s" in done.stderr


@pytest.mark.parametrize(("n_lost", "stops"), [(4, False), (3 * RATE_HZ, True), (0, True)])
def test_only_a_long_gap_stops_an_action(n_lost, stops):
    eeg = np.delete(EEG[:, : 40 * RATE_HZ], np.s_[30 * RATE_HZ : 30 * RATE_HZ + n_lost], axis=1)
    pieces = pieces_of_recording(Recording(eeg, RATE_HZ, CHANNELS, gaps=((30 * RATE_HZ, n_lost),)))
    frame = {"driver": "simulated", "listen_s": 0, "challenges": False}
    subject = simulated_subject(decoder="adaptive", frame=frame)
    decisions = replay_unseen(pieces, Layout(RATE_HZ, CHANNELS), subject)
    actions = [decision.action for decision in decisions if decision.t > 25]
    assert (None in actions, actions[-1]) == (stops, "right")


def test_our_own_recording_is_replayed_without_its_pause(tmp_path):
    recording = {"folder": str(tmp_path), "keep_free_mb": 0, "file_mb": 0.05}
    daemon = Lockstep(simulated_subject(decoder="cca", recording=recording))
    daemon.rig.pause()
    daemon.run(12)
    daemon.finish()
    paths = sorted(tmp_path.iterdir())
    lines = bcid("replay", paths[0], "--unseen", "--json").stdout.splitlines()
    assert len(paths) > 1 and len(lines) == len(daemon.decisions)
    assert json.loads(lines[-1])["action"] and not daemon.decisions[-1].action
