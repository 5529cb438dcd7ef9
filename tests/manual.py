"""Follows a page of the manual as a reader would, but without waiting for as long."""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from tests.packages import install_project
from tests.support import ROOT, wait_for

_SHORTER = """\
scan: {low_hz: 15, high_hz: 19, step_hz: 4, on_s: 2.25, off_s: 0.5, wait_s: 0}
test: {cues: 2}
recording: {keep_free_mb: 0}
dashboard: {port: 0}
"""
_ENDLESS = re.compile(r"bcid (demo|run(?!.*--mode test))")
_REMOTE = re.compile(r"bcid (status|pause|resume)")


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.S | re.M)


def commands(page):
    """Less the block that installs bcid itself, which scripts/check-install covers."""
    kept = [block for block in blocks(page, "sh") if "-m venv" not in block]
    return [re.sub(r"\s+#.*", "", line) for block in kept for line in block.splitlines()]


class Reader(ExitStack):
    """`printed` has what each command printed. A daemon runs until the reader moves on."""

    def __init__(self, home):
        super().__init__()
        self.home, self.printed, self._site = home, {}, home / "site"
        paths = (str(self._site), os.environ.get("PYTHONPATH"))
        self._environment = os.environ | {
            "HOME": str(home),
            "XDG_STATE_HOME": str(home / ".local/state"),
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        }

    def follow(self, page):
        for line in commands(page):
            self.type(line)
        return self

    def type(self, line):
        if not _REMOTE.match(line):
            self.close()
        if line.startswith("pip install"):
            install_project(self._site, self.home / line.split()[-1])
        elif _ENDLESS.match(line):
            self._start(line)
        else:
            done = self._run(line)
            self.printed[line] = done.stdout + done.stderr
            assert done.returncode == 0, f"{line}\n{self.printed[line]}"
        if line.startswith("bcid init"):
            _shorten(self.home / line.split()[2])

    def ask(self, line):
        return self._run(line).stdout

    def _run(self, line):
        options = {"cwd": self.home, "env": self._environment, "stdin": subprocess.DEVNULL}
        return subprocess.run(
            line, shell=True, capture_output=True, text=True, timeout=120, **options
        )

    def _start(self, line):
        options = {"cwd": self.home, "env": self._environment, "stdin": subprocess.DEVNULL}
        daemon = subprocess.Popen(shlex.split(line), stdout=subprocess.DEVNULL, **options)
        self.callback(_interrupt, daemon)
        wait_for(lambda: '"state": "driving"' in self.ask("bcid status --json"), 60)


def _interrupt(daemon):
    daemon.send_signal(signal.SIGINT)
    try:
        assert daemon.wait(30) == 0
    finally:
        daemon.kill()


def _shorten(path):
    """Two targets, and a subject who responds strongly, so that a scan of seconds is enough."""
    text = re.sub(r"  (right|forward): .*\n", "", path.read_text())
    text = re.sub(r"(?m)^(frame:.*\n)", r"\1  listen_s: 0.5\n", text)
    text = re.sub(r"(?m)^(source:.*\n  driver: simulated\n)", r"\1  response: 6\n", text)
    path.write_text(text + _SHORTER)
