"""Boots a Debian 12 with no network device, twice, and relays what its cases say."""

import subprocess
import time
from pathlib import Path

from bcid.setup import firmware
from system_tests import cases
from system_tests.cache import AS_ROOT, CONSTRAINTS, DEPENDENCIES, ROOT, cached, call, pip

HERE = Path(__file__).parent
BOOTS = (("installing", "first_boot"), ("second_boot",))

_BOOT_TIMEOUT_S = 3600
_FOR_DEBIAN_12 = ["--python-version=3.11", "--only-binary=:all:", "--platform=manylinux2014_x86_64"]
_FOR_DEBIAN_12 += [f"--platform=manylinux_2_{minor}_x86_64" for minor in range(17, 37)]
_START = """\
[ -d /opt/harness ] || tar -C /opt -xf /mnt/run/harness.tar
cd /opt/harness && exec /opt/bcid/bin/python -m system_tests.guest {} >>/mnt/run/guest.log 2>&1
"""


def _download(folder):
    pip("download", *_FOR_DEBIAN_12, "-d", folder / "product", *DEPENDENCIES)
    pip("install", "--no-deps", "--target", folder / "brick", "python-ev3dev2")


def prepare(work):
    """Fill `work`, which the guest sees as /mnt/run. Gives the image's and the wheels' folders."""
    recipe = DEPENDENCIES, CONSTRAINTS.read_text()
    wheels, script = cached("wheels", recipe, _download), HERE / "build-image"
    image = cached(
        "image",
        script.read_text(),  # if the dependencies change, pip in the guest makes up for it
        lambda folder: call(*AS_ROOT, script, folder, wheels / "product"),
    )
    listed = call("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    files = [name for name in listed.splitlines() if (ROOT / name).exists()]
    call("tar", "-cf", work / "clone.tar", *files, cwd=ROOT)
    harness = [name for name in files if name.startswith(("tests/", "system_tests/"))]
    call("tar", "-cf", work / "harness.tar", "--transform=s,^,harness/,", *harness, cwd=ROOT)
    pip("wheel", "--no-deps", "-w", work / "wheel", ROOT)
    (work / "frame.hex").write_bytes(firmware.build())
    call(
        *("gcc", "-O2", "-shared", "-fPIC", "-I/usr/include/simavr"),
        *(ROOT / "tests/drivers/frame/uno.c", "-o", work / "uno.so", "-lsimavr"),
    )
    call("qemu-img", "create", "-f", "qcow2", "-F", "raw", "-b", image / "disk", work / "disk")
    return image, wheels


def command(work, image, wheels):
    share = "local,security_model=none,path={},mount_tag={}".format
    return [
        *("qemu-system-x86_64", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"),
        *("-accel", "tcg", "-cpu", "Nehalem", "-smp", "1", "-m", "2G"),
        # The guest's time goes by instructions, so a busy host does not make it late.
        *("-icount", "shift=0"),
        *("-kernel", image / "kernel", "-initrd", image / "initrd"),
        *(
            "-append",
            "root=/dev/vda rw console=ttyS0 quiet panic=-1 mitigations=off fsck.mode=skip",
        ),
        *("-drive", f"file={work / 'disk'},if=virtio,cache=unsafe", "-device", "virtio-rng"),
        *("-virtfs", share(work, "run"), "-virtfs", share(wheels, "wheels") + ",readonly=on"),
        *(
            "-chardev",
            f"file,id=log,append=on,path={work / 'console.log'}",
            "-serial",
            "chardev:log",
        ),
    ]


def run(work, say):
    words, said = command(work, *prepare(work)), work / "said"
    for modules in BOOTS:
        (work / "start").write_text(_START.format(" ".join(modules)))
        said.write_text("")
        with said.open() as heard, subprocess.Popen(words, stdin=subprocess.DEVNULL) as qemu:
            try:
                _relay(qemu, heard, say)
            finally:
                qemu.kill()
        for module in modules:
            for title in cases.titles(HERE / f"guest/{module}.py"):
                if title not in said.read_text():
                    say(cases.line(cases.FAILED, title, "it did not run to its end"))


def _relay(qemu, heard, say):
    deadline_s, unfinished, is_running = time.monotonic() + _BOOT_TIMEOUT_S, "", True
    while is_running and time.monotonic() < deadline_s:
        time.sleep(0.5)
        is_running = qemu.poll() is None
        *lines, unfinished = (unfinished + heard.read()).split("\n")
        for line in lines:
            say(line)
