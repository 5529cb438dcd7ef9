import os
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from tests.support import DATA, confine_lsl

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    folder = tempfile.TemporaryDirectory(prefix="bcid-lsl-")
    config.add_cleanup(folder.cleanup)
    confine_lsl(Path(folder.name))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)
    # Under nohup or `&` these are ignored, and the processes that tests signal would inherit that.
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def private_folders(tmp_path, monkeypatch):
    """No test sees the user's own state, daemons or desktop."""
    for name in ("STATE_DIRECTORY", "RUNTIME_DIRECTORY", "NOTIFY_SOCKET", "DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    # A socket's path holds 107 bytes, which tmp_path can exceed.
    with tempfile.TemporaryDirectory(prefix="bcid-") as runtime:
        monkeypatch.setenv("XDG_RUNTIME_DIR", runtime)
        yield


@pytest.fixture(scope="session")
def shared_data():
    if not DATA.is_dir():
        pytest.skip(f"needs the public EEG sets in {DATA}; see docs/measurements/index.md")
    return DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_a_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_a_skip_in_ci((yield))


def _fail_a_skip_in_ci(report):
    if report.skipped and os.environ.get("BCID_FAIL_ON_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture
def asker(monkeypatch):
    """Makes `psd` ask all the time to challenge its second target. Gives the windows it saw."""
    from dataclasses import replace

    from bcid.decoders.psd import PsdDecoder

    windows, decide = [], PsdDecoder.decide

    def asking(self, window):
        windows.append(window)
        return replace(decide(self, window), challenge=1, phase_locking=0.8)

    monkeypatch.setattr(PsdDecoder, "asks_for_challenges", True)
    monkeypatch.setattr(PsdDecoder, "decide", asking)
    return windows
