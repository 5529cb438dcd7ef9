import contextlib
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import launch_chromium
from tests.web.served import Served
from tests.web.stimulus import Stimulus

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright, launch_chromium(playwright) as browser:
        yield browser


@pytest.fixture
def stimulus(browser):
    """Opens the stimulus page at an address."""
    with contextlib.ExitStack() as stack:
        yield lambda url, **options: stack.enter_context(
            contextlib.closing(Stimulus(browser, url, **options))
        )


@pytest.fixture
def visit(browser):
    """Opens the dashboard. It must log no error but those `expected`, and ask no other host."""
    pages, problems = [], []

    def visit(served, expected="^$", **options):
        page = browser.new_page(**{"reduced_motion": "reduce"} | options)
        origin = served.url.partition("?")[0]
        page.on(
            "console", lambda line: re.search(expected, line.text) or problems.append(line.text)
        )
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda asked: asked.url.startswith(origin) or problems.append(asked.url))
        pages.append(page)
        page.goto(served.url)
        expect(page.locator("#channels li").first).to_be_visible()
        return page

    yield visit
    for page in pages:
        page.close()
    assert not problems


@pytest.fixture
def serve():
    """Starts a daemon with these sections of its subject file."""
    with contextlib.ExitStack() as stack:
        yield lambda **sections: stack.enter_context(contextlib.closing(Served(**sections)))


@pytest.fixture
def served(serve):
    return serve()
