"""What a decision puts in force."""

from dataclasses import dataclass

from bcid.pipeline.pipeline import Decision
from bcid.ports import ALL_MOTIONS, IDLE, Motion


@dataclass(frozen=True)
class DecisionWithAction(Decision):
    action: str | None = None  # the target whose motion or selection is in force

    def as_json(self) -> dict[str, object]:
        return super().as_json() | {"action": self.action}


def with_action(decision: Decision) -> DecisionWithAction:
    """A target is in force for as long as it is the command."""
    action = None if decision.command == IDLE else decision.command
    return DecisionWithAction(**vars(decision), action=action)


def motion_of(target: str | None) -> Motion | None:
    """None for `stop`, and for a target that is only selected."""
    return next((motion for motion in ALL_MOTIONS if motion == target), None)
