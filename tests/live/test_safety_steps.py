"""The state machine's limits and transitions, one at a time."""

import pytest

from bcid.control.safety import Safety

LIT = (13.0, 17.0, 21.0, 15.0)
NOW_S, LATER_S = 10.0, 60.0


def refresh(safety, now_s, eeg=True, frame=True):
    if eeg:
        safety.eeg_arrived(now_s, now_s, now_s)
        safety.window_usable(now_s)
    if frame:
        safety.frame_shows(LIT, now_s)


def driving(paused=False):
    """All has been well since 0 s, and at `NOW_S` a two-second window has said forward."""
    safety = Safety(has_frame=True, has_robot=True, paused=paused)
    safety.robot_answered(0)
    for half_seconds in range(round(2 * NOW_S) + 1):
        refresh(safety, half_seconds / 2)
    safety.decided("forward", NOW_S - 2, LATER_S)
    assert paused or safety.move(NOW_S)
    return safety


def test_a_daemon_that_starts_paused_is_still_and_dark():
    safety = driving(paused=True)
    assert not safety.move(NOW_S) and not safety.may_flicker(NOW_S)


def test_a_needless_resume_stops_nothing():
    safety = driving()
    safety.resume(NOW_S)
    assert safety.move(NOW_S)


def test_nothing_moves_or_flickers_after_the_end():
    safety = driving()
    safety.end()
    safety.decided("forward", NOW_S - 2, LATER_S)
    assert not safety.move(NOW_S) and not safety.may_flicker(NOW_S)


@pytest.mark.parametrize("command", ["idle", "stop"])
def test_a_decision_that_is_no_motion_ends_the_move(command):
    safety = driving()
    safety.decided(command, NOW_S - 2, LATER_S)
    assert not safety.move(NOW_S)


def test_a_cancelled_move_waits_for_the_next_decision():
    safety = driving()
    safety.cancel()
    assert not safety.move(NOW_S)
    safety.decided("left", NOW_S - 2, LATER_S)
    assert safety.move(NOW_S)[0].motion == "left"


def test_a_move_ends_with_its_decision_though_the_eeg_flows():
    safety = driving()
    safety.decided("forward", NOW_S - 2, NOW_S + 0.25)
    assert safety.move(NOW_S)[1] == 0.25
    assert not safety.move(NOW_S + 0.25)


def test_a_move_outlasts_the_wait_for_a_burst_but_ends_within_a_second_of_the_last_sample():
    _, duration_s = driving().move(NOW_S + 0.65)
    assert 0.65 + duration_s < 1


def test_eeg_is_as_old_as_its_recording_however_late_it_arrives():
    safety = driving()
    safety.eeg_arrived(NOW_S, NOW_S + 0.1, NOW_S + 0.7)
    refresh(safety, NOW_S + 1, eeg=False)
    assert not safety.move(NOW_S + 1.1)


def test_a_silent_frame_is_distrusted_before_it_goes_dark_by_itself():
    safety = driving()
    for now_s in (NOW_S + 0.5, NOW_S + 1, NOW_S + 1.4):
        refresh(safety, now_s, frame=False)
    assert not safety.move(now_s)
    refresh(safety, now_s)
    assert not safety.move(now_s) and safety.clear_since_s(now_s) == now_s


def test_a_dark_frame_allows_no_driving_however_often_it_is_confirmed():
    safety = driving()
    safety.frame_shows((0, 0, 0, 0), NOW_S)
    assert safety.clear_since_s(NOW_S) is None


def test_other_frequencies_need_a_new_window():
    safety = driving()
    safety.frame_shows(LIT[::-1], NOW_S)
    assert not safety.move(NOW_S) and safety.clear_since_s(NOW_S) == NOW_S


def test_a_lost_robot_blocks_driving_and_its_return_needs_a_new_window():
    safety = driving()
    safety.robot_lost(NOW_S)
    safety.decided("forward", NOW_S - 2, LATER_S)
    assert not safety.move(NOW_S)
    safety.robot_answered(NOW_S)
    assert not safety.move(NOW_S) and safety.clear_since_s(NOW_S) == NOW_S


def test_a_backlog_does_not_reach_back_past_a_pause():
    safety = driving()
    safety.eeg_lost()
    safety.pause()
    safety.resume(NOW_S + 0.5)
    safety.eeg_arrived(NOW_S, NOW_S + 0.5, NOW_S + 0.5)
    assert safety.clear_since_s(NOW_S + 0.5) == NOW_S + 0.5
