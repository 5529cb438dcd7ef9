"""Keeps what is slow to build outside the clone, under a name that follows its recipe."""

import contextlib
import fcntl
import hashlib
import os
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDER = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bcid-system-tests"
DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
CONSTRAINTS = ROOT / "constraints.txt"
AS_ROOT = [] if os.geteuid() == 0 else ["sudo"]


def call(*words, timeout_s=3600, **options):
    """Its standard output. The rest is shown only if it fails."""
    words = list(map(str, words))
    done = subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, timeout=timeout_s, **options
    )
    assert done.returncode == 0, f"{' '.join(words)}\n{done.stderr.decode()[-3000:]}"
    return done.stdout.decode()


def pip(*words):
    return call(sys.executable, "-m", "pip", *words, "-q", "-c", CONSTRAINTS)


@contextlib.contextmanager
def reserved(part):
    """Another run could replace a folder that this one uses."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    with (FOLDER / f"{part}.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            sys.exit(f"Another run is using {FOLDER}. Wait for its end.")
        yield


def cached(name, recipe, build):
    """The folder that `build` has filled. A new recipe replaces the old folder."""
    folder = FOLDER / f"{name}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]}"
    if not (folder / "whole").exists():
        print(f"Building {folder}, which is kept for the next run.", file=sys.stderr, flush=True)
        for old in FOLDER.glob(f"{name}-*"):
            call(*AS_ROOT, "rm", "-rf", "--one-file-system", old)
        folder.mkdir(parents=True)
        build(folder)
        (folder / "whole").touch()
    return folder
