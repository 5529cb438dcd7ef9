"""Other people's packages, as pip leaves them."""

import os
import shutil
import tomllib

from tests.support import ROOT

EXAMPLE = ROOT / "examples/bcid-snr"


def install(folder, package, decoders):
    """Returns an environment in which bcid finds these, and the modules in `folder`."""
    (about := folder / f"{package}-1.0.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
    lines = "".join(f"{name} = {target}\n" for name, target in decoders.items())
    (about / "entry_points.txt").write_text(f"[bcid.decoders]\n{lines}")
    paths = (str(folder), os.environ.get("PYTHONPATH"))
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


def install_example(folder):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    environment = install(folder, "bcid_snr", project["entry-points"]["bcid.decoders"])
    shutil.copy(EXAMPLE / "bcid_snr.py", folder)
    return environment


def found_here(folder, monkeypatch):
    """Yields while this process, too, finds what is installed in `folder`."""
    from bcid.decoders import plug_ins

    monkeypatch.syspath_prepend(folder)
    try:
        plug_ins.installed.cache_clear()
        yield
    finally:
        plug_ins.installed.cache_clear()
        plug_ins.plug_in_class.cache_clear()
