"""Prints one line for each case, and exits with 1 if any failed."""

import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from system_tests import arm, cache, cases, eeg, machine
from tests.support import confine_lsl

_PARTS = {"machine": machine.run, "arm": arm.run}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
def main(parts):
    """Run the PARTS, or all, side by side."""
    began_s, verdicts = time.monotonic(), []

    def say(text):
        verdicts.append(text.partition(" ")[0])
        click.echo(text)

    def run(part):
        with cache.reserved(part):
            _PARTS[part](work, say)

    work = Path(tempfile.mkdtemp(prefix="bcid-system-"))
    confine_lsl(work)
    os.environ.update(XDG_STATE_HOME=str(work), XDG_RUNTIME_DIR=str(work), OPENBLAS_NUM_THREADS="1")
    eeg.save(work / "eeg.npz")
    with ThreadPoolExecutor() as pool:
        list(pool.map(run, parts or _PARTS))
    n_passed, n_failed = verdicts.count(cases.PASSED), verdicts.count(cases.FAILED)
    click.echo(f"{n_passed} passed and {n_failed} failed, in {time.monotonic() - began_s:.0f} s.")
    if n_failed or not n_passed:
        sys.exit(f"The logs are in {work}.")
    shutil.rmtree(work)


main()
