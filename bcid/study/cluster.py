"""Runs tasks on a Dask cluster, whose workers may come and go."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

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
        staffed_s = time.monotonic()
        while time.monotonic() - staffed_s < WORKER_PATIENCE_S:
            try:
                return future.result(timeout=_POLL_S)
            except TimeoutError:
                if future.status == "error":
                    raise
                if self._client.nthreads(callback_timeout=WORKER_PATIENCE_S):
                    staffed_s = time.monotonic()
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
