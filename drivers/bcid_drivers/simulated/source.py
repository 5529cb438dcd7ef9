"""A simulated subject who looks at the frame."""

import numpy as np
from pydantic import Field

from bcid.ports import (
    MOTIONS,
    PLACES,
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
from bcid_drivers.simulated.sight import Sight
from bcid_drivers.simulated.subject import POSITIONS, SimulatedSubject

_USUAL_ELECTRODES = 8
_TOURED_FIRST = ("forward", "left", "right", "back", "stop")  # the rest follow in the file's order


class SubjectSettings(DriverSettings):
    seed: int = Field(2, ge=0)  # each is another person
    rate_hz: Hertz = Field(256, ge=64, le=4096)
    alpha: Number = Field(1, ge=0, le=100)
    response: Number = Field(1, ge=0, le=100)
    gaze_s: Seconds = Field(6, ge=0.5)  # how long the tour rests on each target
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
        self._sight = Sight()
        self._taken_s = -np.inf  # the time of the last sample
        names = [name for name in (*_TOURED_FIRST, *context.targets) if name in context.targets]
        self._places = {name: context.place_of(name) for name in names}
        # A scan may flicker an LED that no target has.
        self._tour = list(dict.fromkeys((*self._places.values(), *PLACES)))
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
        lights = scene.lights() if scene.lights else self._all_lit()
        place = self._gazed_place(lights)
        scene.gaze = next((name for name, at in self._places.items() if at == place), None)
        self._toured_s += n_samples / settings.rate_hz
        before_s = max(self._taken_s, self._opened_s + self._given / settings.rate_hz)
        self._taken_s = before_s + n_samples / settings.rate_hz
        self._sight.note(lights, scene.phases(), self._taken_s)
        times_s = before_s + np.arange(1, n_samples + 1) / settings.rate_hz
        return self._subject.eeg(n_samples, *self._sight.flicker(place, times_s))

    def _all_lit(self) -> Display:
        """With no frame, the lights are taken to flicker all the time."""
        return Display.of({self._places[name]: hz for name, hz in self._context.targets.items()})

    def _gazed_place(self, lights: Display) -> str | None:
        scene = self._context.scene
        if scene.chosen_gaze:
            return self._places.get(scene.chosen_gaze)
        lit = [place for place in self._tour if lights.hz_at(place)]
        if lights.cue or not lit:
            return lights.cue
        can_steer = all(self._places.get(motion) in lit for motion in MOTIONS)
        if self._settings.steers and scene.next_gaze and can_steer:
            return self._places.get(scene.next_gaze(scene.gaze))
        return lit[int(self._toured_s / self._settings.gaze_s) % len(lit)]
