"""The screen's driver against reports that no sound page would send. tests/web has the page."""

import pytest

from bcid.errors import DeviceError, InputError
from bcid.live.modes.mode import Mode
from bcid.live.rig import Rig, Wiring
from bcid.ports import DARK, Context, Display
from bcid.recording.own.read import read_part
from bcid.subject.devices import Devices
from bcid_drivers.screen import LEASE_S, ScreenFrame, ScreenSettings
from tests.lockstep import Lockstep, simulated_subject
from tests.support import FakeClock

LIT = Display((13.0, 0.0, 0.0, 0.0))


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def screen(clock):
    return ScreenFrame(ScreenSettings(driver="screen"), Context({"left": 13}, clock=clock))


@pytest.fixture
def report(screen, clock):
    sound = {"page": "a", "state": "ready", "refresh_hz": 60}
    return lambda **changes: screen.exchange(sound | {"stamp_s": clock()} | changes)


@pytest.fixture
def lit(screen, report):
    report()
    screen.open()
    report(frequencies_hz=LIT.frequencies_hz)
    screen.show(LIT)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stamp_s": None}, "silent"),
        ({"stamp_s": 999}, "silent"),  # it was a second on its way
        ({"stamp_s": 2000}, "silent"),
        ({"refresh_hz": 26}, "cannot show 13 Hz. It can show 1 to 12.5 Hz"),
        ({"refresh_hz": 2000}, "vertical sync"),
        ({"state": "measuring"}, "measuring"),
    ],
)
def test_a_page_that_is_unfit_is_not_opened(screen, report, changes, words):
    report(**changes)
    with pytest.raises(DeviceError, match=words):
        screen.open()
    assert report(**changes)["lease_s"] == 0


@pytest.mark.parametrize(
    "changes",
    [
        {"state": "fine"},
        {"page": "a" * 65},
        {"refresh_hz": float("nan")},
        {"frames": 10**400},
        {"frequencies_hz": [0] * 3},
        {"frequencies_hz": [0] * 13},
        {"cue": "13"},
        {"asked_s": 1e300},
    ],
)
def test_nonsense_is_refused(report, changes):
    with pytest.raises(InputError, match="no report"):
        report(**changes)


def test_a_page_that_shows_something_else_confirms_nothing(screen, report, lit):
    report(frequencies_hz=(13.5, 0, 0, 0))
    with pytest.raises(DeviceError, match="does not show what it should"):
        screen.show(LIT)


TWELVE = Display(tuple(8.0 + index for index in range(12)), cue="12")


@pytest.mark.parametrize(
    "changes",
    [
        {"frequencies_hz": TWELVE.frequencies_hz[:4]},
        {"frequencies_hz": (*TWELVE.frequencies_hz[:11], 0)},
        {"cue": "11"},
    ],
)
def test_twelve_lights_are_confirmed_only_if_all_are_shown(screen, report, lit, changes):
    whole = {"frequencies_hz": TWELVE.frequencies_hz, "cue": TWELVE.cue}
    report(**whole)
    screen.show(TWELVE)
    assert report(**whole | changes).items() >= whole.items()
    with pytest.raises(DeviceError, match="does not show what it should"):
        screen.show(TWELVE)


def test_the_twelfth_light_must_suit_the_refresh_rate_too(screen, lit):
    with pytest.raises(DeviceError, match="cannot show 31 Hz"):
        screen.show(Display.of({"left": 13, "12": 31}))


def test_a_change_of_frequency_is_scheduled_and_must_then_be_shown(screen, report, clock, lit):
    nudged = Display((14.6, 0.0, 0.0, 0.0))
    screen.show(nudged)  # with no word from the page
    assert [s["frequencies_hz"][0] for s in report()["schedule"]] == [13, 14.6]
    clock.now_s += 1
    report(frequencies_hz=LIT.frequencies_hz)
    with pytest.raises(DeviceError, match="does not show what it should"):
        screen.show(nudged)


def test_darkness_does_not_wait_for_a_scheduled_change(screen, report, lit):
    screen.show(Display((14.6, 0.0, 0.0, 0.0)))
    report()
    screen.show(DARK)
    assert [s["frequencies_hz"] for s in report()["schedule"]] == [DARK.frequencies_hz]


def test_phases_need_the_times_of_this_very_page(screen, report, clock):
    report(asked_s=5, answered_s=5.002)
    screen.open()
    assert screen.phases().at_s == pytest.approx(clock())
    screen.close()
    assert screen.phases() is None
    clock.now_s += LEASE_S
    report(page="b")
    screen.open()
    assert screen.phases() is None


def test_a_break_between_two_heartbeats_is_not_missed(screen, report, lit):
    report(state="stutter")
    assert report(frequencies_hz=LIT.frequencies_hz)["frequencies_hz"] == DARK.frequencies_hz
    with pytest.raises(DeviceError, match="stutters"):
        screen.show(LIT)


def test_an_order_expires_unless_it_is_renewed(screen, report, clock, lit):
    clock.now_s += 1
    assert report(frequencies_hz=LIT.frequencies_hz)["lease_s"] == LEASE_S - 1
    clock.now_s += 1
    assert report()["frequencies_hz"] == DARK.frequencies_hz
    with pytest.raises(DeviceError, match="went dark"):
        screen.show(LIT)


def test_a_second_page_waits_until_the_first_must_be_dark(screen, report, clock, lit):
    clock.now_s += LEASE_S - 0.1
    answer = report(page="b")
    assert (answer["taken"], answer["frequencies_hz"]) == (True, DARK.frequencies_hz)
    clock.now_s += 0.2
    assert not report(page="b")["taken"] and report()["taken"]


def test_it_puts_the_virtual_robot_on_its_course():
    context = simulated_subject(frame="screen", dashboard=True).context()
    Devices.of(simulated_subject(), context)
    assert context.scene.course()["state"] == "ready"


def test_each_file_of_a_recording_has_the_refresh_rate(tmp_path):
    recording = {"folder": str(tmp_path), "file_mb": 0.05, "keep_free_mb": 0}
    daemon = Lockstep(simulated_subject(recording=recording))
    daemon.rig.devices.frame.details = lambda: {"refresh_hz": 75.0}
    daemon.run(10)
    daemon.finish()
    parts = [read_part(path) for path in tmp_path.glob("*.xdf")]
    assert len(parts) > 2
    assert all(any(event.get("refresh_hz") == 75 for event in part.events) for part in parts)


def test_it_needs_the_screening_and_the_dashboard():
    with pytest.raises(InputError, match="serves the screen's page"):
        simulated_subject(frame="screen")
    subject = simulated_subject(frame="screen", dashboard=True)
    with pytest.raises(InputError, match="not screened"):
        Rig(subject, Mode(subject), Wiring())
