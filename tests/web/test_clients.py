"""Stop works, and the daemon ends, whatever other clients do."""

import contextlib
import select
import threading
import time

import pytest

from bcid.web import clients
from bcid.web.clients import MOST_CLIENTS, MOST_CONNECTIONS
from tests.support import wait_for


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


def is_closed(link):
    with contextlib.suppress(ConnectionError):
        return bool(select.select([link], [], [], 0)[0]) and not link.recv(1)
    return True


def test_stop_gets_through_both_limits(served, stack, monkeypatch):
    monkeypatch.setattr(clients, "_PLACE_KEPT_S", 60)
    monkeypatch.setattr(clients, "SILENCE_S", 60)
    watchers = [
        stack.enter_context(contextlib.closing(served.connect())) for _ in range(MOST_CLIENTS)
    ]
    for watcher in watchers:
        assert served.send("GET", "/api/status", link=watcher).status == 200
    for method, path in [("GET", "/api/status"), ("POST", "/api/resume")]:
        assert served.send(method, path).status == 503
    silent = [stack.enter_context(served.raw(b"GET /")) for _ in range(MOST_CONNECTIONS)]

    assert served.ask("pause")["state"] == "paused"

    wait_for(lambda: sum(map(is_closed, silent)) >= MOST_CLIENTS)
    assert served.send("GET", "/api/status", link=watchers[0]).status == 200
    watchers[0].close()
    wait_for(lambda: served.send("GET", "/api/status").status == 200)


def test_a_silent_connection_is_closed(served, monkeypatch):
    monkeypatch.setattr(clients, "SILENCE_S", 0.05)
    with served.raw() as link:
        wait_for(lambda: is_closed(link))


def test_stop_waits_neither_for_its_body_nor_for_another_command(served, stack):
    began, disk = threading.Event(), threading.Event()
    stack.callback(disk.set)
    served.daemon.resume = lambda: (began.set(), disk.wait(60))
    stack.enter_context(served.raw(served.head("POST", "/api/resume")))
    assert began.wait(20)
    stack.enter_context(served.raw(served.head("POST", "/api/pause", "Content-Length: 10")))
    wait_for(lambda: served.state == "paused", timeout_s=20)


def test_clients_that_never_read_hold_up_neither_decisions_nor_the_end(served, stack):
    engine = served.daemon.rig.engine
    wait_for(lambda: engine.decisions)
    for _ in range(3):
        stack.enter_context(served.raw(served.head("GET", "/api/signal") * 500))
    count = len(engine.decisions)
    wait_for(lambda: len(engine.decisions) >= count + 6)
    assert served.ask("pause")["state"] == "paused"
    began_s = time.monotonic()
    served.close_dashboard()
    assert time.monotonic() - began_s < 2
    wait_for(lambda: "dashboard" not in [thread.name for thread in threading.enumerate()])
