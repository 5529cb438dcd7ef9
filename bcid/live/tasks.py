"""Work that is done in steps: by a thread of its own, or in lockstep with a simulated clock."""

import logging
import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable

log = logging.getLogger(__name__)


class Task(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self._woken = threading.Event()
        self._stopping = False
        self._thread: threading.Thread | None = None

    @abstractmethod
    def step(self) -> float:
        """Do what is due, and return the seconds until more will be."""

    def finish(self) -> None:  # noqa: B027
        """Called once, after the last step."""

    @property
    def is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def wake(self) -> None:
        self._woken.set()

    def start(self, on_failure: Callable[[Exception], None]) -> None:
        # A daemon thread, so that a device call that hangs cannot keep the process alive.
        self._thread = threading.Thread(
            target=self._run, args=(on_failure,), name=self.name, daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self.wake()

    def join(self, timeout_s: float) -> None:
        if self._thread:
            self._thread.join(max(timeout_s, 0))

    def _run(self, on_failure: Callable[[Exception], None]) -> None:
        try:
            while not self._stopping:
                wait_s = self.step()
                if wait_s > 0 and self._woken.wait(wait_s):
                    self._woken.clear()
        except Exception as error:
            on_failure(error)
        finally:
            self.finish()


class Errands(Task):
    """Runs slow jobs in order, away from the decoder."""

    def __init__(self, name: str, most_waiting: int) -> None:
        super().__init__(name)
        self._jobs: queue.Queue[Callable[[], None]] = queue.Queue(most_waiting)
        self._has_dropped = False

    def add(self, job: Callable[[], None]) -> None:
        try:
            self._jobs.put_nowait(job)
        except queue.Full:
            if not self._has_dropped:
                log.warning("The %s is too slow, so some is left out.", self.name)
            self._has_dropped = True
        self.wake()

    def step(self) -> float:
        while not self._jobs.empty():
            self._jobs.get_nowait()()
        return 60.0

    def finish(self) -> None:
        try:
            self.step()
        except OSError as error:
            log.debug("The %s failed at the end: %s", self.name, error)
