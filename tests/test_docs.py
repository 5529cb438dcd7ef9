"""The manual builds, agrees with the code, and its examples work."""

import csv
import json
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from scripts.write_reference import pages
from tests.manual import Reader, blocks
from tests.support import ROOT, wait_for

pytestmark = pytest.mark.timeout(400)


@pytest.fixture
def reader(tmp_path):
    with Reader(tmp_path) as reader:
        yield reader


def test_it_builds_with_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path / "site"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr


def test_each_page_that_the_code_or_the_readme_names_exists():
    folders = ("bcid", "drivers", "benchmarks", "configs", "firmware")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.*")]
    sources = [path for path in files if path.suffix in (".py", ".yaml", ".ino", ".js", ".html")]
    text = "".join(path.read_text() for path in [ROOT / "README.md", *sources])
    named = set(re.findall(r"docs/[\w/-]+\.(?:md|png)", text))
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_the_generated_pages_are_fresh():
    for path, page in pages().items():
        assert path.read_text() == page, "Run `make manual`."


def test_the_layout_has_a_row_for_each_layer_of_the_import_check():
    cells = re.findall(r"^\| (`.+?`) \|", (ROOT / "docs/architecture.md").read_text(), re.M)
    rows = re.findall(r"`(\w+)(?:/|\.py)`", " ".join(cells))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert rows == project["tool"]["importlinter"]["contracts"][0]["layers"]


def test_every_guide_is_followed_here():
    guides = {path.stem for path in (ROOT / "docs/guides").iterdir()}
    assert guides == {"study", "your-eeg", "decoder", "driver", "troubleshooting"}


def test_the_tutorial_with_no_hardware(reader):
    printed = reader.follow("tutorials/no-hardware.md").printed
    assert "No check failed" in printed["bcid doctor sim.yaml"]
    assert "Accuracy" in printed["bcid run sim.yaml --mode test"]
    assert "sim is paused" in printed["bcid pause sim.yaml"]
    assert re.search(r"stop: 1[59]\b", (reader.home / "sim.yaml").read_text())
    assert "simulated" in (reader.home / "report.html").read_text().lower()


def test_the_guide_to_a_study(reader):
    printed = "".join(reader.follow("guides/study.md").printed.values())
    assert "Gain from ICA" in printed and "Accuracy by light" in printed
    assert "brightness_percent: 18" in (reader.home / "s01-dim.yaml").read_text()
    with (reader.home / "table.csv").open() as table:
        rows = {(r["decoder"], r["subject"], r["condition"]) for r in csv.DictReader(table)}
    assert len(rows) == 2 * 3 * 2  # with the mean of the two subjects
    assert "s02" in (reader.home / "scans.html").read_text()


def test_the_guide_to_your_own_eeg(reader, shared_data, monkeypatch):
    shutil.copy(shared_data / "formats/muse/ssvep.csv", reader.home)
    assert "Right AUX" in reader.follow("guides/your-eeg.md").printed["bcid inspect ssvep.csv"]
    monkeypatch.chdir(reader.home)
    names = {}
    for code in blocks("guides/your-eeg.md", "python"):
        exec(code, names)
    assert names["score"].accuracy > 0.9 and names["accuracies"].mean() > 0.8


def test_the_guide_to_a_decoder(reader):
    example = shutil.copytree(ROOT / "examples", reader.home / "examples") / "bcid-snr"
    assert blocks("guides/decoder.md", "python") == [(example / "bcid_snr.py").read_text()]
    assert blocks("guides/decoder.md", "toml")[0] in (example / "pyproject.toml").read_text()
    *_, table = reader.follow("guides/decoder.md").printed.values()
    assert re.search(r"snr.*\b100\b", table)


def test_the_guide_to_a_driver(reader):
    (package := reader.home / "my-amp").mkdir()
    for name, kind in (("my_amp.py", "python"), ("pyproject.toml", "toml")):
        (package / name).write_text(*blocks("guides/driver.md", kind))
    reader.follow("guides/driver.md")
    wait_for(lambda: json.loads(reader.ask("bcid status --json"))["robot"]["motion"] == "left")


def test_the_guide_to_troubleshooting(reader):
    reader.type("bcid init s01.yaml --simulated")
    printed = reader.follow("guides/troubleshooting.md").printed
    assert "No check failed" in printed["bcid doctor s01.yaml"]
