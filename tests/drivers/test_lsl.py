"""Outlets whose senders have hung, over real LSL."""

import contextlib
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bcid.errors import DeviceError
from bcid.ports import Context
from bcid_drivers.lsl import library
from bcid_drivers.lsl.source import LslSettings, LslSource
from tests.live_support import Sender
from tests.support import wait_for


@pytest.fixture
def hung():
    with Sender(rate_hz=128) as sender:
        sender.quiet = True
        yield sender


def source_of(sender):
    return contextlib.closing(LslSource(LslSettings(driver="lsl", name=sender.name), Context()))


def test_a_dead_outlet_does_not_hide_the_live_one(hung):
    with Sender(name=hung.name), source_of(hung) as source:
        assert source.open().rate_hz == 256
        wait_for(lambda: source.read(0.1))


def test_a_dead_outlet_is_left_once_a_live_one_appears(hung):
    with source_of(hung) as source:
        assert source.open().rate_hz == 128
        with Sender(name=hung.name):
            with pytest.raises(DeviceError, match="another like it"):
                wait_for(lambda: source.read(0.1), 10)
            source.close()
            assert source.open().rate_hz == 256


def test_of_two_live_outlets_neither_is_guessed(hung):
    first, second = Sender(name=hung.name), Sender(name=hung.name)
    with first, second, source_of(hung) as source, pytest.raises(DeviceError, match="2 LSL"):
        source.open()


def test_where_pylsl_has_no_library_that_of_mne_lsl_is_used(tmp_path):
    real = library._bundled("pylsl") or library._bundled("mne_lsl")
    ours = Path(importlib.util.find_spec("pylsl").origin).parent
    shutil.copytree(ours, tmp_path / "pylsl", ignore=shutil.ignore_patterns("*.so*"))
    (folder := tmp_path / "mne_lsl/lsl/lib").mkdir(parents=True)
    (tmp_path / "mne_lsl/__init__.py").write_text("raise SystemExit('slow to import')")
    (stand_in := folder / "liblsl.so.1.17.7").symlink_to(real)
    code = (
        f"import sys; sys.path.insert(0, {str(tmp_path)!r}); "
        "from bcid_drivers.lsl.library import LIBRARY; print(LIBRARY.load('network').lib.lib._name)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == f"{stand_in}\n"
