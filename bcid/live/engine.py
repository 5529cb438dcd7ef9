"""The loop: from the source's chunks to decisions, and on to whoever needs them."""

import contextlib
import logging
import math
import queue
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bcid.common.arrays import Floats, NamedArrays
from bcid.control.controller import Controller
from bcid.control.safety import Safety
from bcid.errors import DecoderError, InputError
from bcid.live.devices.links import Clock
from bcid.live.devices.source_link import READ_S, Arrival, Ended, News
from bcid.live.intake import Intake
from bcid.live.light_tracks import FrameReports, LightTracks
from bcid.live.modes.gazes import can_teach, taught_state
from bcid.live.modes.mode import Mode
from bcid.live.modes.saved_result import ModeResult
from bcid.live.recorder import Recorder
from bcid.live.sample_times import SampleTimes
from bcid.live.status.faults import Fault
from bcid.live.status.line_warnings import LineWatch
from bcid.live.tasks import Errands, Task
from bcid.pipeline.dark import DarkLog
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.ports import DARK, PLACES, Display, Layout
from bcid.recording.own.header import Header, present_methods
from bcid.subject.learned import save_kept
from bcid.subject.model import Subject
from bcid.subject.start import start_pipeline

log = logging.getLogger(__name__)

HISTORY_S = 6.0  # for the dashboard
_KEEP_EVERY_S = 60.0
_PATIENCE = 1.15  # times a read of the source, so as not to wake just before each chunk
_INBOX_SIZE = 256
_DECISIONS_KEPT = 120
_DARK_KEEPS_S = 300.0  # spurs wander, so older dark EEG tells a new decoder too little


@dataclass(frozen=True)
class Hooks:
    """Each is called from the engine's thread, and must not block."""

    decided: Callable[[Decision], None]
    wake_devices: Callable[[], None]
    ended: Callable[[], None]  # the recording or the first mode has come to its end
    refresh_hz: Callable[[], float | None]  # of the screen, where it is known


@dataclass(frozen=True)
class _EarlierDark:
    """The dark EEG of a signal, which spares its next decoder the wait."""

    signal: object
    log: DarkLog
    at_s: float


class Engine(Task):
    def __init__(
        self,
        subject: Subject,
        mode: Mode,
        safety: Safety,
        recorder: Recorder,
        hooks: Hooks,
        clock: Clock,
        *,
        live_source: bool,
        keeper: Errands | None,
        unseen: Fault | None = None,
        frame_keeps_phase: bool = False,
        wait_s: float = READ_S,
    ) -> None:
        """`keeper` saves what the decoder learns. With None, nothing is loaded or kept.

        `unseen` is the warning for a mode with cues, where the subject cannot see the frame.
        """
        super().__init__("engine")
        self.subject, self.mode = subject, mode
        self.last_mode: Mode | None = None  # one that was started later, and has finished
        self.intake: Intake | None = None
        self.lines: LineWatch | None = None
        self.layout: Layout | None = None
        self.decisions: deque[Decision] = deque(maxlen=_DECISIONS_KEPT)
        self.stepped_s = clock()
        self.frame_reports = FrameReports()
        self._times = SampleTimes()  # outlives a decoder, so that the phase is known at once
        self._timed: Layout | None = None  # the stream that `_times` is of
        self.n_failed_challenges = 0  # how often one has muted a target
        self._failing: set[int] = set()
        self._first_mode, self._safety, self._recorder = mode, safety, recorder
        self._hooks, self._clock, self._faults = hooks, clock, recorder.faults
        self._live_source, self._keeper = live_source, keeper
        self._start_s, self._wait_s = 0.0, wait_s
        self._inbox: queue.Queue[News | Callable[[], None]] = queue.Queue(_INBOX_SIZE)
        self._fresh: list[Decision] = []
        self._received = 0  # samples, over all streams
        self._due = (0, 1)  # the count of those at the next decision, and the samples in a step
        self._keep_s = math.inf
        self._superseded: Intake | None = None  # whose decoder knows less than the kept state
        self._dark: _EarlierDark | None = None
        self._unseen, self._concluded = unseen, False
        self._is_first_start, self._frame_keeps_phase = True, frame_keeps_phase
        self.start_mode(mode)

    @property
    def display(self) -> Display:
        """What the frame should show, if `Safety` lets it."""
        intake = self.intake
        return DARK if intake and intake.controller.wants_dark else self.mode.display

    @property
    def challenger(self) -> Controller | None:
        """Whoever asks for challenges, or None while there can be none."""
        intake = self.intake
        may_ask = intake and intake.controller.challenges and self.mode.allows_checks
        return intake.controller if intake and may_ask else None

    @property
    def eeg_s(self) -> float:
        """Seconds of EEG since the daemon's first sample."""
        pipeline = self.intake.pipeline if self.intake else None
        return pipeline.start_s + pipeline.count / pipeline.rate_hz if pipeline else self._start_s

    def deliver(self, item: News | Callable[[], None]) -> None:
        """From any thread; a callable is run by the engine's. Raises `queue.Full`."""
        self._inbox.put_nowait(item)

    def samples_wanted(self, delivered: int) -> int:
        due, step = self._due
        return due - delivered if due > delivered else step - (delivered - due) % step

    def continue_from(self, earlier: "Engine") -> None:
        """Before the first step: count EEG time on from another's, and keep its dark EEG."""
        self._start_s, self._dark = earlier.eeg_s, earlier._dark
        if earlier.subject.source == self.subject.source:
            self._timed, self._times = earlier._timed, earlier._times
        self._is_first_start = False

    def start_mode(self, mode: Mode) -> None:
        self.mode, self._concluded = mode, False
        if self._unseen and mode.gives_cues:
            self._faults.start(self._unseen)

    def end_mode(self) -> None:
        """Go back to the mode that the daemon started in."""
        if self.mode is not self._first_mode:
            self._conclude()
            self._faults.end("unseen", "The test has ended.")
            self.last_mode, self.mode = self.mode, self._first_mode

    def switch_subject(self, subject: Subject) -> None:
        """Change the decoder without dropping the devices."""
        self._end_stream()
        self.subject = subject
        if self.layout:
            self._begin_stream(self.layout)

    def step(self) -> float:
        try:
            self._handle(self._inbox.get(timeout=self._wait_s * _PATIENCE))
        except queue.Empty:
            if self.intake:
                self.intake.wait(self._clock())
        now_s = self.stepped_s = self._clock()
        if self.intake:
            self._advance_mode(self.intake, now_s)
        if now_s >= self._keep_s:
            self._keep()
        return 0.0

    def finish(self) -> None:
        self._safety.end()
        self._conclude()
        self._keep()

    def _conclude(self) -> None:
        if not self._concluded and (figures := self.mode.result()):
            self._recorder.add_result(ModeResult(self.mode.name, figures))
        self._concluded = True

    def _handle(self, item: News | Callable[[], None]) -> None:
        if isinstance(item, Arrival):
            self._received += item.chunk.eeg.shape[1]
            if self.intake:
                had_order, display = self._safety.has_order, self.display
                self.intake.take(item.chunk, item.at_s, self._clock())
                self._after_chunk(self.intake.pipeline, item.at_s)
                has_news = self.display != display or self.intake.controller.request is not None
                if has_news or (had_order and not self._safety.has_order):
                    self._hooks.wake_devices()
                self._plan_reads(self.intake)
        elif isinstance(item, Layout):
            if item != self._timed:
                self._timed, self._times = item, SampleTimes()
            self._times.interrupt()
            if self.intake and item == self.layout:
                self.intake.reconnected()
            else:
                self._end_stream()
                self._begin_stream(item)
        elif isinstance(item, Ended):
            log.info("The recording has played to its end.")
            self._hooks.ended()
        else:
            item()

    def _after_chunk(self, pipeline: Pipeline, now_s: float) -> None:
        if pipeline.dark_log.spell_s:
            self._dark = _EarlierDark(self._signal(), pipeline.dark_log, now_s)
        if self.lines:
            self.lines.update()
        failing = {muting.target for muting in pipeline.muted if muting.cause == "challenge"}
        self.n_failed_challenges += len(failing - self._failing)
        self._failing = failing

    def _signal(self) -> object:
        return self.layout, self.subject.source, self.subject.channels, self.subject.reference

    def _reuse_dark(self, pipeline: Pipeline) -> list[Floats]:
        """Returns the earlier dark EEG that the decoder has been given."""
        earlier = self._dark
        if earlier and self._clock() - earlier.at_s < _DARK_KEEPS_S:
            pipeline.dark_log.take_over(earlier.log)
        if self.subject.listen_s is None or not pipeline.decoder.listens_in_dark:
            return []
        spells = pipeline.dark_log.spells()
        pipeline.recall(spells)
        return spells

    def _plan_reads(self, intake: Intake) -> None:
        pipeline = intake.pipeline
        due = self._received + pipeline.next_decision - pipeline.count
        self._due = (due, max(pipeline.sample_of_step(1), 1))

    def _begin_stream(self, layout: Layout) -> None:
        self.layout, step_s = layout, self.subject.decoder.step_s
        if self._dark and self._dark.signal != self._signal():
            self._dark = None
        self._start_s = math.ceil(self._start_s / step_s - 1e-9) * step_s  # keeps `t` on the grid
        try:
            pipeline, state = start_pipeline(
                self.subject,
                layout,
                start_s=self._start_s,
                history_s=max(HISTORY_S, self.mode.history_s),
                from_kept=self._keeper is not None,
            )
        except (InputError, DecoderError) as error:
            # Only a live stream can come back with other channels. But a daemon that has been
            # running stays, so that a reload can mend the mistake.
            if self._is_first_start and not (self._live_source and isinstance(error, InputError)):
                raise
            self._faults.start(Fault("layout", error.cause, error.remedy))
            return
        self._is_first_start = False
        self._faults.end("layout", "The stream now fits the subject file.")
        methods, heard = present_methods(self.subject), self._reuse_dark(pipeline)
        self._recorder.begin(
            Header(self.subject, layout, state, self._start_s, methods=methods, heard=heard)
        )
        now_s = self._clock()
        controller = Controller(
            pipeline,
            self._safety,
            self.subject.listen_s,
            checks=self.subject.challenges,
            places=self.subject.places if self._frame_keeps_phase else None,
            reads_eeg=self.mode.reads_eeg,
        )
        on_decision = partial(self._decided, controller)
        places = [PLACES.index(self.subject.places[name]) for name in pipeline.targets]
        times = None if self.subject.source.driver == "file" else self._times
        lights = LightTracks(pipeline, self.frame_reports, places, times, self._recorder.add_event)
        self.intake = Intake(controller, self._faults, self._recorder, on_decision, lights, now_s)
        self.lines = LineWatch(self.subject, pipeline, self._faults, self._hooks.refresh_hz)
        self._plan_reads(self.intake)
        self._keep_s = now_s + _KEEP_EVERY_S
        reader = f"{self.subject.decoder.name} decoder" if self.mode.drives else self.mode.name
        names = ", ".join(pipeline.montage.names)
        log.info("Reading %s at %g Hz for the %s.", names, layout.rate_hz, reader)

    def _end_stream(self) -> None:
        if self.intake:
            self._safety.eeg_lost()
            self.intake.withdraw_faults()
            if self.lines:
                self.lines.withdraw()
            self._keep()
            self._start_s, self.intake = self.eeg_s, None
            self.decisions.clear()

    def _decided(self, controller: Controller, decision: Decision, now_s: float) -> None:
        decision = controller.follow(decision, now_s, self.mode.allows_checks)
        self._hooks.decided(decision)
        self.decisions.append(decision)
        self._fresh.append(decision)
        self._recorder.add_event(
            {"event": "decision", "sample": decision.sample} | decision.as_json()
        )

    def _advance_mode(self, intake: Intake, now_s: float) -> None:
        mode, before, fresh, self._fresh = self.mode, self.mode.display, self._fresh, []
        if mode.finished:
            return
        for event in mode.advance(intake.pipeline, intake.sample_at(now_s), fresh):
            self._recorder.add_event(event)
        if mode.display != before:
            self._hooks.wake_devices()
        if mode.finished:
            self._teach(intake, mode)
        if mode.finished and mode is self._first_mode:
            self._conclude()
            self._hooks.ended()
        elif mode.finished:
            self.end_mode()

    def _teach(self, intake: Intake, mode: Mode) -> None:
        """Only after the last cue is scored, so that no label reaches a scored decision."""
        subject, decoder, goes_on = (
            self.subject,
            intake.pipeline.decoder,
            mode is not self._first_mode,
        )
        if not (self._keeper and can_teach(subject, decoder.setup, mode.gazes)):
            return
        gazes, mode.gazes, before, self._superseded = mode.gazes, [], decoder.state(), intake

        def restart() -> None:
            if self.intake is intake:  # as a new run, whose header holds the state
                self.switch_subject(subject)

        def teach() -> None:
            self._save(subject, before | taught_state(subject, decoder.setup, gazes))
            log.info("The adaptive decoder has learned from the test's cues.")
            if goes_on:
                with contextlib.suppress(queue.Full):
                    self.deliver(restart)

        self._keeper.add(teach)

    def _keep(self) -> None:
        self._keep_s = self._clock() + _KEEP_EVERY_S
        is_current = self.intake is not self._superseded
        decoder = self.intake.pipeline.decoder if self.intake and is_current else None
        if self._keeper and decoder and decoder.learns_while_driving and self.decisions:
            try:
                self._keeper.add(partial(self._save, self.subject, decoder.state()))
            except DecoderError as error:
                cause = f"What the decoder has learned is not kept. {error.cause}"
                self._faults.start(Fault("learning", cause, error.remedy, stops=False))

    def _save(self, subject: Subject, state: NamedArrays) -> None:
        try:
            save_kept(subject, state)
        except OSError as error:
            cause = f"What the decoder has learned cannot be saved: {error.strerror}."
            self._faults.start(Fault("learning", cause, "Check the state folder.", stops=False))
        else:
            self._faults.end("learning", "What the decoder has learned is saved again.")
