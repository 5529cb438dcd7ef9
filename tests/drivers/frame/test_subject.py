import numpy as np
import pytest

from bcid.common.paths import shipped
from bcid.live.modes.cued import CuedTest
from bcid.ports import Context, Display
from bcid.subject.load import load_subject
from bcid.subject.model import RecordingSettings
from bcid_drivers.simulated.frame import SimulatedFrame
from bcid_drivers.simulated.source import SimulatedSource
from tests.lockstep import TARGETS, Lockstep, simulated_subject
from tests.support import FakeClock

NAMES = ["yes", "2", "<b>", "away", "back", "5", "نعم", "=1+1", "a", "b", "c", "d"]
TWELVE = {name: 13 + 0.75 * n for n, name in enumerate(NAMES)}


def test_the_subject_responds_to_the_lights_and_not_to_the_subject_file():
    clock = FakeClock()
    context = Context(targets={"left": 13, "right": 21}, clock=clock)
    context.scene.chosen_gaze = "left"
    source = SimulatedSource(SimulatedSource.Settings(driver="simulated"), context)
    frame = SimulatedFrame(SimulatedFrame.Settings(driver="simulated"), context)
    frame.open()

    def prominence(hz):
        power = (abs(np.fft.rfft(source.take(20 * 256))) ** 2).sum(axis=0)
        return power[20 * hz] / np.median(power[20 * (hz - 1) : 20 * (hz + 1)])

    frame.show(Display((17.0, 21.0, 0.0, 0.0)))
    assert prominence(17) > 5 > prominence(13)
    clock.now_s += 2  # the frame goes dark by itself
    assert prominence(17) < 5


@pytest.mark.parametrize(("shift_hz", "gaze"), [(1.6, "left"), (-1.6, "left"), (1.6, "right")])
def test_the_response_follows_a_challenge_of_its_own_light_with_a_lag(shift_hz, gaze):
    clock = FakeClock()
    context = Context(targets={"left": 13, "right": 13}, clock=clock)
    context.scene.chosen_gaze = gaze
    source = SimulatedSource(SimulatedSource.Settings(driver="simulated", response=100), context)
    frame = SimulatedFrame(SimulatedFrame.Settings(driver="simulated"), context)
    source.open()
    frame.open()
    chunks = []
    for tick in range(64):  # the source reads at other moments than the frame changes at
        frame.show(Display((13 + shift_hz * (32 <= tick < 36), 13.0, 0.0, 0.0)))
        clock.now_s += 1 / 16
        if tick % 3 == 0:
            chunks.append(source.read(0).eeg[2])
    eeg = np.concatenate(chunks)

    def line(start_s):
        samples = round(start_s * 256) + np.arange(79)  # four cycles
        return np.mean((eeg[samples] - eeg.mean()) * np.exp(-2j * np.pi * 13 * samples / 256))

    turns = [line(start_s) / line(1.5) for start_s in (1.85, 2.41, 3.5)]
    shift_cycles = shift_hz / 4 * (gaze == "left")
    assert np.angle(turns) / (2 * np.pi) == pytest.approx([0, *[shift_cycles] * 2], abs=0.03)
    assert abs(turns[1]) > 0.7  # it is no new gaze, which would have to rise again


def looker(targets, **sections):
    context = simulated_subject(targets=targets, frame="none", **sections).context()
    settings = SimulatedSource.Settings(driver="simulated", response=20, gaze_s=4)
    source = SimulatedSource(settings, context)

    def look():
        """The next 4 s: the gaze, and the frequency that the EEG shows, if any."""
        eeg = source.take(4 * 256)[2]
        amplitudes = abs(np.fft.rfft((eeg - eeg.mean()) * np.hanning(len(eeg))))[48:96] / 256
        return context.scene.gaze, 12 + amplitudes.argmax() / 4 if amplitudes.max() > 10 else None

    return context.scene, look


@pytest.mark.parametrize(
    ("targets", "order"),
    [
        (TARGETS, ["forward", "left", "right", "stop"]),
        ({"on": 14}, ["on"]),
        ({"yes": 14, "no": 17}, ["yes", "no"]),
        (TWELVE, ["back", *(name for name in NAMES if name != "back")]),
    ],
)
def test_the_tour_visits_every_target_at_its_own_frequency(targets, order):
    _, look = looker(targets)
    assert [look() for _ in range(2 * len(order))] == 2 * [(name, targets[name]) for name in order]


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [
        ("away", ("away", 14)),
        ("left", ("left", 17)),
        ("right", (None, None)),
        ("idle", (None, None)),
    ],
)
def test_a_chosen_gaze_is_a_targets_name_and_never_a_place(chosen, expected):
    scene, look = looker({"away": 14, "left": {"hz": 17, "led": "right"}})
    scene.chosen_gaze = chosen
    assert look() == expected


def test_the_subject_looks_at_a_lit_led_that_no_target_has():
    scene, look = looker({"yes": 14})
    scene.lights = lambda: Display.of({"stop": 19})
    assert look() == (None, 19)


@pytest.mark.parametrize(
    ("frame", "targets"),
    [
        ("none", TWELVE),
        (
            {"driver": "simulated", "listen_s": 0},
            {"yes": {"hz": 14, "led": "bottom"}, "left": {"hz": 17, "led": "top"}, "no": 19},
        ),
    ],
)
def test_the_subject_follows_the_cues_of_any_targets(frame, targets):
    subject = simulated_subject(
        targets=targets,
        frame=frame,
        robot="none",
        decoder={"name": "cca", "window_s": 1.5},
        source={"driver": "simulated", "response": 10},
        test={"cues": len(targets)},
    )
    daemon = Lockstep(subject, CuedTest)
    daemon.until(lambda: daemon.ended, 60)
    assert daemon.mode.status()["confusion"] == np.eye(len(targets)).tolist()


def test_the_yes_no_example_gives_each_answer_and_none_for_a_gaze_away():
    subject = load_subject(shipped("configs") / "yes-no.yaml")
    daemon = Lockstep(subject.changed(recording=RecordingSettings(enabled=False)))
    daemon.until(lambda: daemon.lit)
    for gaze, action in (("yes", "yes"), ("no", "no"), ("away", None)):
        daemon.scene.chosen_gaze = gaze
        daemon.run(8)
        assert daemon.decisions[-1].as_json()["action"] == action
