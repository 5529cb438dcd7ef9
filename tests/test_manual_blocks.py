"""`make test-system` runs some of the manual's blocks of commands, so it must still find them."""

import pytest

from system_tests.guest.shell import manual
from tests.support import ROOT


@pytest.mark.parametrize(
    ("words", "first", "last"),
    [
        ("sudo bcid service install", "sudo /usr/bin/python3 -m venv", "bcid resume s01"),
        ("$ bluetoothctl", "$ bluetoothctl", "quit"),
        ("enable --now bcid-agent", "scp -r", "sudo systemctl enable --now bcid-agent"),
    ],
)
def test_the_manual_has_exactly_one_such_block(words, first, last):
    lines = manual(words, ROOT)
    assert lines[0].startswith(first) and lines[-1] == last
