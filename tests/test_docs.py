"""The manual's examples work."""

import json
import os
import re
import subprocess
import tomllib

from tests.support import BCID, ROOT


def test_the_layout_has_a_row_for_each_layer_of_the_import_check():
    rows = re.findall(
        r"^\| `(\w+)(?:/|\.py)` \|", (ROOT / "docs/architecture.md").read_text(), re.M
    )
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert rows == project["tool"]["importlinter"]["contracts"][0]["layers"]


def test_the_example_driver_drives(tmp_path):
    page = (ROOT / "docs/architecture.md").read_text()
    code, toml = (re.search(rf"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "toml"))
    (tmp_path / "my_package.py").write_text(code)
    # What pip would leave.
    entry = tomllib.loads(toml)["project"]["entry-points"]["bcid.sources"]["amp"]
    (about := tmp_path / "my_package-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Name: my-package\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(f"[bcid.sources]\namp = {entry}\n")
    (config := tmp_path / "s01.yaml").write_text(
        "subject: s01\nchannels: [O1, O2]\ntargets: {left: 17, forward: 13}\n"
        "source: {driver: amp, port: x}\nrobot: simulated\ndashboard: false\n"
        "decoder: {name: cca, window_s: 1}\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [*BCID, "run", config, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as daemon:
        try:
            commands = (json.loads(line)["command"] for line in daemon.stdout)
            assert next(command for command in commands if command != "idle") == "forward"
        finally:
            daemon.terminate()
