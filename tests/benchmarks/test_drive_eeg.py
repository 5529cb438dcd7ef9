"""The closed loop's EEG follows the light in view, and its joins add nothing."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import welch

from benchmarks.drive import joins
from benchmarks.drive.people import RECORDED_SETS, Person, planted_person
from benchmarks.drive.phases import phased
from benchmarks.drive.sight import LATENCY_S, Delayed, Flicker
from benchmarks.drive.splicing import Piece, Splicer

RATE_HZ = 256
TIMES_S = np.arange(12 * RATE_HZ) / RATE_HZ


def made_up(kind):
    """A person with a response of size 1, whose gazes were recorded at unknown phases."""
    rng, times_s = np.random.default_rng(0), TIMES_S[: 4 * RATE_HZ]
    pieces = [Piece(rng.normal(0, 0.3, (2, len(times_s)))) for _ in range(8)]
    if kind == "planted":
        return Person("p", RATE_HZ, {}, tuple(pieces), np.ones(2))
    for hz in (13, 17):
        waves = [np.sin(2 * np.pi * (hz * times_s + rng.random())) for _ in range(8)]
        pieces += phased([w + rng.normal(0, 0.3, (2, len(w))) for w in waves], hz, RATE_HZ)
    return Person("p", RATE_HZ, {}, tuple(pieces))


def flicker_of(lights_hz, shifts_cycles=0):
    return Flicker(lights_hz, np.cumsum(lights_hz) / RATE_HZ + shifts_cycles)


def answer(person, flicker, chunk=16):
    cortex = Delayed(person.cortex(0), RATE_HZ)
    return np.hstack([cortex.eeg(flicker[n : n + chunk]) for n in range(0, len(flicker), chunk)])


def locked(eeg, phases_cycles, start_s, end_s):
    """The complex amplitude of what follows those phases."""
    lag = round(LATENCY_S * RATE_HZ)
    chosen = np.flatnonzero((start_s <= TIMES_S) & (end_s > TIMES_S))
    return 2 * np.mean(eeg[0, chosen] * np.exp(-2j * np.pi * phases_cycles[chosen - lag]))


@pytest.fixture(params=["recorded", "planted"])
def person(request):
    return made_up(request.param)


@pytest.mark.parametrize("change", ["none", "half a cycle", "half a hertz", "another light"])
def test_the_response_keeps_the_phase_of_the_light_through_joins_and_changes(person, change):
    later = TIMES_S >= 6
    step_hz = {"half a hertz": 0.5, "another light": 4 * (TIMES_S < 8)}.get(change, 0)
    flicker = flicker_of(13.0 + step_hz * later, 0.5 * later * (change == "half a cycle"))
    eeg = answer(person, flicker)
    amplitudes = [locked(eeg, flicker.phases_cycles, s, s + 1) for s in (1, 3, 5, 6.5, 9, 11)]
    assert min(np.abs(amplitudes)) > 0.35  # a planted one wanders
    at_13_hz = np.delete(amplitudes, 3) if change == "another light" else amplitudes
    assert np.abs(np.angle(at_13_hz / np.mean(at_13_hz))).max() < np.pi / 3


@pytest.mark.parametrize("shift_cycles", [0.4, -0.4])
def test_the_response_follows_a_challenge_within_a_second(person, shift_cycles):
    ramp = np.clip((TIMES_S - 6) / 0.25, 0, 1)
    flicker = flicker_of(np.full(len(TIMES_S), 13.0), shift_cycles * ramp)
    eeg = answer(person, flicker)
    before, after = (locked(eeg, flicker.phases_cycles, *span) for span in ((5, 6), (6.6, 7.1)))
    assert abs(after) > 0.35 and abs(np.angle(after / before)) < np.pi / 4


def test_a_challenge_brings_two_joins_at_the_most(monkeypatch):
    join, starts = Splicer._join, []
    cortex, ramp = made_up("recorded").cortex(0), np.clip((TIMES_S - 0.5) / 0.25, 0, 1)
    flicker = flicker_of(np.full(len(TIMES_S), 13.0), 0.4 * ramp)
    monkeypatch.setattr(Splicer, "_join", lambda *given: (starts.append(start), join(*given)))
    for start in range(0, 2 * RATE_HZ, 16):
        cortex.eeg(flicker[start : start + 16])
    assert len(starts) in (2, 3)  # the first is the gaze's own


def test_the_response_outlasts_the_light_only_by_its_latency_and_fade(person):
    eeg, phases_cycles = answer(person, flicker_of(13.0 * (TIMES_S < 6))), 13 * TIMES_S
    assert abs(locked(eeg, phases_cycles, 6, 6 + LATENCY_S)) > 0.5
    assert abs(locked(eeg, phases_cycles, 6.5, 7.5)) < 0.1


def test_the_size_of_the_chunks_changes_nothing(person):
    flicker = flicker_of(np.select([TIMES_S < 3.3, TIMES_S < 7.1], [13.0, 0.0], 17.0))
    assert answer(person, flicker, 7) == pytest.approx(answer(person, flicker, 500), abs=1e-4)


def test_joins_leave_the_spectrum_of_real_rest_as_it_was(shared_data):
    whole = planted_person("HS24", shared_data)
    eeg = np.hstack([piece.eeg for piece in whole.pieces])
    edges = range(0, eeg.shape[1], 3 * RATE_HZ)
    short = tuple(Piece(eeg[:, start:end]) for start, end in pairwise(edges))
    spliced = answer(Person("p", RATE_HZ, {}, short), Flicker.steady(0, 0, 10**5, RATE_HZ), 256)
    before, after = (welch(each, RATE_HZ, average="median")[1][:, 5:45] for each in (eeg, spliced))
    assert (after / before).mean(axis=0) == pytest.approx(1, abs=0.25)


def test_spliced_gazes_decode_as_recorded_ones_do_and_phased_rest_does_not(shared_data):
    recorded = RECORDED_SETS["exoskeleton"]
    runs = recorded.runs(shared_data)["exoskeleton-3"]
    person = recorded.person("exoskeleton-3", runs)
    as_recorded, spliced, sham = (
        joins.shares_percent(recorded, runs[:1], variant)
        for variant in (None, person, joins.with_rest_as_gazes(person))
    )
    assert spliced[0] > as_recorded[0] - 15 > 50
    assert sham[0] < 10 and spliced[1] < 15
