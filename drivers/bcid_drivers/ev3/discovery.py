"""Lists the stock bricks in sight, without connecting to any."""

from itertools import islice

from bcid.ports import Found
from bcid_drivers import bluetooth
from bcid_drivers.ev3 import beacon, usb, wifi

_LEGO_PREFIX = "00:16:53"
_MOST_BEACONS = 100


def in_sight() -> list[Found]:
    return [*_on_usb(), *_paired(), *_on_wifi()]


def _on_usb() -> list[Found]:
    serials = list(usb.plugged_in().values())
    return [
        Found(
            f"EV3 brick {serial} on USB",
            {"address": f"usb://{serial}" if len(serials) > 1 else "usb"},
        )
        for serial in serials
    ]


def _paired() -> list[Found]:
    return [
        Found(f"EV3 brick '{name}' at {mac}", {"address": mac})
        for mac, name in bluetooth.paired_devices()
        if (mac.startswith(_LEGO_PREFIX) or "ev3" in name.lower()) and "ev3dev" not in name
    ]


def _on_wifi() -> list[Found]:
    names = {wifi.address_of(brick): brick.name for brick in islice(beacon.listen(), _MOST_BEACONS)}
    return [
        Found(f"EV3 brick '{name}' at {address}", {"address": address})
        for address, name in sorted(names.items())
    ]
