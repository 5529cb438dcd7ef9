"""Builds the frame's firmware, and uploads it to an Arduino Uno."""

import errno
import shutil
import subprocess
import tempfile
from pathlib import Path

import serial

from bcid.common.paths import shipped
from bcid.errors import BcidError, DeviceError, InputError

HEX_NAME = "frame.hex"
ARDUINO_CORE = Path("/usr/share/arduino/hardware/arduino/avr")

_CORE_SOURCES = ("main.cpp", "wiring.c")  # all of the core that the sketch uses
_FLAGS = (
    *("-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os", "-Wall", "-flto"),
    *("-ffunction-sections", "-fdata-sections"),
)
_CPP_FLAGS = ("-x", "c++", "-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics")
_BOOTLOADER_BAUDS = (115200, 57600)  # the second is that of a Nano's old bootloader
_TIMEOUT_S = 120
_PORT_REMEDIES: dict[int | None, str] = {
    errno.EACCES: "Run `sudo usermod -aG dialout $USER`, then log in again.",
    errno.EAGAIN: "Stop the daemon that has it; `bcid status` lists them.",
}


def require_tools(uploading: bool) -> None:
    """Name every system package that is missing."""
    compiler = shutil.which("avr-gcc")
    present = {
        "gcc-avr": compiler,
        "avr-libc": compiler and _has_avr_libc(),
        "arduino-core-avr": (ARDUINO_CORE / "cores/arduino/Arduino.h").exists(),
        "avrdude": not uploading or shutil.which("avrdude"),
    }
    if missing := " ".join(package for package, found in present.items() if not found):
        raise BcidError(
            "Some tools for the firmware are missing.",
            f"On Debian or Ubuntu, run `sudo apt install {missing}`. "
            f"Elsewhere, upload {shipped('firmware') / 'frame/frame.ino'} with the Arduino IDE.",
        )


def _has_avr_libc() -> bool:
    # The compiler gives back the bare name of a file that it cannot find.
    return Path(_run("avr-gcc", "-print-file-name=libc.a").strip()).is_absolute()


def build(sketch: Path | None = None) -> bytes:
    """The firmware, or the one in the folder `sketch`, as Intel HEX."""
    sketch, core = sketch or shipped("firmware") / "frame", ARDUINO_CORE / "cores/arduino"
    includes = (f"-I{core}", f"-I{ARDUINO_CORE / 'variants/standard'}")
    sources = [sketch / "frame.ino", *sorted(sketch.glob("*.cpp"))]
    sources += [core / name for name in _CORE_SOURCES]
    with tempfile.TemporaryDirectory(prefix="bcid-firmware-") as name:
        folder = Path(name)
        objects = [folder / f"{source.name}.o" for source in sources]
        for source, made in zip(sources, objects, strict=True):
            language = () if source.suffix == ".c" else _CPP_FLAGS
            _run("avr-gcc", *_FLAGS, *language, *includes, "-c", source, "-o", made)
        _run("avr-gcc", *_FLAGS, "-Wl,--gc-sections", *objects, "-o", folder / "frame.elf")
        _run("avr-objcopy", "-O", "ihex", "-R", ".eeprom", folder / "frame.elf", folder / HEX_NAME)
        return (folder / HEX_NAME).read_bytes()


def upload(image: bytes, port: Path) -> None:
    """Write `image` through the board's bootloader, and read it back."""
    remedy = f"Check that {port} is an Arduino Uno or Nano, with nothing wired to pins 0 and 1."
    with _reserved(port), tempfile.NamedTemporaryFile(suffix=".hex") as file:
        file.write(image)
        file.flush()
        failures = []
        for baud in _BOOTLOADER_BAUDS:
            try:
                _run(
                    *("avrdude", "-q", "-p", "atmega328p", "-c", "arduino", "-b", str(baud), "-D"),
                    *("-x", "attempts=2"),  # each waits 5 s for a bootloader of another speed
                    *("-P", port.resolve(), "-U", f"flash:w:{file.name}:i"),
                )
                return
            except BcidError as error:
                failures.append(f"At {baud} baud, {error.cause}")
        raise BcidError("".join(failures), remedy)


def _reserved(port: Path) -> serial.Serial:
    """Take the lock that a daemon takes on its frame, which avrdude would ignore."""
    if not port.is_char_device():
        raise InputError(f"{port} is not a serial port.", "Plug the Uno in, or correct --port.")
    try:
        return serial.Serial(str(port), _BOOTLOADER_BAUDS[0], exclusive=True)
    except serial.SerialException as error:
        remedy = _PORT_REMEDIES.get(error.errno, "Plug the Uno in again, or correct --port.")
        state = "is in use" if error.errno == errno.EAGAIN else f"does not open ({error})"
        raise DeviceError(f"{port} {state}.", remedy) from None


def _run(*command: str | Path) -> str:
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        raise BcidError(f"{command[0]} did not finish in {_TIMEOUT_S} s.\n") from None
    if done.returncode:
        last_lines = "\n".join(done.stderr.strip().splitlines()[-12:])
        raise BcidError(f"{command[0]} failed:\n{last_lines}\n")
    return done.stdout
