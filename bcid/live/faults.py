"""The faults in force. Each is logged once when it starts, and once when it ends."""

import logging
import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass

log = logging.getLogger(__name__)

_MOST_CAUSES = 5


@dataclass(frozen=True)
class Fault:
    kind: str
    cause: str
    remedy: str
    stops: bool = True  # false for a warning, under which driving goes on


class Faults:
    """Only reports: `Safety` is told separately, and first."""

    def __init__(self, record: Callable[[dict[str, object]], None]) -> None:
        self._record = record
        self._lock = threading.Lock()
        self._active: dict[str, Fault] = {}
        self._causes: dict[str, set[str]] = {}

    def __contains__(self, kind: str) -> bool:
        return kind in self._active

    def active(self) -> list[Fault]:
        """Those that stop the robot come first."""
        with self._lock:
            return sorted(self._active.values(), key=lambda fault: not fault.stops)

    def start(self, fault: Fault) -> None:
        """A fault that is in force already is logged again only if its cause is new."""
        with self._lock:
            self._active[fault.kind] = fault
            logged = self._causes.setdefault(fault.kind, set())
            if fault.cause in logged or len(logged) >= _MOST_CAUSES:
                return
            logged.add(fault.cause)
        self._record({"event": "fault", **asdict(fault)})
        log.warning("%s %s", fault.cause, fault.remedy)

    def end(self, kind: str, news: str) -> None:
        with self._lock:
            if self._active.pop(kind, None) is None:
                return
            del self._causes[kind]
        self._record({"event": "fault_end", "kind": kind})
        log.info("%s", news)
