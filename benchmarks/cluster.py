"""How the time of `bcid evaluate --dask` falls from one worker to two, on this machine."""

import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import click

from benchmarks.datasets import DEFAULT_FOLDER
from tests.study.cluster import Cluster
from tests.support import BCID


def evaluate(data: Path, *options: str) -> tuple[float, bytes]:
    """The seconds that the whole command takes, and what it prints."""
    files = sorted((data / "exoskeleton").rglob("*_raw.fif"))
    labels = ("--label", "1=rest,2=13,3=21,4=17", "--trial", "5")
    words = [*BCID, "evaluate", *files, *labels, "--window", "1,2", "--json", *options]
    began_s = time.monotonic()
    printed = subprocess.run(words, check=True, stdout=subprocess.PIPE, timeout=3600).stdout
    return time.monotonic() - began_s, printed


def on_workers(data: Path, n_workers: int) -> tuple[float, bytes]:
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        return evaluate(data, "--dask", cluster.start(n_workers).address)


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
@click.option("--repeats", default=3)
def main(data: Path, repeats: int) -> None:
    click.echo(f"{os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f} at the start.")
    rounds = [
        (evaluate(data, "--jobs", "1"), on_workers(data, 1), on_workers(data, 2))
        for _ in range(repeats)
    ]
    click.echo("| Run | Median time | Same results |\n|---|---|---|")
    names = ("`--jobs 1`", "One worker", "Two workers")
    for name, runs in zip(names, zip(*rounds, strict=True), strict=True):
        same = all(printed == rounds[0][0][1] for _, printed in runs)
        click.echo(f"| {name} | {median(s for s, _ in runs):.0f} s | {'yes' if same else 'NO'} |")


if __name__ == "__main__":
    main()
