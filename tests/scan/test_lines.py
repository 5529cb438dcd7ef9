import pytest

from bcid.scan.findings import Findings
from bcid.scan.model import Scan
from bcid.scan.recorded import read_scans
from bcid.scan.report import as_html
from tests.lockstep import add_lines, simulated_subject
from tests.scan.test_mode import Session

SECTIONS = {
    "scan": {"low_hz": 14, "high_hz": 22, "step_hz": 1, "on_s": 4, "off_s": 0.5},
    "targets": {"left": 13, "right": 17},
    "source": {"driver": "simulated", "response": 3},
}


def started(**sections):
    return Session(Scan("scan-s01", simulated_subject(**SECTIONS, **sections)))  # seeds the order


@pytest.fixture(scope="module")
def clean():
    session = started()
    session.to_end()
    return {rule: Findings.of(session.scan, rule) for rule in ("evidence", "highest")}


@pytest.mark.parametrize("rule", ["evidence", "highest"])
@pytest.mark.parametrize("when", ["in the wait", "after the wait"])
def test_a_frequency_that_a_line_meets_is_never_picked(tmp_path, clean, rule, when):
    assert clean[rule].lines_hz == ()
    favourite_hz = clean[rule].chosen_hz[0]
    session = started(recording={"folder": str(tmp_path), "keep_free_mb": 0})
    lines_hz = add_lines(session, *[4 * favourite_hz] * (when == "in the wait"), size=2)
    session.until(lambda: session.lit)
    lines_hz[:] = [4 * favourite_hz] * (when == "after the wait")
    session.to_end()
    for scan in (session.scan, *read_scans([session.scan.folder])):
        findings = Findings.of(scan, rule)
        assert findings.targets
        assert favourite_hz not in findings.chosen_hz
        assert f"{4 * favourite_hz:.1f} Hz, which no light causes" in findings.about_lines()
    if (rule, when) == ("evidence", "in the wait"):
        assert findings.about_lines() in as_html([findings])
