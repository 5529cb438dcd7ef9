"""The dashboard's port and thread. Whatever goes wrong here, the daemon drives on."""

import contextlib
import logging
import select
import socket
import threading
from collections.abc import Iterator
from ipaddress import ip_address

from bcid.live.requests.server import Answerer
from bcid.subject.model import DashboardSettings
from bcid.web.guard import Guard

log = logging.getLogger(__name__)

_LOOPBACK = "127.0.0.1"
# aiohttp loads once the devices have had a head start, while the first window of EEG fills.
_HEAD_START_S = 0.4
_EXIT_S = 0.15


@contextlib.contextmanager
def dashboard(settings: DashboardSettings, answer: Answerer) -> Iterator[str | None]:
    """Serves in the background, and gives the address with its token, or None if there is none."""
    listener = _listen(settings.host, settings.port) if settings.enabled else None
    if listener is None:
        yield None
        return
    guard = Guard(settings.host)
    address = f"{_origin(listener)}/?token={guard.token}"
    ending, ended = socket.socketpair()
    # A daemon thread, so that neither a slow import nor a client can hold up the exit.
    thread = threading.Thread(
        target=_serve, args=(listener, ended, guard, answer), name="dashboard", daemon=True
    )
    thread.start()
    try:
        yield address
    finally:
        ending.close()
        thread.join(_EXIT_S)


def _listen(host: str, port: int) -> socket.socket | None:
    problem = ""
    for place in dict.fromkeys([(host, port), (host, 0), (_LOOPBACK, port), (_LOOPBACK, 0)]):
        try:
            family, *_, address = socket.getaddrinfo(*place, type=socket.SOCK_STREAM)[0]
            listener = socket.create_server(address, family=family)
        except (OSError, ValueError) as error:
            reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            problem = problem or f"The dashboard cannot listen on {host}, port {port}: {reason}."
            continue
        if problem:
            log.warning("%s It uses %s instead.", problem, _origin(listener))
        if not ip_address(listener.getsockname()[0]).is_loopback:
            log.warning("The dashboard is open to the network, unencrypted. Keep its token secret.")
        return listener
    log.warning("%s bcid runs without it. Check the `dashboard` section.", problem)
    return None


def _origin(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": _LOOPBACK, "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _serve(listener: socket.socket, ended: socket.socket, guard: Guard, answer: Answerer) -> None:
    with listener, ended:
        try:
            if ended not in select.select([listener, ended], [], [], _HEAD_START_S)[0]:
                from bcid.web.routes import serve_until

                serve_until(ended, listener, guard, answer)
        except Exception as error:
            log.error("The dashboard has failed: %r. `bcid pause` still stops the robot.", error)
