"""Finds Unos by their USB ids, without opening any port."""

from pathlib import Path

from bcid.errors import DeviceError

LINKS = Path("/dev/serial")

# FTDI and CP210x bridges are left out: EEG amplifiers use them too.
_NAMES = {
    (0x2341, 0x0001): "Arduino Uno",
    (0x2341, 0x0043): "Arduino Uno",
    (0x2341, 0x006A): "Arduino Uno",
    (0x2341, 0x0243): "Arduino Uno",
    (0x2A03, 0x0043): "Arduino Uno",
    (0x1A86, 0x7523): "CH340 board, likely an Uno clone",
}


def plugged_in() -> dict[str, str]:
    """The name of each board, by its stable path."""
    from serial.tools.list_ports import comports

    return {
        stable_path(port.device): _NAMES[port.vid, port.pid]
        for port in sorted(comports(), key=lambda port: port.device)
        if (port.vid, port.pid) in _NAMES
    }


def only_board() -> str:
    paths = list(plugged_in())
    if not paths:
        raise DeviceError(
            "No Arduino Uno is plugged in.",
            "Plug the frame in. If its board is an unusual clone, set `frame.port`.",
        )
    if len(paths) > 1:
        raise DeviceError(
            f"Several boards could be the frame: {', '.join(paths)}.",
            "Set `frame.port` to one of them.",
        )
    return paths[0]


def stable_path(path: str) -> str:
    """A name for the device at `path` that will still be its name after it is plugged in again."""
    if Path(path).is_relative_to(LINKS):
        return path
    device = Path(path).resolve()
    for folder in ("by-id", "by-path"):
        for link in sorted((LINKS / folder).glob("*")):
            if link.resolve() == device and not (folder == "by-id" and _shares_id(device)):
                return str(link)
    return path


def _shares_id(device: Path) -> bool:
    """Clones with no serial number share one by-id link, which goes to the last plugged in."""
    from serial.tools.list_ports import comports

    ids = {Path(p.device).resolve(): (p.vid, p.pid, p.serial_number) for p in comports()}
    return list(ids.values()).count(ids[device]) > 1 if device in ids else False
