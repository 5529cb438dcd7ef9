import os
import shutil
import subprocess
import termios
from pathlib import Path

import pytest
from click.testing import CliRunner

from bcid.cli.flash import command
from bcid.common import paths
from bcid.errors import BcidError
from bcid.ports import Display
from bcid.setup import firmware
from bcid_drivers.simulated.frame import VirtualFrame
from tests.drivers.frame.uno import Uno
from tests.drivers.frame.usb import CH340, EEG_DONGLE
from tests.support import ROOT, bcid


def flash(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_build_only_writes_the_image(image, tmp_path):
    done = bcid("flash", "--build-only", tmp_path / "new folder")
    assert done.returncode == 0
    assert (tmp_path / "new folder/frame.hex").read_bytes() == image


def test_it_builds_from_an_installed_package(image, tmp_path, monkeypatch):
    installed = tmp_path / "site packages/bcid/data/firmware"
    shutil.copytree(ROOT / "firmware", installed)
    monkeypatch.setattr(paths, "__file__", str(installed.parents[1] / "common/paths.py"))
    assert flash("--sources").stdout == f"{installed}\n"
    assert firmware.build() == image
    (installed / "frame/leds.h").write_text("#error spoiled")
    with pytest.raises(BcidError, match=r"(?s)avr-gcc failed.*error"):
        firmware.build()


@pytest.fixture
def optiboot(image, tmp_path):
    """The Uno's bootloader, built lower in the flash: Debian's own build runs past the end."""
    source = firmware.ARDUINO_CORE / "bootloaders/optiboot/optiboot.c"
    flags = "-mmcu=atmega328p -Os -DF_CPU=16000000L -nostartfiles -nostdlib"
    flags += " -DBAUD_RATE=115200 -DLED_START_FLASHES=0"
    places = "-Wl,--section-start=.text=0x7c00,--section-start=.version=0x7ffe"
    for step in (
        ["avr-gcc", *flags.split(), places, source, "-o", "boot.elf"],
        ["avr-objcopy", "-j", ".text", "-j", ".version", "-O", "ihex", "boot.elf", "boot.hex"],
    ):
        subprocess.run(step, cwd=tmp_path, check=True, timeout=120)
    return (tmp_path / "boot.hex").read_bytes()


def test_avrdude_flashes_a_blank_uno_through_its_real_bootloader(optiboot, simavr, usb, connect):
    uno = Uno(simavr, optiboot)

    class Running:
        def exchange(self, received):
            uno.wait(0 if received else 0.002)
            return uno.exchange(received)

    link = usb.plug(Running(), "ttyACM0")
    assert flash().stdout == f"The frame at {link} is ready.\n"
    usb.unplug("ttyACM0")
    connect(uno, uno.clock).show(Display((20.0, 0.0, 0.0, 0.0)))
    assert uno.lights() == Display((20.0, 0.0, 0.0, 0.0))


def test_a_nano_with_the_old_bootloader_is_flashed_at_its_own_speed(image, simavr, usb):
    bootloader = firmware.ARDUINO_CORE / "bootloaders/atmega/ATmegaBOOT_168_atmega328.hex"
    nano, speeds = Uno(simavr, bootloader.read_bytes()), []

    class OldNano:
        def exchange(self, received):
            if not speeds:
                return b""
            if speeds[0]() != termios.B57600:
                return b""  # it hears only noise
            if nano.clock() < 0.1:
                nano.wait(0.5)  # it blinks before it listens
            for byte in received:
                nano.wait(1e-4, bytes([byte]))
            nano.wait(0.002)
            return nano.exchange(b"")

    link = Path(usb.plug(OldNano(), "ttyUSB0", CH340))
    port = os.open(link, os.O_RDWR | os.O_NOCTTY)
    speeds.append(lambda: termios.tcgetattr(port)[5])
    firmware.upload(image, link)  # which reads the flash back
    usb.unplug("ttyUSB0")
    os.close(port)


def test_missing_packages_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(firmware, "ARDUINO_CORE", tmp_path)
    with pytest.raises(BcidError, match="apt install gcc-avr avr-libc arduino-core-avr avrdude`"):
        flash()
    with pytest.raises(BcidError, match="apt install gcc-avr avr-libc arduino-core-avr`"):
        flash("--build-only", tmp_path)


def test_it_never_guesses_a_board(image, usb):
    usb.plug(VirtualFrame(), "ttyUSB0", EEG_DONGLE)
    with pytest.raises(BcidError, match="No Arduino Uno"):
        flash()
    first = usb.plug(VirtualFrame(), "ttyACM0")
    second = usb.plug(VirtualFrame(), "ttyACM1", serial_number="2")
    with pytest.raises(BcidError, match=f"{first}.*{second}.*--port"):
        flash()


def test_it_leaves_a_running_daemons_frame_alone(image, connect, tmp_path):
    frame = connect(VirtualFrame())
    with pytest.raises(BcidError, match="in use"):
        firmware.upload(image, tmp_path / "port")
    frame.show(Display())


def test_a_file_is_no_port(image, tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(BcidError, match="not a serial port"):
        flash("--port", tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"
    assert flash("--port", "/dev/ttyACM0", "--build-only", tmp_path).exit_code == 2
