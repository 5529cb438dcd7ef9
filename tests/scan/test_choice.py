"""From epochs to targets."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.errors import InputError
from bcid.scan import rules
from bcid.scan.detection import components, filtered, peaks_at
from bcid.scan.evidence import Evidence, Spectra
from bcid.scan.findings import Findings
from bcid.scan.model import Epoch, Scan
from bcid.scan.plan import Plan
from bcid.scan.report import as_html
from bcid.subject.frequencies import MARGINS_HZ, FrequencyRules
from bcid.subject.scan_settings import ScanSettings
from bcid_drivers.simulated.subject import SimulatedSubject
from benchmarks import scan_tests
from benchmarks.datasets import SETS
from benchmarks.scan_targets import chosen_sets, cued_accuracy, simulated_scan
from tests.lockstep import simulated_subject
from tests.support import synthetic_eeg

GRID_HZ = ScanSettings().frequencies_hz
RULES = FrequencyRules()
FLOW = {"default_flow_style": True, "sort_keys": False, "width": 10_000}


@pytest.fixture(scope="module")
def scan():
    return simulated_scan(3)


def test_the_default_is_the_papers_61_frequencies_in_random_order(scan):
    shown = [epoch.frequency_hz for epoch in scan.epochs]
    assert sorted(shown) == [5 + step / 2 for step in range(61)]
    assert abs(np.corrcoef(shown, range(61))[0, 1]) < 0.4
    assert Plan(Scan("new", scan.subject)).remaining_s == 61 * 12


@pytest.mark.parametrize("quick", [False, True])
def test_an_avoided_band_is_never_shown(quick):
    scan = simulated_scan(1, f"{{avoid_hz: [15, 25], low_hz: 8, on_s: 2, quick: {quick}}}")
    assert all(8 <= hz < 15 or 25 < hz <= 35 for hz in scan.first_epochs())


def test_an_empty_range_is_refused():
    with pytest.raises(InputError, match="fewer than two frequencies"):
        simulated_subject(scan={"low_hz": 30, "high_hz": 20})


def test_strength_follows_the_simulated_response(scan):
    findings, person = Findings.of(scan), SimulatedSubject(3)
    above_alpha = [hz for hz in GRID_HZ if hz > 13]
    strengths = [findings.responses[hz].strength for hz in above_alpha]
    assert np.corrcoef(strengths, [person.response_uv(hz) ** 2 for hz in above_alpha])[0, 1] > 0.7
    assert findings.alpha_hz == pytest.approx(person.alpha_hz, abs=0.5)
    assert findings.targets["stop"] == findings.chosen_hz[0]
    assert list(findings.targets) == list(scan.subject.targets)


def test_the_papers_rule_takes_the_highest_detected(scan):
    papers = Findings.of(scan, "highest")
    assert sorted(papers.chosen_hz) == papers.detected_hz[-4:]


def test_the_default_rule_drives_better_than_the_papers_or_a_fixed_set():
    scores = [
        [cued_accuracy(seed, targets_hz, "fbcca", 60) for targets_hz in chosen_sets(seed).values()]
        for seed in range(4)
    ]
    full, quick, papers, fixed = np.mean(scores, axis=0)
    assert full > max(papers, fixed) and quick > full - 0.03


@pytest.mark.parametrize("settings", ["{}", "{quick: true}"])
def test_a_subject_with_no_response_gets_no_targets(settings):
    findings = Findings.of(simulated_scan(4, settings, response=0))
    assert findings.targets is None
    assert "There are not 4 good frequencies" in findings.shortfall()


def test_a_steady_artefact_is_no_response():
    epochs = simulated_scan(4, response=0).epochs
    hum = np.outer([20, 5, -9, 1], np.sin(2 * np.pi * 20 * np.arange(2560) / 256))
    epochs = [replace(epoch, eeg=epoch.eeg + hum) for epoch in epochs]
    assert not Spectra(epochs).responses()[20].is_significant
    (at_20,) = (epoch for epoch in epochs if epoch.frequency_hz == 20)
    assert peaks_at(components(filtered(at_20, 50)[:, :512]), 256, 20)  # it fools the paper's test


def test_evidence_ignores_units_offsets_and_dependent_channels(scan):
    def strengths(change):
        epochs = [
            Epoch(s.frequency_hz, eeg := change(s.eeg), np.ones(len(eeg), bool), 256)
            for s in scan.epochs[:20]
        ]
        return [evidence.strength for evidence in Spectra(epochs).responses().values()]

    plain = strengths(lambda eeg: eeg)
    assert strengths(lambda eeg: 1e-9 * eeg + 0.02) == pytest.approx(plain, abs=0.01)
    assert strengths(lambda eeg: np.vstack([eeg, eeg[0] - eeg[1]])) == pytest.approx(plain)


@pytest.mark.parametrize("rate_hz", [125, 250, 2048])
def test_both_tests_work_at_any_rate(rate_hz):
    epochs = [
        Epoch(hz, synthetic_eeg(hz, 3, rate_hz, seed=seed), np.ones(4, bool), rate_hz)
        for seed, hz in enumerate([8.57, 13, 22, 34])
    ]
    assert all(evidence.is_significant for evidence in Spectra(epochs).responses().values())
    for epoch in epochs:
        signals = filtered(epoch, 50)[:, : 2 * rate_hz]
        assert peaks_at(signals, rate_hz, epoch.frequency_hz)
        assert not peaks_at(signals, rate_hz, epoch.frequency_hz - 1.5)


def test_the_papers_test_adds_the_harmonic_and_looks_5_hz_each_way():
    def waves(*lines):
        times_s = np.arange(512) / 256
        return sum(size * np.sin(2 * np.pi * hz * times_s) for hz, size in lines)[np.newaxis]

    assert not peaks_at(waves((12, 1), (17, 1.2)), 256, 12)
    assert peaks_at(waves((12, 1), (17.5, 1.2)), 256, 12)
    assert peaks_at(waves((12, 1), (17, 1.2), (24, 1)), 256, 12)


def test_equal_evidence_goes_to_higher_frequencies_that_are_clear_of_each_other():
    equal = dict.fromkeys(GRID_HZ, Evidence(1e-9, 20, 2))
    assert rules.by_evidence(equal, RULES, 10, 4) == (35, 33, 31, 29)
    assert 30 not in rules.by_evidence({**equal, 30: Evidence(0, 99, 2)}, FrequencyRules(60), 10, 4)
    tempting = dict.fromkeys([10.5, 5, 25, 13, 13.5, 26, 19.5], Evidence(0, 99, 2))
    chosen = set(rules.by_evidence(equal | tempting, RULES, 10, 4))
    assert not chosen & {10.5, 5, 25}
    assert {13.5, 26} <= chosen and 13 not in chosen


@settings(max_examples=40)
@given(st.dictionaries(st.sampled_from(GRID_HZ), st.floats(-3, 5), max_size=10))
def test_the_search_finds_the_best_set_with_the_widest_margin(merits):
    best = max(
        (size, margin_hz, sum(merits[hz] for hz in found))
        for margin_hz in MARGINS_HZ
        for size in range(5)
        for found in combinations(merits, size)
        if all(RULES.fits(hz, found[:index], margin_hz) for index, hz in enumerate(found))
    )
    chosen = RULES.best_set(merits, 4)
    assert (len(chosen), sum(merits[hz] for hz in chosen)) == pytest.approx(best[::2])


def test_on_real_eeg_the_test_fires_for_the_led_and_rarely_at_rest(shared_data):
    labelled, fired = SETS["exoskeleton-4"], {scan_tests.REST: [], scan_tests.LOOKED_AT: []}
    for run in labelled.runs(shared_data)[::4]:
        epochs = scan_tests.windows(labelled, run, (0,), 5)
        for kind, ours, _ in scan_tests.tries(epochs, labelled.frequencies_hz, list(fired)):
            fired[kind].append(ours)
    assert len(fired[scan_tests.REST]) > 1500 and np.mean(fired[scan_tests.REST]) < 0.02
    assert np.mean(fired[scan_tests.LOOKED_AT]) > 0.3


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("size", [1, 5, 12])
def test_any_targets_are_chosen_and_their_labels_stay_text(size, quick):
    targets = {f"<t{n}>": {"hz": 13 + n / 2, "label": f"<b>${n}$"} for n in range(size)}
    scan = simulated_scan(3, f"{{on_s: 4, quick: {quick}}}", 2, yaml.safe_dump(targets, **FLOW))
    findings = Findings.of(scan)
    assert list(findings.targets) == list(targets)
    assert not [*scan.rules.conflicts(findings.targets)]
    if quick:
        report = as_html([findings])
        assert "&lt;b&gt;$0$" in report and "<b>$" not in report
