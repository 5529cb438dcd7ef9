"""The faults in force. Each is logged once when it starts, and once when it ends."""

import logging
import math
import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict, dataclass

log = logging.getLogger(__name__)

_MOST_CAUSES = 5
_FLAPS_LOGGED = 10
_CALM_S = 10.0
_FLAPPING_LOGGED_EVERY_S = 60.0


@dataclass(frozen=True)
class Fault:
    kind: str
    cause: str
    remedy: str
    stops: bool = True  # false for a warning, under which driving goes on


class _Flapping:
    """A fault that comes and goes every few seconds would flood the log."""

    def __init__(self) -> None:
        self.is_quiet = False
        self._returns = 0
        self._started_s = self._logged_s = -math.inf

    def note_start(self, now_s: float) -> None:
        self._returns = self._returns + 1 if now_s - self._started_s < _CALM_S else 0
        self._started_s = now_s
        recently_logged = now_s - self._logged_s < _FLAPPING_LOGGED_EVERY_S
        self.is_quiet = self._returns >= _FLAPS_LOGGED and recently_logged
        self._logged_s = self._logged_s if self.is_quiet else now_s


class Faults:
    """Only reports: `Safety` is told separately, and first."""

    def __init__(
        self, record: Callable[[dict[str, object]], None], clock: Callable[[], float]
    ) -> None:
        self._record, self._clock = record, clock
        self._flapping: defaultdict[str, _Flapping] = defaultdict(_Flapping)
        self._lock = threading.Lock()
        self._active: dict[str, Fault] = {}
        self._causes: dict[str, set[str]] = {}

    def __contains__(self, kind: str) -> bool:
        return kind in self._active

    def active(self) -> list[Fault]:
        """Those that stop the robot come first."""
        with self._lock:
            return sorted(self._active.values(), key=lambda fault: not fault.stops)

    def start(self, fault: Fault, logs_changes: bool = True) -> None:
        """A fault that is in force already is logged again only if its cause is new."""
        with self._lock:
            flapping = self._flapping[fault.kind]
            if fault.kind not in self._active:
                flapping.note_start(self._clock())
            self._active[fault.kind] = fault
            logged = self._causes.setdefault(fault.kind, set())
            if fault.cause in logged or len(logged) >= (_MOST_CAUSES if logs_changes else 1):
                return
            logged.add(fault.cause)
        self._record({"event": "fault", **asdict(fault)})
        log.log(
            logging.DEBUG if flapping.is_quiet else logging.WARNING,
            "%s %s",
            fault.cause,
            fault.remedy,
        )

    def end(self, kind: str, news: str) -> None:
        with self._lock:
            if self._active.pop(kind, None) is None:
                return
            del self._causes[kind]
            is_quiet = self._flapping[kind].is_quiet
        self._record({"event": "fault_end", "kind": kind})
        log.log(logging.DEBUG if is_quiet else logging.INFO, "%s", news)
