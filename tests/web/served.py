"""A real daemon on simulated devices, with its dashboard on a free loopback port."""

import contextlib
import http.client
import json
import socket
import threading
from functools import partial
from urllib.parse import urlsplit

from bcid.live.daemon import Daemon, Options
from bcid.live.modes.mode import Mode
from bcid.live.requests.answers import answer
from bcid.web.server import dashboard
from tests.lockstep import simulated_subject
from tests.support import wait_for


class Api:
    def __init__(self, url):
        parts = urlsplit(url)
        self.url, self.host, self.port = url, parts.hostname, parts.port
        self.token = parts.query.removeprefix("token=")

    def connect(self):
        return http.client.HTTPConnection(self.host, self.port, timeout=20)

    def raw(self, sent=b""):
        link = socket.create_connection((self.host, self.port), timeout=20)
        link.sendall(sent)
        return link

    def head(self, method, path, *more):
        lines = [f"Host: localhost:{self.port}", f"Authorization: Bearer {self.token}", *more]
        return "\r\n".join([f"{method} {path} HTTP/1.1", *lines, "", ""]).encode()

    def send(self, method, path, body=None, link=None, **headers):
        """The response, with its body as `text`. A header of None is left out."""
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        with contextlib.nullcontext(link) if link else contextlib.closing(self.connect()) as link:
            link.request(method, path, body, {k: v for k, v in headers.items() if v is not None})
            response = link.getresponse()
            response.text = response.read().decode()
        return response

    def ask(self, command, **arguments):
        response = self.send("POST", f"/api/{command}", json.dumps(arguments))
        assert response.status == 200, response.text
        return json.loads(response.text)


class Served(Api):
    def __init__(self, make_mode=Mode, **sections):
        quick = {"dashboard": {"port": 0}, "decoder": {"name": "adaptive"}}
        self.subject = simulated_subject(**quick | sections)
        self.daemon = Daemon(self.subject, Options(make_mode, keeps_state=False))
        self._stack = contextlib.ExitStack()
        self._thread = threading.Thread(target=self.daemon.run, daemon=True)
        self._thread.start()
        self.open_dashboard(self.subject.dashboard)
        wait_for(lambda: self.daemon.rig.engine.intake)

    def open_dashboard(self, settings):
        serving = dashboard(settings, partial(answer, self.daemon))
        self.daemon.dashboard_url = self._stack.enter_context(serving)
        super().__init__(self.daemon.dashboard_url)

    def close_dashboard(self):
        self._stack.close()

    def close(self):
        self.close_dashboard()
        self.daemon.stop()
        self._thread.join(5)

    @property
    def state(self):
        return self.daemon.status()["state"]

    def spoil_eeg(self, spoil):
        """Pass the simulated EEG through `spoil`, or for None, through nothing again."""
        source = self.daemon.rig.devices.source
        take = partial(type(source).take, source)
        source.take = (lambda n_samples: spoil(take(n_samples))) if spoil else take
