"""What is peculiar to some of BrainFlow's boards, by their ids, and what to tell their users."""

import ctypes
from pathlib import Path

from bcid.errors import DeviceError

UNICORN, MUSE_S, ATHENA = 8, 39, 67
GANGLIONS = (1, 46)
MUSES_WITH_AUX_PRESET = (21, 22, 38, 39)  # an Athena sends them with no preset
BLUETOOTH_LE = (38, 39, 41, 46, ATHENA)  # the Muses and the Ganglion, with no dongle

# BrainFlow is to drop the BLED112 dongle. These boards use the computer's Bluetooth in its place.
_WITHOUT_DONGLE = {
    1: "ganglion_native",
    18: "brainbit",
    21: "muse_s",
    22: "muse_2",
    42: "muse_2016",
}
_UNICORN_LIBRARY = "libunicorn.so"


def remedy(board_id: int, reason: str) -> str:
    """For a board that does not answer, for BrainFlow's `reason`."""
    if board_id == UNICORN:
        return _unicorn_remedy(reason)
    if board_id in BLUETOOTH_LE:
        return (
            "Check its power and this computer's Bluetooth, and close any other program that uses "
            "it. A program that was killed leaves it connected: switch it off and on."
        )
    return (
        "Check its power, its dongle and the `source` section's port, address or file, "
        "and close any other program that uses it."
    )


def _unicorn_remedy(reason: str) -> str:
    if "Failed to load library" not in reason:
        return (
            "Check its power, and close any other program that uses it. Pair it through the "
            "dongle that came with it, and turn this computer's own Bluetooth adapter off."
        )
    import brainflow

    try:  # BrainFlow does not say why
        ctypes.CDLL(str(Path(brainflow.__file__).with_name("lib") / _UNICORN_LIBRARY))
    except OSError as error:
        if "libbluetooth" in str(error):
            return "Its library needs libbluetooth.so.3. Run `sudo apt install libbluetooth3`."
    return (
        "BrainFlow has its library only for Linux and Windows on x86. "
        "Read it on such a computer, and send its EEG here over LSL."
    )


def deprecation(board_id: int) -> DeviceError | None:
    if board_id not in _WITHOUT_DONGLE:
        return None
    return DeviceError(
        "A later BrainFlow will drop this board's BLED112 dongle.",
        f"To use this computer's Bluetooth, write `board: {_WITHOUT_DONGLE[board_id]}` "
        "and remove `serial_port`.",
    )


def silence(board_id: int) -> DeviceError | None:
    """For a board that has connected, and never sent a sample."""
    if board_id != MUSE_S:
        return None
    return DeviceError(
        "The Muse S is connected but sends no EEG, so it may be an Athena.",
        "If it is, write `board: muse_s_athena` and remove `commands`.",
    )
