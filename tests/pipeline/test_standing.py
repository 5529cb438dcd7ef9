import numpy as np
import pytest

from bcid.live.status.line_warnings import line_warnings
from bcid.pipeline.standing import find_lines, meeting
from bcid_drivers.simulated.subject import SimulatedSubject
from benchmarks.no_flicker import REST_SETS, TARGETS_HZ
from tests.lockstep import simulated_subject


def wave(hz, seconds=9.5, rate_hz=256):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e60])
@pytest.mark.parametrize("rows", [[0], [0, 1, 2, 3], [0, 0, 1], list(range(8))])
def test_lines_are_found_and_alpha_and_mains_are_not(rows, unit):
    eeg = SimulatedSubject(3, alpha=3).eeg(2432, None)[rows] + 80 * wave(50.1) + 9 * wave(100.2)
    assert find_lines(unit * eeg, 256) == ()
    lines_hz = find_lines(unit * (eeg + 1e4 + 5 * wave(31.3) + 5 * wave(68)), 256)
    assert sorted(lines_hz) == pytest.approx([31.3, 68], abs=0.1)


@pytest.mark.parametrize(
    "eeg", [np.zeros((2, 2560)), np.full((2, 2560), np.nan), wave(20, 2)[None]]
)
def test_no_signal_has_no_lines(eeg):
    assert find_lines(eeg, 256) == ()


def test_each_suggestion_is_clear_of_the_lines_and_of_the_other_targets():
    subject, comb_hz = (
        simulated_subject(targets={"left": 8, "right": 12, "stop": 15}),
        range(8, 64, 8),
    )
    warnings = line_warnings(subject, comb_hz, 128)
    assert list(warnings) == ["left", "right"]
    moved = {name: float(w.remedy.split("`")[1].split()[1]) for name, w in warnings.items()}
    assert line_warnings(simulated_subject(targets=subject.targets_hz | moved), comb_hz, 128) == {}
    assert "bcid scan" in line_warnings(subject, range(1, 64), 128)["left"].remedy


def files_with_a_warning(name, data):
    found = set()
    for file, recording in REST_SETS[name].recordings(data):
        lines_hz = find_lines(recording.eeg[:, : round(9.5 * recording.rate_hz)], recording.rate_hz)
        if any(meeting(hz, lines_hz) for targets in TARGETS_HZ.values() for hz in targets):
            found.add(file)
    return found


def test_real_spurs_are_named_and_clean_amplifiers_are_not(shared_data):
    assert files_with_a_warning("eegmat", shared_data) == set()
    assert "HS9EC" in files_with_a_warning("mumtaz", shared_data)
    assert "v227" in files_with_a_warning("children", shared_data)
