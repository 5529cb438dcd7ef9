import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from bcid.setup.service import files
from tests.support import bcid

UNIT = "etc/systemd/system/bcid@.service"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("root")
    assert bcid("service", "install", "--root", folder).returncode == 0
    return folder


def tool(*words):
    if not shutil.which(words[0]):
        pytest.skip("needs Debian's systemd")
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_the_unit_is_clean_and_hardened(root):
    assert tool("systemd-analyze", "verify", root / UNIT) == ""
    rating = tool("systemd-analyze", "security", "--offline=true", root / UNIT)
    assert float(re.search(r"exposure level.*: (\d+\.\d)", rating)[1]) <= 3.0


def test_the_hardening_leaves_the_devices_working(root):
    unit = (root / UNIT).read_text()
    assert not re.search(r"^(Private(Devices|Network|Users)|DeviceAllow|ProtectClock)=", unit, re.M)
    families = re.search(r"^RestrictAddressFamilies=(.*)", unit, re.M)[1].split()
    assert set(families) == {"AF_UNIX", "AF_INET", "AF_INET6", "AF_BLUETOOTH", "AF_NETLINK"}
    assert f'ExecStart="{sys.executable}" -P -m bcid run --service /etc/bcid/%i.yaml' in unit


def test_a_reload_signals_the_daemon_with_no_program_but_the_shell(root):
    line = re.findall(r"^ExecReload=(.*)", (root / UNIT).read_text(), re.M)[-1]
    with subprocess.Popen(["sleep", "30"]) as daemon:
        environment = {"PATH": "/nowhere", "MAINPID": str(daemon.pid)}
        subprocess.run(shlex.split(line.replace("$$", "$")), env=environment, timeout=30)
        assert daemon.wait(5) == -signal.SIGHUP


def test_the_user_is_made(root):
    tool("systemd-sysusers", "--root", root, "--dry-run")
    assert "ID_MM_DEVICE_IGNORE" in (root / "etc/udev/rules.d/70-bcid.rules").read_text()


def test_a_dry_run_writes_nothing_and_a_changed_file_is_kept(tmp_path):
    shown = bcid("service", "install", "--dry-run", "--root", tmp_path).stdout
    assert "Type=notify" in shown and "systemctl daemon-reload" in shown
    assert not list(tmp_path.iterdir())
    (tmp_path / UNIT).parent.mkdir(parents=True)
    (tmp_path / UNIT).write_text("mine")
    bcid("service", "install", "--root", tmp_path)
    assert [path.read_text() for path in tmp_path.rglob("*.bak")] == ["mine"]


def test_a_bad_subject_file_gives_the_status_that_prevents_a_restart(root, tmp_path):
    status = bcid("run", "--service", tmp_path / "none.yaml").returncode
    assert f"RestartPreventExitStatus={status}\n" in (root / UNIT).read_text()


@pytest.mark.parametrize(
    "name", ["o'brien", 'a"b', "a\\b", "50% $HOME", "$HOME's", "a\nb", "é 日本"]
)
def test_any_path_to_python_gives_a_valid_unit(name, tmp_path, monkeypatch):
    python = tmp_path / name / "python"
    python.parent.mkdir()
    python.symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(python))
    unit = tmp_path / "bcid@.service"
    unit.write_text(files()[Path("/", UNIT)])
    assert tool("systemd-analyze", "verify", unit) == ""
