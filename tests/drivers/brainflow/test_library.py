import subprocess
import sys


def test_it_loads_without_pkg_resources():
    code = (
        "import sys; sys.modules['pkg_resources'] = None; "
        "from bcid_drivers.brainflow.library import load; "
        "print(load().BoardShim.get_sampling_rate(0))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60) == "250\n"
