"""Runs the cases of the modules that are named. Each is imported only when its turn comes."""

import sys
from importlib import import_module
from pathlib import Path

from system_tests import cases
from system_tests.guest.shell import SHARE, sh


def say(text):
    with (SHARE / "said").open("a") as said:
        print(text, file=said)


def journal():
    return sh("journalctl -q -n 25 -o short-monotonic -u bcid@s01 -u bcid-agent", check=False)


for name in sys.argv[1:]:
    module = import_module(f"system_tests.guest.{name}")
    bench = module.set_up()
    cases.run(module, bench, say, journal)
    sh("journalctl -b -o short-monotonic >/mnt/run/" + name + ".log")
    if before_power_cut := getattr(module, "before_power_cut", None):
        before_power_cut(bench)
        Path("/proc/sysrq-trigger").write_text("b")  # at once, with nothing written out
