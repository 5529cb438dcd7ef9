import contextlib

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
def serve():
    """Starts a daemon with these sections of its subject file."""
    with contextlib.ExitStack() as stack:
        yield lambda **sections: stack.enter_context(contextlib.closing(Served(**sections)))


@pytest.fixture
def served(serve):
    return serve()
