"""The limits and transitions of `control`, one at a time."""

import pytest

from tests.control.bench import LIT, UNLIT, Bench


def driving(paused=False):
    """All has been well for five seconds, and the last decision has just said forward."""
    bench = Bench(paused)
    bench.safety.robot_answered(0)
    assert bench.run(5).motion == (None if paused else "forward")
    return bench


def last(bench):
    decision = bench.decisions[-1]
    return decision.command, decision.reason, decision.action


def test_a_daemon_that_starts_paused_is_still_and_dark():
    bench = driving(paused=True)
    assert not bench.safety.may_flicker(bench.now_s)


def test_a_needless_resume_stops_nothing():
    bench = driving()
    bench.safety.resume(bench.now_s)
    assert bench.motion


def test_nothing_moves_or_flickers_after_the_end():
    bench = driving()
    bench.safety.end()
    assert not bench.run(3).motion and not bench.safety.may_flicker(bench.now_s)


@pytest.mark.parametrize(
    ("choice", "motion"), [("left", "left"), ("back", "back"), ("stop", None), ("lamp", None)]
)
def test_any_target_is_an_action_but_only_some_are_motions(choice, motion):
    bench = driving()
    bench.decoder.choice = choice
    assert bench.run(0.25).motion == motion
    assert last(bench) == (choice, None, choice)


def test_looking_away_is_no_evidence():
    bench = driving()
    bench.decoder.choice = None
    assert not bench.run(0.25).motion
    assert last(bench) == ("idle", "no_evidence", None)


def test_a_pause_is_not_permitted_though_it_is_dark_too():
    bench = driving()
    bench.safety.pause()
    assert last(bench.run(2, UNLIT)) == ("idle", "not_permitted", None)
    assert bench.pipeline.dark


def test_a_dark_frame_allows_no_driving_however_often_it_is_confirmed():
    bench = driving()
    assert not bench.run(3, UNLIT).motion
    assert last(bench) == ("idle", "dark", None)
    assert last(bench.run(0.5)) == ("idle", "not_permitted", None)


def test_a_flat_signal_is_poor():
    bench = driving()
    assert not bench.run(1, gain=0).motion
    assert last(bench) == ("idle", "poor_signal", None)


def test_a_cancelled_move_waits_for_the_next_decision():
    bench = driving()
    bench.safety.cancel()
    assert not bench.run(0.125).motion
    assert bench.run(0.125).motion


def test_a_move_ends_with_its_decision_though_the_eeg_flows():
    bench = driving()
    for _ in range(4):  # as if the decoder had stopped answering
        bench.now_s += 0.25
        bench.controller.eeg_is_fresh(bench.now_s, bench.now_s)
        bench.safety.frame_shows(LIT, bench.now_s)
    assert bench.safety.move(bench.now_s)[1] == pytest.approx(0.05)
    assert not bench.safety.move(bench.now_s + 0.06)


def test_a_move_outlasts_the_wait_for_a_burst_but_ends_within_a_second_of_the_last_sample():
    bench = driving()
    _, duration_s = bench.safety.move(bench.now_s + 0.65)
    assert 0.65 + duration_s < 1


def test_eeg_is_as_old_as_its_recording_however_late_it_arrives():
    bench = driving()
    bench.now_s += 0.75
    bench.safety.frame_shows(LIT, bench.now_s)
    bench.chunk(0.25, age_s=0.5)
    assert bench.motion and not bench.safety.move(bench.now_s + 0.31)


def test_a_silent_frame_is_distrusted_before_it_goes_dark_by_itself():
    bench = driving()
    assert not bench.run(1.25, shows=None).motion
    assert last(bench) == ("idle", "not_permitted", None)
    assert 1 <= bench.until_moving() <= 1.25


def test_other_frequencies_need_a_new_window():
    bench = driving()
    bench.safety.frame_shows(LIT[::-1], bench.now_s)
    assert 1 <= bench.until_moving(LIT[::-1]) <= 1.25


def test_a_lost_robot_blocks_driving_and_its_return_needs_a_new_window():
    bench = driving()
    bench.safety.robot_lost(bench.now_s)
    assert not bench.run(2).motion
    bench.safety.robot_answered(bench.now_s)
    assert 1 <= bench.until_moving() <= 1.25


def test_a_decision_that_was_under_way_during_a_pause_moves_nothing():
    bench = driving()
    decide = bench.decoder.decide

    def slowly(window):
        bench.safety.pause()
        bench.safety.resume(bench.now_s)
        return decide(window)

    bench.decoder.decide = slowly
    assert not bench.run(0.25).motion


def test_a_backlog_does_not_reach_back_past_a_pause():
    bench = driving()
    bench.controller.eeg_is_late()
    bench.safety.pause()
    bench.now_s += 0.5
    bench.safety.resume(bench.now_s)
    bench.controller.eeg_is_fresh(bench.now_s, bench.now_s, after_silence=True)
    assert bench.safety.clear_since_s(bench.now_s) == bench.now_s
