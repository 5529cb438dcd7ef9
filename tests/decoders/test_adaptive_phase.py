"""What `adaptive` makes of the lights' phase and of challenges. The EEG is synthetic or real."""

from dataclasses import replace

import numpy as np
import pytest

from bcid.decoders.base import Window
from benchmarks import phase
from benchmarks.adaptive import drive
from benchmarks.datasets import SETS
from tests.decoders.support import decoder_for
from tests.support import synthetic_eeg

RATE_HZ, STEP, TARGETS_HZ = 256, 64, np.array([13.0, 17.0, 21.0])
PATTERN = np.array([1, 0.8, 0.9, 0.5])


class Rig:
    """Lights that obey the decoder's challenges, before a subject and an amplifier."""

    def __init__(self, seed=0, gives_phase=True, challenges=True, lag_s=0.15, state=None):
        self.decoder = decoder_for("adaptive", TARGETS_HZ)
        if state:
            self.decoder.restore(state)
        self.eeg = synthetic_eeg(None, 240, seed=seed)
        self.shifts = np.zeros((3, self.eeg.shape[1]))
        self.count, self.n_challenges = 512 - STEP, 0
        self._gives_phase, self._challenges = gives_phase, challenges
        self._lag, self._challenged_at = round(lag_s * RATE_HZ), -RATE_HZ

    def run(self, seconds, gaze=None, size=0.4, spur_hz=0.0, noise=0.0, off_cycles=0.0):
        """Each step's verdict."""
        verdicts = []
        for _ in range(round(4 * seconds)):
            new = np.arange(self.count, self.count + STEP)
            cycles = spur_hz * new / RATE_HZ
            if gaze is not None:
                cycles = TARGETS_HZ[gaze] * new / RATE_HZ + self.shifts[gaze, new - self._lag]
            self.eeg[:, new] += size * np.outer(PATTERN, np.sin(2 * np.pi * (cycles + off_cycles)))
            self.eeg[:, new] += np.random.default_rng(self.count).normal(0, noise, (4, STEP))
            self.count += STEP
            verdicts.append(self._decide())
        return verdicts

    def _decide(self):
        samples, is_first = np.arange(self.count - 512, self.count), self.count == 512
        shifts = self.shifts[:, samples]
        phases = (np.outer(TARGETS_HZ, samples) / RATE_HZ + shifts) % 1
        window = Window(
            self.eeg[:, samples], np.ones(4, bool), not is_first, 512 if is_first else STEP
        )
        verdict = self.decoder.decide(
            replace(
                window,
                phases=phases if self._gives_phase else None,
                shifts=shifts if self._challenges else None,
            )
        )
        if verdict.challenge is not None and self.count - self._challenged_at >= RATE_HZ:
            self._challenged_at, self.n_challenges = self.count, self.n_challenges + 1
            ramp = np.clip((np.arange(self.shifts.shape[1]) - self.count) / STEP, 0, 1)
            self.shifts[verdict.challenge] += 0.4 * ramp
        return verdict


def choices(verdicts):
    return [verdict.choice for verdict in verdicts]


@pytest.mark.parametrize("gives_phase", [True, False])
@pytest.mark.parametrize("lag_s", [0.1, 0.2, 0.35])
@pytest.mark.parametrize("size", [0.4, 3])
def test_a_gaze_passes_every_challenge_and_is_never_halted(gives_phase, lag_s, size):
    rig = Rig(gives_phase=gives_phase, lag_s=lag_s)
    assert set(choices(rig.run(10))) == {None}
    verdicts = rig.run(60, gaze=1, size=size)
    assert set(choices(verdicts[14:])) == {1}
    assert 7 <= rig.n_challenges <= 12 and not verdicts[-1].muted


@pytest.mark.parametrize("spur_hz", [17, 17.2, 16.7, 34, 51.1])
@pytest.mark.parametrize("size", [0.4, 5])
def test_a_spur_that_begins_at_rest_never_drives(spur_hz, size):
    rig = Rig()
    rig.run(10)
    assert set(choices(rig.run(60, spur_hz=spur_hz, size=size))) == {None}


@pytest.mark.parametrize("noise", [0, 3])
def test_a_spur_that_takes_over_from_a_gaze_is_stopped_named_and_forgotten(noise):
    rig = Rig()
    rig.run(10)
    rig.run(10, gaze=1, size=1)
    learned = rig.decoder.state()["response_sums"][:, 4:8]
    verdicts = rig.run(40, spur_hz=17, size=1, noise=noise)
    assert sum(choice is not None for choice in choices(verdicts)) / 4 < 10  # seconds
    assert [(m.target, m.cause) for m in verdicts[-1].muted] == [(1, "challenge")]
    assert np.abs(rig.decoder.state()["response_sums"][:, 4:8]).sum() < 1.2 * np.abs(learned).sum()
    assert choices(rig.run(6, gaze=0, size=1))[-1] == 0


def test_a_spur_teaches_the_next_run_nothing():
    spoilt, clean = Rig(), Rig()
    spoilt.run(10)
    spoilt.run(120, spur_hz=17, size=3)
    clean.run(130)
    shares = []
    for earlier in (spoilt, clean):
        rig = Rig(seed=1, state=earlier.decoder.state())
        rig.run(10)
        shares.append(choices(rig.run(8, gaze=1, size=0.3)).count(1))
    assert shares[0] >= shares[1] - 1 > 8


def weak_gazes(gives_phase, jumps):
    """The share of the last gazes that have their command, and the final belief in the phase."""
    rig, rng, shares = Rig(gives_phase=gives_phase, challenges=False), np.random.default_rng(0), []
    for n in range(45):
        verdicts = rig.run(3, gaze=n % 3, size=0.22, off_cycles=jumps * rng.random())
        shares.append(choices(verdicts).count(n % 3) / 12)
        rig.run(2)
    return np.mean(shares[15:]), verdicts[-1].phase_locking


def test_a_true_phase_helps_and_a_false_one_costs_little():
    (free, unknown), (locked, sure) = weak_gazes(False, 0), weak_gazes(True, 0)
    (jumping, _), (misled, unsure) = weak_gazes(False, 1), weak_gazes(True, 1)
    assert locked > free + 0.04 and misled > jumping - 0.04
    assert unknown is None and sure > 0.6 and unsure < 0.35


def test_phase_on_real_eeg(shared_data):
    labelled = SETS["nakanishi"]
    runs = labelled.runs(shared_data)
    free, locked = (drive(replace(labelled, onsets_s=o), runs).rates for o in (None, (0.0,)))
    assert free.accuracy >= 0.55 and locked.accuracy >= max(0.72, free.accuracy + 0.05)
    assert max(free.wrong, locked.wrong) <= 0.08


def test_a_head_start_with_phase_on_real_eeg(shared_data):
    labelled = replace(SETS["openvep-4"], onsets_s=(0.0,))
    (run,) = labelled.runs(shared_data)
    assert phase.after_head_start(labelled, run).accuracy >= 0.6
