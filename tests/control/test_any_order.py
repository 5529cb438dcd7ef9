"""No order of events may move the robot when a safety rule forbids it."""

import math

from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.ports import LONGEST_MOVE_S
from tests.control.bench import LIT, TARGETS, UNLIT, Bench

EVENTS = ["pause", "resume", "eeg", "eeg lost", "robot", "robot lost", "lit", "dark", "frame lost"]
# Runs of ordinary driving are mixed in, or chance would seldom let the robot move at all.
ORDINARY = [("resume", 0), ("robot", 0), *[("lit", 0), ("eeg", 0.25)] * 8]
ONE_EVENT = st.tuples(
    st.sampled_from([*EVENTS, *TARGETS]), st.sampled_from([0, 0.01, 0.2, 0.5, 0.9, 1.6, 6])
)
HISTORIES = st.lists(st.one_of(st.just(ORDINARY), st.lists(ONE_EVENT, max_size=4)), max_size=10)


def play(history, window_s):
    """Checks `control` against a plain account of what happened. Counts the moves."""
    bench, moves = Bench(window_s=window_s), 0
    safety = bench.safety
    paused, robot, eeg, lit = False, False, False, False
    eeg_s = lit_s = robot_s = window_start_s = -math.inf
    trouble_s = 0.0  # the last moment at which anything was wrong
    for event, delay_s in (step for run in history for step in run):
        now_s = bench.now_s = bench.now_s + delay_s
        dark = not lit or now_s - lit_s > 1.5  # the frame goes dark by itself
        if paused or dark or not robot or not eeg or now_s - eeg_s > 1:
            trouble_s = now_s
        robot_s = now_s if robot else robot_s
        match event:
            case "pause" | "resume":
                paused = event == "pause"
                safety.pause() if paused else safety.resume(now_s)
            case "eeg":  # all that was recorded since the last chunk, up to two seconds of it
                n_before, length_s = len(bench.decisions), min(now_s - eeg_s, 2)
                bench.chunk(math.floor(length_s * 256) / 256)
                eeg, eeg_s = True, now_s
                if len(bench.decisions) > n_before:
                    age_s = bench.pipeline.count / 256 - bench.decisions[-1].t
                    window_start_s = now_s - age_s - window_s
            case "eeg lost":
                eeg = False
                bench.controller.eeg_is_late()
            case "robot" | "robot lost":
                robot = event == "robot"
                safety.robot_answered(now_s) if robot else safety.robot_lost(now_s)
            case "lit" | "dark":
                lit, lit_s = event == "lit", now_s
                safety.frame_shows(LIT if lit else UNLIT, now_s)
            case "frame lost":
                lit = False
                safety.frame_lost(now_s)
            case _:
                bench.decoder.choice = event
        if move := safety.move(now_s):
            moves += 1
            assert not paused and robot and eeg and lit
            assert move[0].motion == bench.decisions[-1].action
            assert window_start_s >= trouble_s - 2 / 256
            assert move[1] <= LONGEST_MOVE_S and now_s + move[1] <= eeg_s + 1
        if safety.may_flicker(now_s):
            assert not paused and now_s - eeg_s < 5 and (robot or now_s - robot_s < 5)
    assert all((decision.action is None) == bool(decision.reason) for decision in bench.decisions)
    return moves


@settings(max_examples=200)
@given(HISTORIES, st.sampled_from([0.25, 1.0]))
def test_no_order_of_events_breaks_a_rule(history, window_s):
    play(history, window_s)


def test_the_ordinary_history_does_move():
    assert play([ORDINARY], 1.0)
