"""Runs tasks in local processes through joblib, or on a Dask cluster."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from bcid.errors import BcidError, InputError

Result = TypeVar("Result")

WORKER_PATIENCE_S = 60.0
_CONNECT_TIMEOUT_S = 15.0
_POLL_S = 0.5


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
        """The results in order. Dask gives a lost worker's tasks to the others."""
        try:
            for future in [self._client.submit(task, pure=False) for task in tasks]:
                yield self._result(future)
        except BcidError:
            raise
        except Exception as error:  # Dask's own errors share no base, and a task's comes as it is
            raise BcidError(
                f"The Dask cluster at {self._address} has failed: {error!r}.",
                "Check that its scheduler runs, and that each worker has this version of bcid.",
            ) from error

    def _result(self, future: Any) -> Any:
        had_worker_s = time.monotonic()
        while time.monotonic() - had_worker_s < WORKER_PATIENCE_S:
            try:
                return future.result(timeout=_POLL_S)
            except TimeoutError:
                if future.status == "error":
                    raise
                if self._client.nthreads(callback_timeout=WORKER_PATIENCE_S):
                    had_worker_s = time.monotonic()
        raise BcidError(
            f"The Dask cluster at {self._address} has had no worker for {WORKER_PATIENCE_S:g} s.",
            f"Start one with `dask worker {self._address}`, and try again.",
        )


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask.", "Run `pip install distributed`.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks, then raises
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask cluster answers at {address}: {error}") from None
    with client:
        yield Cluster(client, address)


def run_tasks(tasks: Sequence[Callable[[], Result]], jobs: int | Cluster) -> Iterable[Result]:
    """The results in order. `jobs` is a count of processes, where -1 is one for each core."""
    if isinstance(jobs, Cluster):
        return jobs.run([partial(_on_one_thread, task) for task in tasks])
    with _starting_workers():
        parallel = Parallel(jobs, return_as="generator")
        results: Iterable[Result] = parallel(delayed(_on_one_thread)(task) for task in tasks)
    return results


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Workers inherit an ignored SIGINT, or Ctrl-C would print a traceback from each."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _on_one_thread(task: Callable[[], Result]) -> Result:
    with threadpool_limits(1):
        return task()
