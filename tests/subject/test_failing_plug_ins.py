"""However another package's decoder or driver fails, its own file and line are named."""

import logging
import threading
from contextlib import contextmanager

import numpy as np
import pytest

import bcid
from bcid.errors import BcidError, DecoderError, DeviceError, InputError
from bcid.live import daemon as daemon_module
from bcid.live.daemon import Daemon, Options
from bcid.live.requests.answers import answer
from bcid.ports import Layout
from bcid.subject.devices import Devices
from bcid.subject.learned import kept_path, save_kept
from bcid.subject.start import start_pipeline
from tests import support
from tests.faulty_plug_ins import faulty, install_faulty, place
from tests.lockstep import simulated_subject, subject_file
from tests.packages import found_here
from tests.support import wait_for

KINDS = ["decoder", "source", "frame", "robot", "markers"]
QUICK = {"decoder": {"name": "psd", "window_s": 0.5, "step_s": 0.25}}
LAYOUT = Layout(256, ("O1", "O2", "Oz", "POz"))


@pytest.fixture(autouse=True)
def environment(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "bcid")
    made = install_faulty(tmp_path)
    for _ in found_here(tmp_path, monkeypatch):
        yield made


@contextmanager
def running(**sections):
    """A daemon, and a function that reloads it with other sections. It must not fail."""
    changes, failures = {}, []

    def load():
        return simulated_subject(**QUICK | sections | changes)

    def reload(**changed):
        changes.clear()
        changes.update(changed)
        daemon._requests.put(daemon_module._RELOAD)

    def run():
        try:
            daemon.run(daemon.status)
        except BaseException as error:
            failures.append(error)

    daemon = Daemon(load(), Options(reload=load))
    (thread := threading.Thread(target=run)).start()
    try:
        yield daemon, reload
    finally:
        daemon.stop()
        thread.join(10)
    assert not failures


def drives(daemon):
    from_s = daemon.status()["t"]
    wait_for(lambda: (now := daemon.status())["state"] == "driving" and now["t"] > from_s, 15)


@pytest.mark.parametrize("how", ["numpy", "abort"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_validator_that_fails_is_a_mistake_among_the_others(kind, how):
    with pytest.raises(InputError, match=f"(?s)2 mistakes.*{kind}: .*{place(how)}"):
        simulated_subject(**faulty(kind, "settings", how), mains_hz=55)


def test_a_validator_may_still_refuse_a_value():
    with pytest.raises(InputError, match=r"line \d+: decoder: no\.$"):
        simulated_subject(**faulty("decoder", "settings", "value"))


def test_a_validator_that_fails_is_named_in_python():
    with pytest.raises(InputError, match=place()):
        bcid.Decoder("faulty", [13, 17], fails_in="settings")


@pytest.mark.parametrize(
    ("command", "kind"), [("check", "decoder"), ("run", "decoder"), ("check", "robot")]
)
def test_a_constructor_that_fails_ends_the_command(command, kind, tmp_path, environment):
    done = support.bcid(command, subject_file(tmp_path, **faulty(kind, "init")), env=environment)
    assert done.returncode and place() in done.stderr


def test_check_only_warns_of_a_constructor_at_a_guessed_rate(tmp_path, environment):
    config = subject_file(tmp_path, source="lsl", **faulty("decoder", "256 Hz"))
    done = support.bcid("check", config, env=environment)
    assert done.returncode == 0 and "at 256 Hz" in done.stderr and place() in done.stderr


@pytest.mark.parametrize(("name", "words"), [("odd", "is no class"), ("exits", "exits.py, line 1")])
def test_a_driver_that_does_not_load_is_named(name, words):
    with pytest.raises(InputError, match=words):
        simulated_subject(source=name)


def test_a_reload_is_refused_and_the_daemon_drives_on(caplog):
    cases = [
        (faulty(kind, where, how), how)
        for kind in KINDS
        for where in ("settings", "init")
        for how in ("numpy", "abort")
    ]
    cases.append((faulty("decoder", "init") | {"source": {"driver": "lsl"}}, "numpy"))
    with running() as (daemon, reload):
        drives(daemon)
        rig = daemon.rig
        for sections, how in cases:
            caplog.clear()
            reload(**sections)
            wait_for(lambda: "the old one stays" in caplog.text, 5)
            assert place(how) in caplog.text
        drives(daemon)
        assert daemon.rig is rig


def test_a_constructor_that_fails_only_on_the_new_stream_is_a_fault(caplog):
    with running(source={"driver": "simulated", "rate_hz": 250}) as (daemon, reload):
        drives(daemon)
        reload(**faulty("decoder", "256 Hz"), **faulty("source", "read"))
        wait_for(lambda: any(f["kind"] == "layout" for f in daemon.status()["faults"]), 5)
        wait_for(lambda: f"decoder has failed {place()}" in caplog.text, 5)
        reload()
        drives(daemon)


def test_the_dashboard_cannot_switch_to_a_decoder_that_fails(monkeypatch):
    import faulty as module

    monkeypatch.setattr(module.Faulty, "__init__", lambda *_: 1 / 0)
    with pytest.raises(BcidError, match="ZeroDivisionError"):
        answer(Daemon(simulated_subject(), Options()), {"command": "decoder", "name": "faulty"})


@pytest.mark.parametrize("how", ["numpy", "abort"])
def test_a_failure_in_decide_ends_the_daemon_and_is_no_hang(how):
    daemon = Daemon(simulated_subject(**faulty("decoder", "decide", how)), Options())

    def tick():
        assert "does not answer" not in daemon.status()["text"]

    with pytest.raises(DecoderError, match=place(how)):
        daemon.run(tick)


def test_ctrl_c_is_not_blamed_on_a_plug_in(monkeypatch):
    import faulty as module

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(module.Faulty, "__init__", interrupt)
    with pytest.raises(KeyboardInterrupt):
        start_pipeline(simulated_subject(**faulty("decoder")), LAYOUT)


@pytest.mark.parametrize("how", ["numpy", "value", "abort"])
def test_a_failing_restore_names_the_file_keeps_it_and_starts_afresh(how, caplog):
    subject = simulated_subject(**faulty("decoder", "restore", how))
    save_kept(subject, {"learned": np.ones(1)})
    content = kept_path(subject).read_bytes()
    pipeline, state = start_pipeline(subject, LAYOUT, from_kept=True)
    assert (state, pipeline.decoder.learned) == ({}, 0)
    (aside,) = kept_path(subject).parent.iterdir()
    assert aside.read_bytes() == content
    assert all(words in caplog.text for words in (str(kept_path(subject)), str(aside), place(how)))
    with pytest.raises(InputError, match=f"recorded state.*{place(how)}"):
        start_pipeline(subject, LAYOUT, {"learned": np.ones(1)})


@pytest.mark.parametrize(
    ("settings", "words"), [({"fails_in": "state"}, place()), ({"key": "file"}, "named 'file'")]
)
def test_a_state_that_cannot_be_kept_does_not_end_the_drive(settings, words, monkeypatch):
    monkeypatch.setattr("bcid.live.engine._KEEP_EVERY_S", 0.1)
    with running(**faulty("decoder", **settings)) as (daemon, _):
        wait_for(lambda: any(words in fault["cause"] for fault in daemon.status()["faults"]), 5)
        drives(daemon)


@pytest.mark.parametrize(
    ("kind", "method"),
    [("source", "read"), ("frame", "show"), ("robot", "move"), ("markers", "send")],
)
def test_any_failure_of_a_driver_is_a_fault(kind, method, caplog):
    with running(**faulty(kind, method, "abort")):
        wait_for(lambda: f"{kind} driver 'faulty' has failed {place('abort')}" in caplog.text, 5)


@pytest.mark.parametrize("method", ["details", "close"])
def test_a_method_that_must_not_raise_is_warned_of_once(method, caplog):
    with running(**faulty("frame", method)) as (daemon, _):
        drives(daemon)
        assert ("lux" in daemon.status()["frame"]) == (method != "details")
    assert caplog.text.count(place()) == 1


def test_a_driver_keeps_its_own_errors_and_attributes():
    subject = simulated_subject(**faulty("robot", "battery", "abort"), **faulty("source"))
    devices = Devices.of(subject, subject.context())
    devices.robot.open()
    assert (devices.robot.quiet_s, devices.robot.real) == (7, False)
    with pytest.raises(DeviceError, match=place("abort")):
        devices.robot.battery()
    with pytest.raises(EOFError):
        devices.source.read(0)
