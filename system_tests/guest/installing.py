"""From a bare system to a running service, by the manual."""

import re
import shutil
from pathlib import Path

from system_tests.guest import radio, subject
from system_tests.guest.shell import CLONE, SHARE, manual, sh


def set_up():
    CLONE.mkdir()
    (CLONE / "s01.yaml").write_text(subject.text())
    sh(f"tar -C {CLONE} -xf {SHARE}/clone.tar && chown -R student: {CLONE}")
    shutil.copytree(Path(__file__).with_name("probe"), "/opt/probe")
    (folder := Path("/etc/systemd/system/bcid@.service.d")).mkdir()
    (folder / "probe.conf").write_text("[Service]\nEnvironment=PYTHONPATH=/opt/probe\n")
    radio.start()


def case_pairing(_):
    """The manual's commands pair a brick"""
    radio.pair()
    paired = f"/org/bluez/hci0/dev_{radio.BRICK.replace(':', '_')} org.bluez.Device1 Paired"
    assert sh(f"busctl get-property org.bluez {paired}") == "b true\n"


def case_install(_):
    """The manual's commands install the wheel and the service, which starts paused"""
    (wheel,) = (SHARE / "wheel").glob("*.whl")
    wheel = shutil.copy(wheel, CLONE)
    *installing, resuming = manual("sudo bcid service install")
    for line in installing:
        # Minutes are saved by building no wheel, and by not unpacking pip a second time.
        quicker = re.sub(r"(pip install .*) \.$", rf"\1 {wheel}", line)
        sh(quicker.replace("-m venv", "-m venv --without-pip"), "student")
    assert "Paused, because the machine has just started" in sh("bcid status", "student")
    assert "may not talk" in sh("bcid pause s01", "robot", check=False)
    sh(resuming, "student")
