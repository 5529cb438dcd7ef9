"""Other people's packages, as pip leaves them."""

import os
import shutil
import tomllib

from tests.support import ROOT

EXAMPLE = ROOT / "examples/bcid-snr"


def install(folder, package, entry_points):
    """Returns an environment in which bcid finds these, and the modules in `folder`."""
    (about := folder / f"{package}-1.0.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
    with (about / "entry_points.txt").open("w") as points:
        for group, entries in entry_points.items():
            print(f"[{group}]", *map(" = ".join, entries.items()), sep="\n", file=points)
    paths = (str(folder), os.environ.get("PYTHONPATH"))
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


def install_project(folder, source=EXAMPLE):
    """pip itself would fetch a build tool from the network."""
    project = tomllib.loads((source / "pyproject.toml").read_text())["project"]
    environment = install(folder, project["name"].replace("-", "_"), project["entry-points"])
    for module in source.glob("*.py"):
        shutil.copy(module, folder)
    return environment


def found_here(folder, monkeypatch):
    """Yields while this process, too, finds what is installed in `folder`."""
    from bcid.decoders import plug_ins
    from bcid.subject import drivers

    def forget():
        for cached in (
            plug_ins.installed,
            plug_ins.plug_in_class,
            drivers._installed,
            drivers.driver_class,
        ):
            cached.cache_clear()

    monkeypatch.syspath_prepend(folder)
    try:
        forget()
        yield
    finally:
        forget()
