"""The waits in the dark, with a decoder that obeys at once and claims to listen.

It asks for no challenges, so its long commands are checked in the dark.
"""

from itertools import groupby

import pytest

from bcid.cli.live_view import ChangeLines
from bcid.control.dark_checks import DarkChecks
from bcid.decoders.registry import decoder_class
from bcid.errors import InputError
from bcid.live.modes.cued import CuedTest
from bcid.live.requests.answers import _AskedTest
from bcid.pipeline.pipeline import Decision
from bcid.ports import DriverSettings, Frame, Layout
from bcid.subject import load
from bcid_drivers.simulated.frame import SimulatedFrame
from tests.lockstep import Lockstep, Troubled, add_lines, simulated_subject
from tests.pipeline.test_dark import eager_pipeline


@pytest.fixture(autouse=True)
def psd_listens(monkeypatch):
    monkeypatch.setattr(decoder_class("psd"), "listens_in_dark", True)


def listening(listen_s=3, **sections):
    return Troubled(frame={"driver": "simulated", "listen_s": listen_s}, **sections)


def pipeline_of(daemon):
    return daemon.rig.engine.intake.pipeline


def test_the_first_flicker_waits_ten_seconds_and_the_wait_is_counted_down(capsys):
    class AtOnce:
        def add(self, job):
            job()

    daemon, show = Troubled(frame="simulated"), ChangeLines(AtOnce())
    daemon.run(0.5)
    assert daemon.status()["listening"]["total_s"] == 10
    assert 9.5 <= daemon.until(lambda: show(daemon.status()) or daemon.lit) < 10.3
    counts = [line.split(": ")[1] for line in capsys.readouterr().out.splitlines()[:10]]
    assert counts == [f"{n} s left." for n in range(10, 0, -1)]
    assert {decision.command for decision in daemon.decisions} == {"idle"}
    assert daemon.until(lambda: daemon.moving) < 1.5
    assert daemon.status()["listening"] is None


@pytest.mark.parametrize(
    "sections",
    [
        {"frame": {"driver": "simulated", "listen_s": 0}},
        {"frame": {"driver": "none", "listen_s": 10}},
        {"frame": "simulated", "decoder": {"name": "cca", "window_s": 1, "step_s": 0.25}},
    ],
)
def test_no_wait_where_it_is_off_or_of_no_use(sections):
    quick = {"decoder": {"name": "psd", "window_s": 1, "step_s": 0.25}}
    daemon = Lockstep(simulated_subject(**quick | sections))
    assert daemon.until(lambda: daemon.status()["state"] == "driving") < 1.7


def test_the_cued_test_waits_too():
    frame = {"driver": "simulated", "listen_s": 3}
    daemon = Lockstep(simulated_subject(decoder="psd", frame=frame, test={"cues": 2}), CuedTest)
    assert daemon.until(lambda: daemon.lit or daemon.scene.lights().cue) > 3
    daemon.until(lambda: daemon.ended)


@pytest.mark.parametrize("trouble", ["source stalls", "source gone", "frame gone", "frame stalls"])
def test_only_fresh_eeg_in_a_confirmed_dark_counts(trouble):
    daemon = listening(4)
    daemon.run(1)
    daemon.set(trouble, True)
    daemon.run(6)
    daemon.set(trouble, False)
    assert 2 <= daemon.until(lambda: daemon.lit) < 6


def test_unusable_eeg_does_not_count():
    daemon = listening()
    source = daemon.rig.devices.source
    take, source.take = source.take, lambda n_samples: 0 * take(n_samples)
    daemon.run(6)
    source.take = take
    assert daemon.until(lambda: daemon.lit) > 3


@pytest.mark.parametrize(
    ("trouble", "goes_dark"), [("pause", True), ("robot gone", True), ("frame gone", False)]
)
def test_later_spells_are_marked_only_where_the_frame_confirms_them(trouble, goes_dark):
    daemon, seen = listening(0), set()
    daemon.until(lambda: daemon.moving)
    for active in (True, False):
        daemon.set(trouble, active)
        for _ in range(140):
            was_lit = daemon.lit
            daemon.tick()
            seen.add((active, was_lit, pipeline_of(daemon).dark))
    assert ((True, False, True) in seen) == goes_dark
    assert not any(was_lit and marked for _, was_lit, marked in seen)


def test_a_backlog_from_the_light_is_not_taken_for_dark():
    daemon = listening(0)
    daemon.until(lambda: daemon.moving)
    before_s = pipeline_of(daemon).dark_log.total_s
    daemon.set("engine stalls", True)
    daemon.run(3)
    daemon.set("pause", True)
    daemon.run(1)
    daemon.set("engine stalls", False)
    daemon.tick()
    assert pipeline_of(daemon).dark_log.total_s - before_s <= 1


def test_a_new_layout_waits_again_and_a_reconnection_does_not():
    daemon = listening()
    daemon.until(lambda: daemon.moving)
    engine = daemon.rig.engine
    engine.deliver(engine.layout)
    daemon.run(0.3)
    assert daemon.lit
    engine.deliver(Layout(256, (*engine.layout.labels[:-1], "Fz")))
    daemon.run(0.2)
    assert daemon.until(lambda: daemon.lit) > 2.7


@pytest.mark.parametrize(
    ("changes", "later_s", "waits"),
    [
        ({"targets": {"left": 9, "forward": 19}}, 0, False),
        ({"channels": ["O1", "O2"]}, 0, True),
        ({}, 400, True),
    ],
)
def test_a_reload_waits_only_if_what_was_heard_is_of_no_use(changes, later_s, waits):
    before, after = listening(), listening(**changes)
    before.until(lambda: before.moving)
    after.clock.now_s = before.clock() + later_s
    after.rig.engine.continue_from(before.rig.engine)
    assert (after.until(lambda: after.lit) > 1) == waits


def test_a_long_command_is_checked_in_the_dark():
    daemon = listening(0)
    daemon.tick_s = 0.125
    daemon.until(lambda: daemon.moving)
    assert daemon.until(lambda: not daemon.lit, 40) == pytest.approx(30, abs=0.5)
    daemon.tick()
    status = daemon.status()
    assert not daemon.moving
    assert (status["state"], status["listening"]["checks"]) == ("waiting", "forward")
    assert "the long `forward` is a gaze: 4 s left" in status["text"]
    assert daemon.until(lambda: daemon.lit) == pytest.approx(4, abs=0.3)
    assert daemon.until(lambda: not daemon.lit, 40) == pytest.approx(31, abs=1)


@pytest.mark.parametrize(
    ("challenges", "keeps_phase", "asks", "goes_dark"),
    [(True, False, True, True), (True, True, True, False), (False, False, False, False)],
)
def test_the_check_is_only_for_where_a_challenge_is_wanted_and_impossible(
    challenges, keeps_phase, asks, goes_dark, monkeypatch
):
    monkeypatch.setattr(SimulatedFrame, "keeps_phase", keeps_phase)
    monkeypatch.setattr(decoder_class("psd"), "asks_for_challenges", asks)
    daemon = Troubled(frame={"driver": "simulated", "listen_s": 0, "challenges": challenges})
    daemon.tick_s = 0.125
    daemon.until(lambda: daemon.moving)
    daemon.run(32)
    assert daemon.lit != goes_dark


def test_a_cued_test_is_never_checked():
    daemon = listening(0, test={"cues": 2, "cue_s": 40})
    daemon.tick_s = 0.125
    daemon.rig.engine.start_mode(_AskedTest(daemon.rig.subject))
    daemon.until(lambda: daemon.moving)
    daemon.until(lambda: not daemon.lit or daemon.clock() > 1036, 40)
    assert daemon.lit


@pytest.mark.parametrize(
    ("round_s", "is_checked"),
    [
        ({"left": 8, "idle": 4}, True),
        ({"left": 8, "right": 1}, True),
        ({"left": 20, "idle": 6}, False),
        ({"left": 20, "right": 2}, False),
    ],
)
def test_only_a_real_break_resets_a_commands_clock(round_s, is_checked):
    checks = DarkChecks(eager_pipeline(), 0)
    commands = [name for name, seconds in round_s.items() for _ in range(4 * seconds)] * 6
    waits = []
    for command in commands:
        checks.follow(Decision(0, 0, "left", command, {}))
        waits.append(checks.wait and checks.wait.command)
    assert [command for command, _ in groupby(waits)] == [None, "left"][: 1 + is_checked]


def test_a_line_is_named_for_any_decoder_stops_nothing_and_is_withdrawn():
    daemon = listening(0, decoder={"name": "cca", "window_s": 1, "step_s": 0.25})
    lines_hz = add_lines(daemon, 34, 29, size=3)

    def after_a_pause():
        daemon.set("pause", True)
        daemon.run(9)
        daemon.set("pause", False)
        daemon.until(lambda: daemon.moving)
        return daemon.status()["faults"]

    (fault,) = after_a_pause()
    assert "34.0 Hz meets the second harmonic of right (17 Hz)" in fault["cause"]
    assert "`right: 18`" in fault["remedy"]
    assert not fault["stops"]
    lines_hz.clear()
    assert after_a_pause() == []


class OwnSettings(DriverSettings):
    colour: str = "white"


@pytest.mark.parametrize("settings", [Frame.Settings, OwnSettings, SimulatedFrame.Settings])
def test_every_frame_driver_takes_listen_s(settings, monkeypatch):
    real = load.driver_class
    other = type("Other", (), {"Settings": settings})
    monkeypatch.setattr(load, "driver_class", lambda k, n: other if k == "frame" else real(k, n))
    monkeypatch.setattr(load, "DEVICE_CHECKS", {})
    subject = simulated_subject(frame={"driver": "simulated", "listen_s": "2,5 s"})
    assert isinstance(subject.frame, settings)
    assert subject.listen_s == 2.5
    assert simulated_subject(frame="simulated").frame == simulated_subject(frame="simulated").frame
    with pytest.raises(InputError, match=r"frame\.listen_s"):
        simulated_subject(frame={"driver": "simulated", "listen_s": -1})
