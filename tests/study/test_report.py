from dataclasses import replace

from click.testing import CliRunner

from bcid.cli.main import cli
from bcid.recording.export import export
from tests.browser import launch_chromium
from tests.study.cohort import cued

NAME = '<img src=x onerror="document.title=1">$\\oops$'


def test_the_report_stands_alone_and_names_stay_text(tmp_path):
    from playwright.sync_api import sync_playwright

    for seed, folder in enumerate((NAME, "S2")):
        recording = replace(cued(amplitude=0.3, seed=seed), channels=("O1", "O2", "Oz", NAME))
        export(recording, tmp_path / folder / "run.fif")
    report = tmp_path / "report.html"
    options = [
        "--decoder",
        "ica,psd",
        "--channels",
        "S1",
        "--channels",
        NAME,
        "--html",
        str(report),
    ]
    CliRunner().invoke(cli, ["evaluate", str(tmp_path), *options], catch_exceptions=False)
    with sync_playwright() as playwright:
        page = launch_chromium(playwright).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        assert page.title() == "SSVEP decoder evaluation"
        assert page.get_by_role("cell", name=NAME, exact=True).count() >= 2
        headings = set(page.locator("h2").all_inner_texts())
        assert {"Methods", "Window length", "Confusion", "Spectra", "Gain from ICA"} <= headings
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 4
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
