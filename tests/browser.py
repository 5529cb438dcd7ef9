"""Debian's Chromium, kept from calling any other host."""

import shutil

import pytest

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def launch_chromium(playwright):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH; see scripts/system-packages")
    return playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
