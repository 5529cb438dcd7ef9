import json
import logging
import math
import re
import socket
from functools import partial

import pytest

from bcid.errors import BcidError
from bcid.live.requests.answers import ACTIONS, answer
from bcid.live.requests.client import ask
from bcid.live.requests.server import control_socket
from bcid.ports import Battery
from bcid.subject.model import DashboardSettings
from bcid.web import routes
from bcid.web.guard import Guard
from bcid.web.server import dashboard
from tests.support import ROOT, wait_for
from tests.web.served import Api


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_a_request_without_the_token_is_refused_and_does_nothing(served):
    requests = [("GET", "/"), ("GET", "/api/status"), ("GET", "/api/signal")]
    requests += [("POST", f"/api/{command}") for command in ACTIONS]
    wrong = [None, "Bearer", "Bearer wrong", "Bearer é", f"Bearer {served.token[:-1]}"]
    for method, path in requests:
        for authorization in [*wrong, f"Basic {served.token}"]:
            response = served.send(method, path, Authorization=authorization)
            assert response.status == 401, (path, authorization)
            assert "s01" not in response.text and "bcid status" in response.text
        assert served.send(method, f"{path}?token=%C3%A9", Authorization=None).status == 401
    assert served.state != "paused"
    assert served.daemon.status()["mode"]["name"] == "free"
    assert served.send("GET", f"/?token={served.token}", Authorization=None).status == 200


def test_a_foreign_host_or_origin_is_refused_even_with_the_token(served):
    own = f"127.0.0.1:{served.port}"
    hosts = ["other.example", "localhost.other.example", f"a@{own}", "192.0.2.1", ""]
    origins = ["http://other.example", "null", "http://127.0.0.1:1", f"http://{own}.example", ""]
    for headers in [*({"Host": host} for host in hosts), *({"Origin": o} for o in origins)]:
        for method, path in [("GET", "/"), ("GET", "/main.js"), ("POST", "/api/pause")]:
            assert served.send(method, path, **headers).status == 403, headers
    assert served.state != "paused"
    for host in (own, "localhost:9000", "[::1]:9000"):  # the last two as through a tunnel
        assert served.send("GET", "/api/status", Host=host, Origin=f"http://{host}").status == 200


def test_on_a_network_this_machines_address_and_name_pass(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Pi")
    guard = Guard("0.0.0.0")
    for host in ("192.0.2.7:8765", "pi:8765", "pi.local"):
        assert guard.is_own_host(host, "192.0.2.7")
        assert not guard.is_own_host(host, "127.0.0.1")
    assert not guard.is_own_host("pi.other.example", "192.0.2.7")


def test_every_answer_has_the_strict_headers_and_the_page_names_no_other_host(served):
    files = [f"/{path.name}" for path in (ROOT / "bcid/web/page").iterdir()]
    for path in ["/", "/stimulus", "/api/status", "/nothing", *files]:
        response = served.send("GET", path)
        assert response.status == (404 if path == "/nothing" or path.endswith(".html") else 200)
        policy = response.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
        assert response.headers["Referrer-Policy"] == "no-referrer"
        if path in files:
            assert not re.search(r"https?://(?!www\.w3\.org/2000/svg)", response.text)
    assert served.send("GET", "/../routes.py").status == 404


def test_bad_requests_get_a_reason_and_log_nothing(served, caplog):
    for method, path, body, status in [
        ("POST", "/api/gaze", "{", 400),
        ("POST", "/api/gaze", "[" * 4000, 400),
        ("POST", "/api/gaze", b"\xff\xfe\xfd", 400),
        ("POST", "/api/gaze", "[]", 400),
        ("POST", "/api/gaze", '{"gaze": {}}', 400),
        ("POST", "/api/decoder", '{"name": "nothing"}', 400),
        ("POST", "/api/gaze", " " * 5000, 413),
        ("POST", "/api/gaze", iter([b" " * 3000] * 2), 413),
        ("GET", "/api/resume", None, 405),
        ("DELETE", "/api/status", None, 405),
        ("POST", "/api/fly", None, 404),
    ]:
        response = served.send(method, path, body)
        assert response.status == status, (path, body)
        assert json.loads(response.text)["error"].endswith(".")
    for sent in (b"hello\r\n\r\n", served.head("GET", "/api/status", "Long: " + "x" * 20_000)):
        with served.raw(sent) as link:
            assert b" 400 " in link.recv(100)
    assert not [record for record in caplog.records if record.levelno > logging.INFO]


def test_the_path_names_the_command_whatever_the_body_says(served):
    served.send("POST", "/api/gaze", '{"command": "pause", "gaze": "left"}')
    assert served.state != "paused"
    assert served.daemon.rig.scene.chosen_gaze == "left"


def test_http_and_the_control_socket_give_the_same_answers(served):
    with control_socket("s01", partial(answer, served.daemon)) as path:
        for command, arguments in [
            ("gaze", {"gaze": "away"}),
            ("pause", {}),
            ("status", {}),
            ("signal", {}),
        ]:
            by_socket = ask(path, {"command": command, **arguments})
            by_http = served.ask(command, **arguments)
            assert by_http.keys() == by_socket.keys()
            assert by_http["targets"] == by_socket["targets"]
            assert by_http["simulation"]["chosen_gaze"] == "away"
        assert by_http["state"] == by_socket["state"] == "paused"
        with pytest.raises(BcidError) as refusal:
            ask(path, {"command": "gaze", "gaze": "up"})
    response = served.send("POST", "/api/gaze", '{"gaze": "up"}')
    assert json.loads(response.text) == {"error": str(refusal.value)}


def test_the_manual_names_every_command_and_key(served):
    manual = (ROOT / "docs/reference/api.md").read_text()
    wait_for(lambda: served.ask("signal")["signal"]["spectrum"])
    served.ask("test")
    wait_for(lambda: served.daemon.status()["mode"]["name"] == "test")
    status = served.ask("signal")
    parts = ("source", "frame", "robot", "simulation", "mode", "signal")
    for name in [*ACTIONS, *status, *(key for part in parts for key in status[part])]:
        assert f"`{name}`" in manual


def test_nobody_steers_a_real_robot_from_the_page(served):
    served.daemon.rig.devices.robot.real = True
    assert not served.ask("status")["simulation"]["steerable"]
    assert served.send("POST", "/api/gaze", '{"gaze": "left"}').status == 400
    assert served.send("POST", "/api/decoder", '{"name": "ica"}').status == 400


def test_a_devices_nan_becomes_null(served):
    served.daemon.rig.devices.robot.battery = lambda: Battery(math.nan)
    served.ask("pause")  # the battery is read at rest
    wait_for(lambda: math.isnan((served.daemon.rig.robot.battery or Battery(0)).volts))
    status = strict_json(served.send("GET", "/api/signal").text)
    assert status["robot"]["battery"]["volts"] is None


def test_a_port_in_use_gives_way_to_a_free_one(served, caplog):
    with dashboard(DashboardSettings(port=served.port), lambda request: {"second": 1}) as url:
        second = Api(url)
        assert second.port != served.port and second.token != served.token
        assert second.ask("status") == {"second": 1}
    assert f"port {served.port}: Address already in use" in caplog.text
    assert f"uses http://127.0.0.1:{second.port}" in caplog.text


def test_a_host_that_is_no_name_gives_way_to_loopback(caplog):
    with dashboard(DashboardSettings(host="a" * 70, port=0), dict) as url:
        assert Api(url).host == "127.0.0.1"
    assert "cannot listen" in caplog.text


def test_a_dashboard_that_is_off_or_broken_stops_nothing(monkeypatch, caplog):
    with dashboard(DashboardSettings(enabled=False), dict) as url:
        assert url is None
    monkeypatch.setattr(routes, "_PAGE", ROOT / "missing")
    with dashboard(DashboardSettings(port=0), dict):
        wait_for(lambda: "The dashboard has failed" in caplog.text)
