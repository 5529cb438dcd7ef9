"""Stands in for the USB bus and udev: ports with ids, and links to them."""

from types import SimpleNamespace

from tests.support import PtyDevice

UNO = (0x2341, 0x0043)
CH340 = (0x1A86, 0x7523)
EEG_DONGLE = (0x0403, 0x6015)


class Usb:
    def __init__(self, folder):
        self.folder, self.links = folder, folder / "serial"
        for kind in ("by-id", "by-path"):
            (self.links / kind).mkdir(parents=True)
        self._plugged = {}

    def plug(self, device, name, ids=UNO, serial_number="1"):
        """Gives the by-id link."""
        pty = PtyDevice(device, self.folder / name)
        links = [
            self.links / "by-id" / f"usb-{ids[0]:x}-{serial_number}",
            self.links / "by-path" / f"socket-of-{name}",
        ]
        for link in links:
            link.unlink(missing_ok=True)
            link.symlink_to(pty.path)
        port = SimpleNamespace(
            device=str(pty.path), vid=ids[0], pid=ids[1], serial_number=serial_number
        )
        self._plugged[name] = (pty, links, port)
        return str(links[0])

    def unplug(self, name):
        pty, links, _ = self._plugged.pop(name)
        pty.unplug()
        for link in links:
            link.unlink(missing_ok=True)

    def unplug_all(self):
        for name in list(self._plugged):
            self.unplug(name)

    def comports(self):
        return [port for _, _, port in self._plugged.values()]
