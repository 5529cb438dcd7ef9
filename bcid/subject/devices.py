"""The drivers that a subject file names, built but not yet opened."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import cast

from bcid.ports import Context, Driver, Frame, Markers, Motion, Robot, Screen, Source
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

    def refresh_hz(self) -> float | None:
        """That of the screen, once its page has measured it."""
        return self.frame.details().get("refresh_hz") if isinstance(self.frame, Screen) else None


def lacking_motions(robot: Robot, wanted: Iterable[Motion]) -> tuple[str, str] | None:
    """The cause and the remedy, if the robot cannot make one of these moves."""
    names = " or ".join(f"`{motion}`" for motion in wanted if motion not in robot.motions)
    if not names:
        return None
    cause = f"This robot cannot move {names}, so it stands still for that target."
    return cause, robot.motions_remedy or "Remove the target, or use another robot."
