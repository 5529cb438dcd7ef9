"""Lists the stock bricks in sight, without connecting to any."""

from itertools import islice

from bcid.ports import Found
from bcid_drivers import bluetooth
from bcid_drivers.ev3 import beacon, usb, wifi

_LEGO_PREFIX = "00:16:53"
_MOST_BEACONS = 100


def in_sight() -> list[Found]:
    bricks, serials = [], list(usb.plugged_in().values())
    for serial in serials:
        bricks.append((f"{serial} on USB", f"usb://{serial}" if len(serials) > 1 else "usb"))
    for mac, name in bluetooth.paired_devices():
        if (mac.startswith(_LEGO_PREFIX) or "ev3" in name.lower()) and "ev3dev" not in name:
            bricks.append((f"'{name}' at {mac}", mac))
    names = {wifi.address_of(brick): brick.name for brick in islice(beacon.listen(), _MOST_BEACONS)}
    bricks += [(f"'{name}' at {address}", address) for address, name in sorted(names.items())]
    return [Found(f"EV3 brick {text}", {"address": address}) for text, address in bricks]
