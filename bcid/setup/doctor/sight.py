"""Where else the robot might be, when it does not answer at its address."""

from collections.abc import Iterator

from bcid.errors import BcidError
from bcid.setup.doctor.finding import Finding, Grade
from bcid.subject.drivers import driver_class, driver_names
from bcid.subject.model import Subject


def robots_in_sight(subject: Subject) -> Iterator[Finding]:
    tried = dict(subject.robot).items()
    for name in driver_names("robot"):
        try:
            in_sight = driver_class("robot", name).discover()
        except BcidError:
            continue  # a driver that cannot look has nothing to offer
        for found in in_sight:
            section = {"driver": name, **found.settings}
            if not all(item in tried for item in section.items()):
                keys = " and ".join(f"`{key}: {value}`" for key, value in section.items())
                remedy = f"If that is the one, write {keys} in the `robot` section."
                yield Finding(Grade.WARNING, "robot", f"In sight: {found.description}.", remedy)
