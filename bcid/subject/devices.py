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
    subject: Subject
    context: Context

    @classmethod
    def of(cls, subject: Subject, context: Context, earlier: "Devices | None" = None) -> "Devices":
        """Those of the `earlier` drivers that still fit are kept, as they are."""

        def build(kind: Kind) -> Driver | None:
            settings = getattr(subject, kind)
            if settings.driver == NONE:
                return None
            if earlier and getattr(earlier.subject, kind) == settings:
                kept: Driver = getattr(earlier, kind)
                if kept.survives_reload(earlier.context, context):
                    return kept
            return driver_class(kind, settings.driver)(settings, context)

        return cls(
            cast(Source | None, build("source")),
            cast(Frame | None, build("frame")),
            cast(Robot | None, build("robot")),
            cast(Markers | None, build("markers")),
            subject,
            context,
        )
