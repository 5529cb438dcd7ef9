"""The process around a rig: signals, reloading, systemd and the operator's pause."""

import gc
import logging
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace

from bcid.errors import BcidError, InputError
from bcid.live.modes.mode import Mode
from bcid.live.notify import Notifier
from bcid.live.pause import BY_OPERATOR, PauseFiles
from bcid.live.rig import Rig, Wiring
from bcid.live.status.describe import Status, describe
from bcid.live.status.faults import Fault
from bcid.live.status.stimulus import stimulus_address
from bcid.pipeline.pipeline import Decision
from bcid.ports import Scene, Screen
from bcid.subject.devices import Devices
from bcid.subject.model import Subject
from bcid.subject.start import start_pipeline, try_plug_in

log = logging.getLogger(__name__)

_TICK_S = 0.125
_STUCK_TICKS = 12  # counted, not timed, so that a suspended process blames no decoder
_SWITCH_INTERVAL_S = 0.001  # how long another thread can keep a decision waiting
_STOP, _RELOAD = "stop", "reload"


@dataclass(frozen=True)
class Options:
    make_mode: Callable[[Subject], Mode] = Mode
    reload: Callable[[], Subject] | None = None
    on_decision: Callable[[Decision], None] = lambda decision: None
    keeps_state: bool = True  # the pause, and what the decoder learns
    as_service: bool = False
    eeg_limit_s: float = float("inf")
    conditions: Mapping[str, str] = field(default_factory=dict)


class Daemon:
    def __init__(self, subject: Subject, options: Options) -> None:
        """Opens nothing. Raises `InputError` if the subject file is not fit to run."""
        self.dashboard_url: str | None = None
        self._options = options
        self._lock = threading.Lock()
        self._pause_files = (
            PauseFiles(subject.subject, options.as_service) if options.keeps_state else None
        )
        waits = options.as_service and not subject.autostart
        self._pause_reason = self._pause_files.reason(waits) if self._pause_files else None
        # A signal handler may put into a SimpleQueue. Only signals and failures fill it.
        self._requests: queue.SimpleQueue[str | Exception] = queue.SimpleQueue()
        self._wiring = Wiring(
            self._decided, self.stop, options.keeps_state, conditions=options.conditions
        )
        self._notifier = Notifier()
        self._reloading: Future[Rig] | None = None
        self._reload_is_due = False
        self.rig = self._build(subject)

    @property
    def stimulus_url(self) -> str | None:
        has_screen = isinstance(self.rig.devices.frame, Screen)
        return stimulus_address(self.dashboard_url) if self.dashboard_url and has_screen else None

    def status(self) -> Status:
        unsaved = self._pause_files.unsaved if self._pause_files else None
        extras = {
            "pid": os.getpid(),
            "dashboard": self.dashboard_url,
            "stimulus": self.stimulus_url,
            "unsaved_pause": asdict(unsaved) if unsaved else None,
        }
        reason = self._pause_reason
        if reason and unsaved:
            reason = f"{reason} {unsaved.warning}"
        return describe(self.rig, reason) | extras

    def pause(self) -> None:
        self.rig.safety.pause()  # at once, whoever holds the lock
        self.rig.wake()
        with self._lock:
            was, self._pause_reason = self._pause_reason, BY_OPERATOR
            if not was:
                self.rig.pause()
            if self._pause_files:
                self._pause_files.pause()
        if was != BY_OPERATOR:
            log.info("%s", BY_OPERATOR)

    def resume(self) -> None:
        with self._lock:
            if self._pause_files:
                self._pause_files.resume()
            was, self._pause_reason = self._pause_reason, None
            if was:
                self.rig.resume()
        if was:
            log.info("Resumed.")

    def stop(self) -> None:
        self._requests.put(_STOP)

    def run(self, on_tick: Callable[[], None] = lambda: None) -> None:
        """Serve until stopped. `on_tick` is called eight times a second."""
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        gc.freeze()  # scanning all that was imported would stall a decision, and slow the exit
        with self._signals():
            self.rig.start(self._requests.put)
            try:
                if self._pause_reason:
                    log.info("%s %s", self._pause_reason, self.status()["remedy"])
                self._save_pause_again()
                self._notifier.send("READY=1")
                self._supervise(on_tick)
            finally:
                self._notifier.send("STOPPING=1")
                self.rig.stop()
                self._save_pause_again()

    def _save_pause_again(self) -> None:
        """A state folder that refused the pause may take it by now."""
        with self._lock:
            if self._pause_files and self._pause_reason == BY_OPERATOR:
                self._pause_files.pause()

    def _supervise(self, on_tick: Callable[[], None]) -> None:
        stepped_s, idle_ticks = None, 0
        while self.rig.engine.eeg_s < self._options.eeg_limit_s:
            try:
                request = self._requests.get(timeout=_TICK_S)
            except queue.Empty:
                request = ""
            if isinstance(request, Exception):
                raise request
            if request == _STOP:
                return
            self._reload_is_due |= request == _RELOAD
            if self._reloading and self._reloading.done():
                self._end_reload(self._reloading)
            if self._reload_is_due and not self._reloading:
                self._begin_reload()
            if stepped_s != (stepped_s := self.rig.engine.stepped_s):
                self._notifier.feed_watchdog()
                self.rig.faults.end("decoder", "The decoder answers again.")
                idle_ticks = 0
            elif (idle_ticks := idle_ticks + 1) == _STUCK_TICKS:
                self.rig.faults.start(_stuck(self.rig.subject.decoder.name))
            if self._notifier.is_heard:
                self._notifier.status("{text} {remedy}".format_map(self.status()))
            on_tick()

    def _build(self, subject: Subject, earlier: Devices | None = None) -> Rig:
        wiring, mode = replace(self._wiring, scene=Scene()), self._options.make_mode(subject)
        return Rig(subject, mode, wiring, bool(self._pause_reason), earlier)

    def _decided(self, decision: Decision) -> None:
        if decision.t <= self._options.eeg_limit_s:
            self._options.on_decision(decision)

    def _begin_reload(self) -> None:
        """On a thread of its own, as a slow import or driver must not starve the watchdog."""
        self._reload_is_due = False
        if (load := self._options.reload) is None:
            return
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        built = self._reloading = Future[Rig]()

        def build() -> None:
            try:
                subject = load()
                if subject.subject != self.rig.subject.subject:
                    raise InputError("A reload cannot change `subject`.", "Restart bcid for that.")
                rig = self._build(subject, self.rig.devices)
                self._check_stream(rig)
                built.set_result(rig)
            except Exception as error:
                built.set_exception(error)

        threading.Thread(target=build, name="reload", daemon=True).start()

    def _end_reload(self, built: Future[Rig]) -> None:
        self._reloading = None
        try:
            rig = built.result()
            if (running := self.rig.engine.mode.name) != Mode.name:
                raise InputError(f"A {running} is running.", "Reload after its end.")
            if rig.subject.dashboard != self.rig.subject.dashboard:
                log.warning("The `dashboard` section takes effect at the next start.")
            self._replace(rig)
            log.info("The subject file is reloaded.")
        except BcidError as error:
            log.error("The changed subject file is refused, and the old one stays. %s", error)
        self._notifier.send("READY=1")

    def _check_stream(self, rig: Rig) -> None:
        """Raises if the new subject file does not fit the stream that it will get."""
        engine, source = self.rig.engine, rig.devices.source
        if source and engine.layout and rig.subject.source == engine.subject.source:
            expected = None if source is self.rig.devices.source else source.expected_layout()
            start_pipeline(rig.subject, expected or engine.layout)
        elif source:
            try_plug_in(rig.subject, source.expected_layout() or engine.layout)

    def _replace(self, rig: Rig) -> None:
        rig.succeed(self.rig)
        self.rig.stop()
        rig.engine.continue_from(self.rig.engine)
        with self._lock:
            if self._pause_reason:
                rig.safety.pause()
            else:
                rig.safety.resume(rig.clock())
            self.rig = rig
        rig.start(self._requests.put)

    @contextmanager
    def _signals(self) -> Iterator[None]:
        def handle(number: int, _: object) -> None:
            # SIGHUP also comes when the terminal closes, and the operator has gone with it.
            reloads = number == signal.SIGHUP and (_has_terminal() or not needs_terminal)
            if not reloads:
                self.rig.safety.end()
            self._requests.put(_RELOAD if reloads else _STOP)

        under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        needs_terminal = _has_terminal() and not under_nohup
        on_main_thread = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if on_main_thread else ()
        before = {number: signal.signal(number, handle) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


def _stuck(decoder: str) -> Fault:
    """It only explains: `Safety` has stopped the robot by itself, for want of fresh news."""
    return Fault(
        "decoder",
        f"The {decoder} decoder does not answer, so the robot stands still.",
        "If it stays so, stop bcid, and mend the decoder or choose another.",
    )


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return any(map(os.isatty, range(3)))
    return True
