"""Records in the background, so that no disk can delay a decision."""

import errno
import logging
import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

from bcid.common.arrays import Floats
from bcid.live.modes.saved_result import ModeResult
from bcid.live.status.faults import Fault, Faults
from bcid.live.tasks import Task
from bcid.recording.own.header import Event, Header
from bcid.recording.own.write import RunWriter
from bcid.subject.model import Subject

log = logging.getLogger(__name__)

_FLUSH_S = 0.4
_RETRY_S = 30.0
_MOST_WAITING_BYTES = 64_000_000
_MOST_WAITING_EVENTS = 50_000
_MOST_EARLY_EVENTS = 100


class Recorder(Task):
    def __init__(
        self,
        subject: Subject,
        clock: Callable[[], float],
        conditions: Mapping[str, str],
        simulated: bool,
    ) -> None:
        super().__init__("recorder")
        self.conditions, self.simulated = dict(conditions), simulated
        self.faults = Faults(self.add_event, clock)
        self._enabled, self._clock = subject.recording.enabled, clock
        self._waiting: deque[Header | tuple[int, Floats] | Event | ModeResult] = deque()
        self._early: deque[Event] = deque(maxlen=_MOST_EARLY_EVENTS)  # from before any EEG
        self._frame: Event | None = None
        self._writer: RunWriter | None = None
        self._header: Header | None = None
        self._count: int | None = None
        self._added_bytes = self._taken_bytes = 0
        self._retry_s = -math.inf

    @property
    def path(self) -> str | None:
        """The file that is being written."""
        path = self._writer.path if self._writer else None
        return str(path) if path else None

    def begin(self, header: Header) -> None:
        """What follows belongs to a new recording."""
        if self._enabled:
            self._waiting.append(
                replace(header, conditions=self.conditions, simulated=self.simulated)
            )
            self._count = 0
            while self._early:
                self.add_event(self._early.popleft())

    def add_eeg(self, eeg: Floats) -> None:
        """Take (all of the stream's channels, samples), which must not change afterwards."""
        if self._count is None or not eeg.shape[1]:
            return
        # EEG is dropped long before events are, so that what is kept replays exactly.
        waiting_bytes = self._added_bytes - self._taken_bytes
        if waiting_bytes < _MOST_WAITING_BYTES and len(self._waiting) < _MOST_WAITING_EVENTS / 2:
            self._added_bytes += eeg.nbytes
            self._waiting.append((self._count, eeg))
        self._count += eeg.shape[1]

    def add_event(self, event: Event) -> None:
        """From any thread. Unless it names its sample, it falls before the next one."""
        if self._count is None:
            self._early.append(event)
        elif len(self._waiting) < _MOST_WAITING_EVENTS:
            self._waiting.append({"sample": self._count, **event})

    def add_frame(self, driver: str, details: dict[str, float]) -> None:
        """What a frame has measured of itself. Each later file has it too."""
        if details:
            self._frame = {"event": "frame", "driver": driver, **details}
            self.add_event(self._frame)

    def add_result(self, result: ModeResult) -> None:
        if self._enabled:
            self._waiting.append(result)

    def step(self) -> float:
        for _ in range(len(self._waiting)):
            item = self._waiting.popleft()
            if isinstance(item, Header):
                self._close()
                self._writer, self._header = RunWriter(item), item
            elif isinstance(item, ModeResult):
                self._save(item)
            elif isinstance(item, tuple) and self._writer:
                self._taken_bytes += item[1].nbytes
                if not self._writer.follows_on(item[0]):
                    log.warning("The disk is too slow, so the recording has a hole.")
                    self._flush()
                self._writer.add_eeg(*item)
            elif isinstance(item, dict) and self._writer:
                self._writer.add_event(item)
        self._flush()
        return _FLUSH_S

    def finish(self) -> None:
        self.step()
        self._close()

    def _save(self, result: ModeResult) -> None:
        if not (self._writer and self._header):
            return
        self._flush()
        try:
            path = result.save(self._writer.folder, self._writer.name, self._header)
        except OSError as error:
            log.warning(
                "The result cannot be saved in %s: %s.", self._writer.folder, error.strerror
            )
        else:
            log.info("The result is saved as %s", path)

    def _flush(self) -> None:
        if self._writer is None:
            return
        if self._clock() < self._retry_s:
            self._writer.discard()
            return
        path_before = self._writer.path
        try:
            self._writer.flush()
        except OSError as error:
            self._retry_s = self._clock() + _RETRY_S
            cause = f"Recording has stopped: {error.strerror} in {self._writer.folder}."
            is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            fix = "Make room there" if is_full else "Let this user write there"
            remedy = f"{fix}, or set recording.folder. What was written is kept."
            self.faults.start(Fault("recording", cause, remedy, stops=False))
        else:
            if self._frame and self._writer.path not in (path_before, None):
                self.add_event(self._frame)
            if self._writer.path:
                self.faults.end("recording", f"Recording goes on in {self._writer.path}.")

    def _close(self) -> None:
        self._flush()
        if self._writer:
            self._writer.close()
