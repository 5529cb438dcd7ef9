"""One subject file's devices, engine and recorder, wired together."""

import contextlib
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from bcid.control.safety import Safety
from bcid.decoders.registry import build_decoder, decoder_class
from bcid.errors import DecoderError, InputError
from bcid.live.devices.links import Clock, FrameLink, Link, MarkerLink, RobotLink
from bcid.live.devices.source_link import READ_S, SourceLink
from bcid.live.devices.unseen_frame import unseen_frame
from bcid.live.engine import Engine, Hooks
from bcid.live.light_tracks import FrameReports
from bcid.live.modes.mode import Mode
from bcid.live.recorder import Recorder
from bcid.live.tasks import Errands, Task
from bcid.pipeline.pipeline import Decision
from bcid.ports import Scene
from bcid.reporting.course import result_text
from bcid.subject.checks import UNSCREENED
from bcid.subject.devices import Devices
from bcid.subject.learned import check_model
from bcid.subject.model import Subject

log = logging.getLogger(__name__)

_USUAL_RATE_HZ = 256.0
_WHICH_DEVICE = ("driver", "address")


@dataclass(frozen=True)
class Wiring:
    """How a rig meets its surroundings."""

    on_decision: Callable[[Decision], None] = lambda decision: None
    on_end: Callable[[], None] = lambda: None
    keeps_state: bool = True
    clock: Clock = time.monotonic
    wait_s: float = READ_S  # 0 in lockstep with a simulated clock
    scene: Scene = field(default_factory=Scene)
    conditions: Mapping[str, str] = field(default_factory=dict)  # for the recording


def prepare_decoder(subject: Subject, real_eeg: bool = False) -> None:
    """Fail early for a missing model, and do slow imports before there is EEG to keep up with."""
    if decoder_class(subject.decoder.name).needs_training:
        check_model(subject, real_eeg)
    with contextlib.suppress(InputError, DecoderError):  # the real rate may suit it better
        build_decoder(subject.setup(_USUAL_RATE_HZ, len(subject.channels)), subject.decoder)


class Rig:
    def __init__(
        self,
        subject: Subject,
        mode: Mode,
        wiring: Wiring,
        paused: bool = False,
        earlier: Devices | None = None,
    ) -> None:
        """Opens nothing. Raises `InputError` if the subject file is not fit to run.

        It shares what it can of the `earlier` devices, and so must `succeed` their rig.
        """
        self.scene, self.clock, self._wiring = wiring.scene, wiring.clock, wiring
        clock = wiring.clock
        context = subject.context(scene=self.scene, clock=clock)
        devices = self.devices = Devices.of(subject, context, earlier)
        if devices.source is None:
            raise InputError("The subject file names no source.", "Add a `source` section.")
        if devices.frame and devices.frame.real and not subject.photosensitivity_screened:
            raise InputError(f"{subject.subject} is not screened.", UNSCREENED)
        prepare_decoder(subject, devices.source.real)

        safety = self.safety = Safety(devices.frame is not None, devices.robot is not None, paused)
        self.recorder = Recorder(subject, clock, wiring.conditions, not devices.source.real)
        faults = self.faults = self.recorder.faults
        self._keeper = Errands("saving of learned state", most_waiting=4)
        # Nobody could follow a challenge on a simulated frame, except a simulated subject.
        is_seen = self.scene.has_subject or bool(devices.frame and devices.frame.real)
        engine = self.engine = Engine(
            subject,
            mode,
            safety,
            self.recorder,
            Hooks(self._decided, self.wake, wiring.on_end, devices.refresh_hz),
            clock,
            live_source=devices.source.real,
            keeper=self._keeper if wiring.keeps_state else None,
            unseen=unseen_frame(devices),
            frame_keeps_phase=is_seen and bool(devices.frame and devices.frame.keeps_phase),
            wait_s=wiring.wait_s,
        )
        self.source = SourceLink(
            devices.source,
            engine.deliver,
            engine.samples_wanted,
            safety,
            faults,
            clock,
            wiring.wait_s,
        )
        self.robot = self.frame = self.markers = None
        if devices.robot:
            self.robot = RobotLink(
                devices.robot, subject.motions, safety, faults, clock, self.recorder.add_event
            )
        if devices.frame:
            self.frame = FrameLink(
                devices.frame,
                lambda: engine.display,
                lambda: engine.challenger,
                safety,
                faults,
                clock,
                self.wake,
                partial(self.recorder.add_frame, subject.frame.driver),
                self.recorder.add_event,
            )
            engine.frame_reports = FrameReports(self.frame.phase_reports, self.frame.shift_reports)
        if devices.markers:
            self.markers = MarkerLink(devices.markers, faults, clock)
        if (frame := self.frame) and not self.scene.lights:
            self.scene.lights = lambda: frame.sent  # a simulated subject before a real frame
            if self.devices.frame:
                self.scene.phases = self.devices.frame.phases
        elif not frame:  # before lights of their own, with the cue that the terminal gives
            lit = subject.display()
            self.scene.lights = lambda: replace(lit, cue=engine.mode.display.cue)
        self.scene.on_goal = self._reached_goal
        self._outputs: list[Link] = [
            link for link in (self.robot, self.frame, self.markers) if link
        ]

    @property
    def subject(self) -> Subject:
        return self.engine.subject

    @property
    def tasks(self) -> list[Task]:
        """In the order of stopping: first what moves or flickers, last what writes."""
        return [*self._outputs, self.source, self.engine, self._keeper, self.recorder]

    def succeed(self, earlier: "Rig") -> None:
        """Before `earlier` stops: take over its shared devices, and wait for its changed ones."""
        for link in (self.source, *self._outputs):
            for old in (earlier.source, *earlier._outputs):
                if old.driver is link.driver:
                    link.succeed(old)
                elif old.name == link.name and self._same_device(link, earlier):
                    link.replace(old)

    def _same_device(self, link: Link, earlier: "Rig") -> bool:
        """Whether the link's changed settings may still name the device that `earlier` has."""
        kind = "markers" if link is self.markers else link.name
        now, before = (dict(getattr(rig.subject, kind)) for rig in (self, earlier))
        return link.driver.real and all(now.get(key) == before.get(key) for key in _WHICH_DEVICE)

    def start(self, on_failure: Callable[[Exception], None]) -> None:
        def fail(error: Exception) -> None:
            self.safety.end()
            self.wake()
            on_failure(error)

        for task in self.tasks:
            task.start(fail)

    def stop(self) -> None:
        """Within 1.5 s, whatever hangs."""
        self.safety.end()
        began_s = time.monotonic()
        stages: list[tuple[list[Task], float]] = [
            ([self.engine, *self._outputs, self.source], 0.8),
            ([self._keeper, self.recorder], 1.4),
        ]
        for tasks, allowed_s in stages:
            for task in tasks:
                task.stop()
            for task in tasks:
                task.join(began_s + allowed_s - time.monotonic())

    def pause(self) -> None:
        self.safety.pause()
        self.wake()
        self.recorder.add_event({"event": "pause"})

    def resume(self) -> None:
        self.safety.resume(self.clock())
        self.wake()
        self.recorder.add_event({"event": "resume"})

    def wake(self) -> None:
        for link in self._outputs:
            link.wake()

    def _reached_goal(self, result: dict[str, object]) -> None:
        self.recorder.add_event({"event": "course", "mode": self.engine.mode.name, **result})
        log.info("Goal! %s", result_text(result))

    def _decided(self, decision: Decision) -> None:
        if self.robot:
            self.robot.wake()
        if self.markers:
            self.markers.send(decision.command)
        self._wiring.on_decision(decision)
