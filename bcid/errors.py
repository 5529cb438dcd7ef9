"""Failures that a user can act on. Each names its cause and its remedy."""


class BcidError(Exception):
    """A failure that is shown as a message, never as a traceback."""

    exit_status = 1

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".strip()


class InputError(BcidError):
    """A file, option or setting is wrong."""

    exit_status = 2


class DeviceError(BcidError):
    """A device is missing or misbehaves. The daemon closes it and tries again."""


class LateReplyError(DeviceError):
    """A robot has not answered in time. The daemon keeps its link if it acknowledges a stop."""


class DecoderError(BcidError):
    """Another package's decoder has raised, or has broken its contract."""
