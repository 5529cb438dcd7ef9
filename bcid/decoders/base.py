"""The contract between the pipeline and a decoder."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from bcid.common.arrays import Floats, Mask, NamedArrays
from bcid.common.settings import FilePath, Seconds, Section

LONGEST_WINDOW_S = 30.0


class DecoderSettings(Section):
    """The `decoder` section. A decoder's own settings extend it, and may change its defaults."""

    name: str = "ica"
    window_s: Seconds = Field(2.0, ge=0.25, le=LONGEST_WINDOW_S)
    step_s: Seconds = Field(2.0, ge=0.05, le=LONGEST_WINDOW_S)


class TrainedSettings(DecoderSettings):
    model: FilePath | None = None  # by default, in the subject's state folder


@dataclass(frozen=True)
class Setup:
    rate_hz: float
    frequencies_hz: tuple[float, ...]  # any number of targets, all below Nyquist
    n_channels: int
    mains_hz: float = 50.0


@dataclass(frozen=True)
class Window:
    """The latest EEG, in any unit and with any offset. It is finite, and its length is fixed."""

    eeg: Floats  # (channels, samples), float64; the rows of unusable channels are zero
    usable: Mask  # (channels,), with at least one true
    # True if the last `n_new` samples follow straight on from the previous window, on the same
    # channels. Otherwise `n_new` covers the whole window, and a decoder must forget its filters'
    # states and any evidence so far, though not what it has learned about the subject.
    continues: bool
    n_new: int
    # (channels, samples): true where a lost value was filled in. None if there is no such value.
    mended: Mask | None = None
    # (samples,): true where no light is known to have flickered. None if there is no such sample.
    dark: Mask | None = None
    # (targets, samples): each light's phase in cycles, up to a constant for each target. It may
    # wrap by whole cycles. None where it is not known.
    phases: Floats | None = None
    # (targets, samples): the cycles by which challenges have moved each light so far. `phases`
    # includes them. None where no light can be challenged.
    shifts: Floats | None = None


MutingCause = Literal["dark", "overlong", "nearby", "challenge"]


@dataclass(frozen=True)
class Muting:
    """A target whose evidence at these frequencies is ignored, because it seems to be a spur's."""

    target: int
    lines_hz: tuple[float, ...]
    cause: MutingCause


@dataclass(frozen=True)
class Verdict:
    scores: Floats  # (targets,), finite; higher is likelier
    choice: int | None  # the target to act on, or None for idle
    # Only our own decoders give the rest.
    muted: tuple[Muting, ...] = ()
    challenge: int | None = None  # the target whose light it would have challenged now
    phase_locking: float | None = None  # 0 to 1: how surely responses return with the same phase

    @classmethod
    def highest(cls, scores: Floats) -> "Verdict":
        return cls(scores, int(np.argmax(scores)))


class Decoder(ABC):
    """Turns one window a step into a verdict, with no I/O, clock or unseeded randomness."""

    Settings: ClassVar[type[DecoderSettings]] = DecoderSettings
    method: ClassVar[int] = 1  # rises with each change that alters decisions, for `replay` to say
    can_idle: ClassVar[bool] = False
    memory_s: ClassVar[float] = 0.0  # the EEG behind a verdict, if that is more than a window
    listens_in_dark: ClassVar[bool] = False  # it learns from `Window.dark`, so the lights wait
    asks_for_challenges: ClassVar[bool] = False  # it follows `Window.shifts`
    learns_while_driving: ClassVar[bool] = False  # `state` is kept for the subject's next run
    needs_training: ClassVar[bool] = False  # `restore` must be given a model from `bcid train`

    def __init__(self, setup: Setup, settings: DecoderSettings) -> None:
        """Raises `InputError` for a set-up that the method cannot work with."""
        self.setup = setup
        self.window_s = settings.window_s
        self.step_s = settings.step_s
        self.window_samples = round(settings.window_s * setup.rate_hz)

    @abstractmethod
    def decide(self, window: Window) -> Verdict: ...

    def state(self) -> NamedArrays:
        """A copy of all that was learned or trained, as plain arrays."""
        return {}

    def restore(self, state: NamedArrays) -> None:  # noqa: B027
        """Start from an earlier `state`, before the first window.

        Raises `ValueError`, and changes nothing, if the arrays are damaged or do not fit.
        """
