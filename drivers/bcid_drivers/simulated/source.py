"""A simulated subject who looks at the frame."""

from pydantic import Field

from bcid.ports import (
    COMMANDS,
    MOTIONS,
    Command,
    Context,
    Display,
    DriverSettings,
    Floats,
    Hertz,
    Layout,
    Number,
    Seconds,
)
from bcid_drivers.paced import PacedSource
from bcid_drivers.simulated.subject import POSITIONS, SimulatedSubject

_USUAL_ELECTRODES = 8
_TOUR: tuple[Command, ...] = ("forward", "left", "right", "stop")


class SubjectSettings(DriverSettings):
    seed: int = Field(2, ge=0)  # each is another person
    rate_hz: Hertz = Field(256, ge=64, le=4096)
    alpha: Number = Field(1, ge=0, le=100)
    response: Number = Field(1, ge=0, le=100)
    gaze_s: Seconds = Field(6, ge=0.5)  # how long the tour rests on each LED
    steers: bool = False  # drive the virtual robot's course, in place of the tour


class SimulatedSource(PacedSource):
    Settings = SubjectSettings
    unit_v = 1e-6

    def __init__(self, settings: SubjectSettings, context: Context) -> None:
        super().__init__(context)
        self._settings, self._context = settings, context
        asked = {str(channel).casefold() for channel in context.channels}
        self._labels = tuple(
            label
            for index, label in enumerate(POSITIONS)
            if index < _USUAL_ELECTRODES or label.casefold() in asked
        )
        self._subject: SimulatedSubject | None = None
        self._toured_s = 0.0
        context.scene.has_subject = True

    def expected_layout(self) -> Layout:
        return Layout(self._settings.rate_hz, self._labels)

    def prepare(self) -> Layout:
        return self.expected_layout()

    def take(self, n_samples: int) -> Floats:
        settings, scene = self._settings, self._context.scene
        self._subject = self._subject or SimulatedSubject(
            settings.seed,
            settings.rate_hz,
            self._context.mains_hz,
            alpha=settings.alpha,
            response=settings.response,
            labels=self._labels,
        )
        lights = scene.lights() if scene.lights else Display.of(self._context.targets)
        gaze = scene.gaze = self._gaze(lights)
        self._toured_s += n_samples / settings.rate_hz
        seen_hz = lights.frequencies_hz[COMMANDS.index(gaze)] if gaze else 0.0
        return self._subject.eeg(n_samples, seen_hz or None)

    def _gaze(self, lights: Display) -> Command | None:
        scene = self._context.scene
        if chosen := scene.chosen_gaze:
            return None if chosen == "away" else chosen
        lit = [led for led in _TOUR if lights.frequencies_hz[COMMANDS.index(led)]]
        if lights.cue or not lit:
            return lights.cue
        if self._settings.steers and scene.next_gaze and set(MOTIONS) <= set(lit):
            return scene.next_gaze(scene.gaze)
        return lit[int(self._toured_s / self._settings.gaze_s) % len(lit)]
