"""The drivers that a subject file names, built but not yet opened."""

from dataclasses import dataclass
from typing import cast

from bcid.ports import Context, Driver, Frame, Markers, Robot, Source
from bcid.subject.drivers import NONE, Kind, driver_class
from bcid.subject.model import Subject


@dataclass(frozen=True)
class Devices:
    source: Source | None
    frame: Frame | None
    robot: Robot | None
    markers: Markers | None

    @classmethod
    def of(cls, subject: Subject, context: Context) -> "Devices":
        def build(kind: Kind) -> Driver | None:
            settings = getattr(subject, kind)
            if settings.driver == NONE:
                return None
            return driver_class(kind, settings.driver)(settings, context)

        return cls(
            cast(Source | None, build("source")),
            cast(Frame | None, build("frame")),
            cast(Robot | None, build("robot")),
            cast(Markers | None, build("markers")),
        )
