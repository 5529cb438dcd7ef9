"""Outlets whose senders have hung, over real LSL."""

import contextlib

import pytest

from bcid.errors import DeviceError
from bcid.ports import Context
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
