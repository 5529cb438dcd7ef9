"""The control socket: one line of JSON in, one line of JSON out."""

import contextlib
import fcntl
import json
import logging
import os
import socket
import stat
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from bcid.common.paths import runtime_folder
from bcid.errors import BcidError
from bcid.live.requests.client import (
    NotRunning,
    TooLong,
    ask,
    find_sockets,
    read_line,
    short_address,
)

log = logging.getLogger(__name__)

Answerer = Callable[[Mapping[str, object]], Mapping[str, object]]
_LONGEST_REQUEST = 4096
_TIMEOUT_S = 1.0
_MOST_CLIENTS = 64


class AlreadyRunning(BcidError):
    def __init__(self, subject: str, pid: object) -> None:
        super().__init__(
            f"bcid is already running for {subject}, as process {pid}.",
            "Stop that one first. `bcid status` shows what it is doing.",
        )


@contextlib.contextmanager
def control_socket(subject: str, answer: Answerer) -> Iterator[Path]:
    """Serves in the background. Only one daemon at a time can hold a subject's socket."""
    path = _private_folder() / f"{subject}.sock"
    with (
        subject_lock(subject, path.with_suffix(".lock")),
        socket.socket(socket.AF_UNIX) as listener,
    ):
        _refuse_twin(subject, path)
        path.unlink(missing_ok=True)
        with short_address(path) as address:
            listener.bind(address)
        path.chmod(0o660)  # nobody can connect before listen()
        listener.listen(_MOST_CLIENTS)
        listener.settimeout(60)
        threading.Thread(target=_accept, args=(listener, answer), daemon=True).start()
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)
            listener.shutdown(socket.SHUT_RDWR)


def _private_folder() -> Path:
    folder = runtime_folder()
    folder.mkdir(mode=0o750, parents=True, exist_ok=True)
    about = folder.lstat()
    # The last resort is under /tmp, where another user could have made it first.
    if folder.parent == Path("/tmp") and (
        about.st_uid != os.geteuid() or stat.S_ISLNK(about.st_mode)
    ):
        raise BcidError(f"{folder} belongs to another user.", "Remove it, or set XDG_RUNTIME_DIR.")
    return folder


@contextlib.contextmanager
def subject_lock(subject: str, path: Path) -> Iterator[None]:
    """Held until the process ends, however it ends."""
    with path.open("a+") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.seek(0)
            raise AlreadyRunning(subject, lock.read(20) or "unknown") from None
        with contextlib.suppress(OSError):  # a full disk
            os.ftruncate(lock.fileno(), 0)
            os.write(lock.fileno(), str(os.getpid()).encode())
        yield


def _refuse_twin(subject: str, path: Path) -> None:
    # A service has its own folders, and so its own locks.
    for other in find_sockets(subject):
        if other != path and other.stem == subject:
            with contextlib.suppress(NotRunning):
                raise AlreadyRunning(subject, ask(other, {"command": "status"}).get("pid"))


def _accept(listener: socket.socket, answer: Answerer) -> None:
    # A thread for each client, so that one that stalls cannot hold up a pause.
    places = threading.Semaphore(_MOST_CLIENTS)

    def serve(link: socket.socket) -> None:
        try:
            with link, contextlib.suppress(OSError):
                reply = _reply(link, answer)
                link.settimeout(_TIMEOUT_S)
                link.sendall(json.dumps(reply).encode() + b"\n")
        finally:
            places.release()

    while listener.fileno() >= 0:
        if places.acquire(timeout=_TIMEOUT_S):
            try:
                threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()
            except OSError:
                places.release()
                threading.Event().wait(0.05)


def _drain(link: socket.socket) -> None:
    """To close with some of a request unread would cut its sender off from the reply."""
    deadline_s = time.monotonic() + _TIMEOUT_S
    link.settimeout(0.1)
    with contextlib.suppress(OSError):
        while time.monotonic() < deadline_s and link.recv(65536):
            pass


def _reply(link: socket.socket, answer: Answerer) -> Mapping[str, object]:
    try:
        request = json.loads(read_line(link, _LONGEST_REQUEST, _TIMEOUT_S))
    except TooLong:
        _drain(link)
        return {"error": f"The request is longer than the limit of {_LONGEST_REQUEST:,} bytes."}
    except TimeoutError:
        return {"error": f"No whole line came within {_TIMEOUT_S:g} s. End it with a line break."}
    except (ValueError, RecursionError):
        request = None
    if not isinstance(request, dict):
        return {"error": 'Send one line of JSON, such as {"command": "status"}.'}
    try:
        return answer(request)
    except BcidError as error:
        return {"error": str(error)}
