"""A sender that runs 3% slow, against an amplifier that does."""

from dataclasses import replace

import numpy as np

from tests.lockstep import Troubled


def slow_daemon(stamps_of):
    daemon = Troubled()
    source, given = daemon.rig.devices.source, [0]
    source._clock = lambda: 0.97 * daemon.clock()
    read = source.read

    def stamped(*arguments):
        if (chunk := read(*arguments)) is None:
            return None
        samples = given[0] + np.arange(chunk.eeg.shape[1])
        given[0] += len(samples)
        return replace(chunk, stamps_s=stamps_of(samples))

    source.read = stamped
    return daemon


def test_a_sender_that_falls_behind_stops_the_robot_before_its_eeg_is_a_second_old():
    daemon = slow_daemon(lambda samples: samples / 256)
    daemon.run(15)
    assert daemon.moving
    daemon.until(lambda: not daemon.moving)
    assert daemon.clock() - 1000 - daemon.status()["t"] < 1
    daemon.run(10)
    assert not daemon.moving and "behind its own time stamps" in daemon.status()["text"]


def test_a_slow_amplifier_drives_on():
    daemon = slow_daemon(lambda samples: samples / 256 / 0.97)
    daemon.run(60)
    assert daemon.moving and not daemon.status()["faults"]
