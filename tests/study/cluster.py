"""A Dask cluster on loopback, with each worker in a process of its own."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from distributed import Client, WorkerPlugin

from tests.support import wait_for

_ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder, self.workers = folder, {}

    def start(self, n_workers):
        about = self._folder / "scheduler.json"
        self.scheduler = self._run("scheduler", "--port", "0", "--scheduler-file", about)
        wait_for(lambda: about.exists() and about.read_text().endswith("}"), 90)
        self.address = json.loads(about.read_text())["address"]
        for name in map(str, range(n_workers)):
            self.workers[name] = self._run(
                *("worker", self.address, "--name", name, "--nthreads", "1", "--no-nanny"),
                *("--local-directory", self._folder),
            )
        if n_workers:
            self._client = self.enter_context(Client(self.address, set_as_default=False))
            self._client.wait_for_workers(n_workers, timeout=90)
        return self

    def _run(self, *words):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *_ON_LOOPBACK], stderr=subprocess.DEVNULL
        )
        self.callback(process.wait, 30)
        self.callback(process.kill)
        return process

    def freeze_at_second_task(self, name):
        """That worker will stop itself, so the run cannot end before a test has killed it."""

        class Freezer(WorkerPlugin):
            n_begun = 0

            def setup(self, worker):
                self.is_chosen = str(worker.name) == name

            def transition(self, key, start, finish, **_):
                self.n_begun += finish == "executing"
                if self.is_chosen and self.n_begun == 2:
                    os.kill(os.getpid(), signal.SIGSTOP)

        self._client.register_plugin(Freezer())

    def is_frozen(self, name):
        return "State:\tT" in Path(f"/proc/{self.workers[name].pid}/status").read_text()
