"""`check`, `doctor`, `scan` and the daemon agree on which frequencies go together."""

import logging
import random
from functools import cache
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner

from bcid.cli import check, doctor, scan
from bcid.errors import BcidError, InputError
from bcid.live.status.line_warnings import line_warnings
from bcid.pipeline.standing import meeting
from bcid.scan.model import Epoch, Scan
from bcid.setup.doctor import screen
from bcid.subject.frequencies import FrequencyRules
from bcid.subject.load import load_subject
from bcid.subject.targets import Target
from bcid_drivers.screen import ScreenFrame
from tests.lockstep import simulated_subject, subject_file

EPOC_HZ = (12, 10, 8.57, 7.5, 6.67)
NAKANISHI_HZ = tuple(9.25 + step / 2 for step in range(12))
# Those that the daemon may suggest: not in the alpha band, and fit for a 60 Hz screen.
GRID_HZ = [6, 6.5, 7, *np.arange(13, 30, 0.5).tolist()]


def named(frequencies_hz):
    return {f"t{index}": hz for index, hz in enumerate(frequencies_hz)}


def run(command, *arguments, **options):
    return CliRunner().invoke(command, [*map(str, arguments)], **options)


def check_accepts(path, caplog):
    caplog.clear()
    return run(check.command, path).exit_code == 0 and "targets." not in caplog.text


def doctor_accepts(path, refresh_hz, caplog, patch):
    """The page is replaced by what it would have measured."""
    details = {"refresh_hz": refresh_hz, "frames": 100, "late_frames": 0}
    patch.setattr(ScreenFrame, "details", lambda frame: details)
    patch.setattr(ScreenFrame, "open", lambda frame: None)
    patch.setattr(screen, "_blink", lambda *arguments: True)
    patch.setattr(doctor, "open_page", lambda address: None)
    caplog.clear()
    result = run(doctor.command, path, input="y\n")
    if isinstance(result.exception, InputError):
        return False
    assert not refresh_hz or "It can show every target" in result.output
    return "targets." not in caplog.text and "also flickers" not in result.output


@cache
def response(hz):
    eeg = np.random.default_rng(round(10 * hz)).normal(size=(2, 1024))
    phase = 2 * np.pi * hz * np.arange(1024) / 256
    eeg = np.cumsum(eeg, axis=1) + 20 * np.sin(phase) + 10 * np.sin(2 * phase)
    return Epoch(hz, eeg, np.ones(2, bool), 256)


def scan_accepts(folder, frequencies_hz, sections, refresh_hz, rule, patch):
    """A subject who responds to just these frequencies needs as many targets."""
    placeholders = named(30.1 + 1.1 * index for index in range(len(frequencies_hz)))
    path = subject_file(folder, subject="scanned", **sections | {"targets": placeholders})
    seen = Scan("scan", simulated_subject(subject="scanned"), ("O1", "O2"), refresh_hz=refresh_hz)
    seen.epochs = [response(hz) for hz in frequencies_hz]
    patch.setattr(scan, "read_scans", lambda paths: [seen])
    patch.setattr("bcid.scan.evidence.Spectra.alpha_hz", lambda spectra: None)
    result = run(scan.command, path, "--from", folder, "--yes", "--rule", rule)
    size = len(frequencies_hz)
    assert f"{size} of {size} frequencies gave a clear" in result.output
    assert f"test detects {size}." in result.output
    if result.exit_code:
        assert isinstance(result.exception, BcidError) and "good freq" in str(result.exception)
        return False
    assert sorted(load_subject(path).targets_hz.values()) == sorted(frequencies_hz)
    return True


@cache
def lines_sparing(hz):
    """Lines that leave the daemon no other frequency to suggest."""
    lines_hz = (n * other / 2 + off for other in range(12, 91) for n in (1, 4) for off in (-0.4, 0))
    return [line_hz for line_hz in lines_hz if not meeting(hz, [line_hz], 1.0)]


def daemon_accepts(frequencies_hz, sections, refresh_hz):
    """Whether it would suggest each of them, to a subject who has all the others."""
    subject = simulated_subject(**sections | {"targets": {"t0": 13}})
    for hz in frequencies_hz:
        others = named(other for other in frequencies_hz if other != hz)
        targets = {name: Target(hz=f) for name, f in ({"moved": 100} | others).items()}
        lines_hz = [400, *lines_sparing(hz)]
        warning = line_warnings(subject.changed(targets=targets), lines_hz, 256, refresh_hz)[
            "moved"
        ]
        if f"`moved: {hz:g}`" not in warning.remedy:
            assert "bcid scan" in warning.remedy
            return False
    return True


def random_case(size, goes_together, seed):
    """Chance alone gives few large sets that go together, so they are grown one by one."""
    rng = random.Random(f"{size} {goes_together} {seed}")
    while True:
        decoder = {"name": rng.choice(["cca", "harmonic-cca"]), "window_s": rng.choice([1, 2, 4])}
        mains_hz, refresh_hz = rng.choice([50, 60]), rng.choice([None, 60, 75])
        doubles = decoder["name"] == "harmonic-cca"
        rules, kept = FrequencyRules(mains_hz, decoder["window_s"], refresh_hz, doubles), []
        for hz in rng.sample(GRID_HZ, len(GRID_HZ)):
            should_fit = goes_together or len(kept) < size - 1
            if len(kept) < size and rules.fits(hz, kept) == should_fit:
                kept.append(hz)
        if len(kept) == size:
            return kept, mains_hz, decoder, refresh_hz, goes_together


CASES = [
    ([13, 17, 21, 15], 50, {"name": "cca"}, None, True),
    ([13, 17, 21, 15], 50, {"name": "cca"}, 60, False),
    ([13, 16, 21, 15], 50, {"name": "cca"}, None, True),
    ([13, 26], 50, {"name": "cca"}, None, False),
    ([13, 26], 50, {"name": "harmonic-cca"}, None, True),
    ([13, 13.5], 50, {"name": "cca", "window_s": 1}, None, False),
    *(random_case(*case) for case in product(range(1, 13), (True, False), range(2))),
]


@pytest.mark.parametrize("index", range(len(CASES)))
def test_all_four_agree_on_whether_a_set_goes_together(index, tmp_path, caplog, monkeypatch):
    frequencies_hz, mains_hz, decoder, refresh_hz, expected = CASES[index]
    sections = {"mains_hz": mains_hz, "decoder": decoder, "source": "none", "robot": "none"}
    sections |= {"frame": "none", "targets": named(frequencies_hz)}
    shown = {"frame": "screen", "dashboard": {"port": 0}, "photosensitivity_screened": True}
    path = subject_file(tmp_path, **sections | (shown if refresh_hz else {}))
    rule = ("evidence", "highest")[index % 2]
    assert doctor_accepts(path, refresh_hz, caplog, monkeypatch) == expected
    assert daemon_accepts(frequencies_hz, sections, refresh_hz) == expected
    assert (
        scan_accepts(tmp_path, frequencies_hz, sections, refresh_hz, rule, monkeypatch) == expected
    )
    # `check` touches no device, so it agrees with a daemon that knows of no screen.
    assert check_accepts(path, caplog) == daemon_accepts(frequencies_hz, sections, None)


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("frequencies_hz", [(13, 17, 21, 15), (13, 17, 21), EPOC_HZ, NAKANISHI_HZ])
def test_the_usual_and_the_published_sets_load_without_a_warning(caplog, frequencies_hz, mains_hz):
    caplog.set_level(logging.WARNING)
    sections = {"decoder": "adaptive", "frame": "none", "robot": "none", "mains_hz": mains_hz}
    simulated_subject(targets=named(frequencies_hz), **sections)
    assert caplog.text == ""


@pytest.mark.parametrize("rules", [FrequencyRules(), FrequencyRules(60, refresh_hz=60)])
@pytest.mark.parametrize("size", range(1, 13))
def test_any_number_can_be_picked_without_a_scan(rules, size):
    picked = rules.pick(size)
    assert len(picked) == size and not [*rules.conflicts(named(picked))]
    assert FrequencyRules().pick(4) == (13, 15, 17, 21)
