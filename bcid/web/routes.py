"""HTTP: the page's files, and the control socket's commands under /api."""

import asyncio
import contextlib
import json
import logging
import socket
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from http import HTTPStatus
from pathlib import Path

from aiohttp import web

from bcid.errors import BcidError, InputError
from bcid.live.requests.answers import ACTIONS
from bcid.live.requests.server import Answerer
from bcid.live.status.signal_view import FRESH_S
from bcid.web.clients import BACKLOG, Clients
from bcid.web.guard import Guard

log = logging.getLogger(__name__)

LONGEST_BODY = 4096
_BODY_S = 2.0
_READ_GAP_S = 0.004  # between any two reads, so that eager clients cannot crowd out the decoder
_READS = ("status", "signal")
_PAGE = Path(__file__).with_name("page")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "bcid",
}
_ADDRESS = "Use the address that `bcid status` gives."


class _Refusal(BcidError):
    def __init__(self, status: HTTPStatus, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.status = status


def serve_until(
    ended: socket.socket, listener: socket.socket, guard: Guard, answer: Answerer
) -> None:
    """Returns once the far end of `ended` is closed."""

    async def serve() -> None:
        loop, clients = asyncio.get_running_loop(), Clients()
        # aiohttp would log a malformed request with a traceback, and perhaps with its token.
        quiet = logging.Logger("quiet", logging.CRITICAL)
        http = web.Server(
            _Routes(guard, answer, clients).handle,
            logger=quiet,
            access_log=None,
            auto_decompress=False,
            lingering_time=1.0,
        )
        server = await loop.create_server(
            lambda: clients.connect(http()), sock=listener, backlog=BACKLOG
        )
        ended.setblocking(False)
        await loop.sock_recv(ended, 1)
        server.close()
        clients.drop_all()

    asyncio.run(serve())


class _Routes:
    def __init__(self, guard: Guard, answer: Answerer, clients: Clients) -> None:
        self._guard, self._answer, self._clients = guard, answer, clients
        self._files = {
            f"/{path.name}".removesuffix("index.html"): (path.read_bytes(), _TYPES[path.suffix])
            for path in _PAGE.iterdir()
            if path.suffix in _TYPES
        }
        self._files["/stimulus"] = self._files.pop("/stimulus.html")
        self._turn = asyncio.Lock()
        self._signal, self._signal_until_s = b"", 0.0

    async def handle(self, request: web.BaseRequest) -> web.Response:
        status, headers = HTTPStatus.OK, _HEADERS
        try:
            body, kind = await self._route(request)
        except Exception as error:
            status, text = _explain(error)
            if status == HTTPStatus.UNAUTHORIZED:
                headers = headers | {"WWW-Authenticate": "Bearer"}
            if request.path.startswith("/api/"):
                body, kind = _encode({"error": text}), "application/json"
            else:
                body, kind = text.encode(), "text/plain"
        return web.Response(
            body=body, status=status, headers=headers, content_type=kind, charset="utf-8"
        )

    async def _route(self, request: web.BaseRequest) -> tuple[bytes, str]:
        self._check_sender(request)
        file = self._files.get(request.path) if request.method in ("GET", "HEAD") else None
        # Scripts and styles hold no data, and a browser sends no token for them.
        if file is None or file[1] == "text/html":
            self._check_token(request)
        if file:
            return file
        command = request.path.removeprefix("/api/")
        if command not in ACTIONS:
            raise _Refusal(
                HTTPStatus.NOT_FOUND, "That is not a command.", f"Use /api/{'|'.join(ACTIONS)}."
            )
        if request.method != "POST" and not (request.method == "GET" and command in _READS):
            raise _Refusal(HTTPStatus.METHOD_NOT_ALLOWED, "That method is wrong.", "Use POST.")
        return await self._run_command(command, request), "application/json"

    def _check_sender(self, request: web.BaseRequest) -> None:
        host, local = request.headers.get("Host", ""), request.get_extra_info("sockname")
        if not local or not self._guard.is_own_host(host, local[0]):
            raise _Refusal(HTTPStatus.FORBIDDEN, "That Host is not this machine.", _ADDRESS)
        if not self._guard.is_own_origin(request.headers.get("Origin"), host):
            raise _Refusal(HTTPStatus.FORBIDDEN, "Other sites may not use bcid.", _ADDRESS)

    def _check_token(self, request: web.BaseRequest) -> None:
        authorization = request.headers.get("Authorization", "")
        if not self._guard.knows(authorization, request.query.get("token", "")):
            cause = "The token is missing or wrong. It changes whenever bcid starts."
            raise _Refusal(HTTPStatus.UNAUTHORIZED, cause, _ADDRESS)

    async def _run_command(self, command: str, request: web.BaseRequest) -> bytes:
        arguments: dict[str, object] = {}
        if command != "pause":  # a stop waits for no place, and for no body
            if not self._clients.admit(request.protocol):
                cause = "Too many clients are connected."
                raise _Refusal(HTTPStatus.SERVICE_UNAVAILABLE, cause, "Close one of them.")
            arguments = await _arguments(request)
        if command in _READS:
            return await self._read(command)
        if command == "screen":  # the robot stops if this is late, so it skips the queue
            return _encode(self._answer(arguments | {"command": command}))
        reply = await self._answer_aside(arguments | {"command": command})
        self._signal_until_s = 0.0
        return _encode(reply)

    async def _read(self, command: str) -> bytes:
        async with self._turn:
            await asyncio.sleep(_READ_GAP_S)
        if command == "status":
            return _encode(self._answer({"command": command}))
        if time.monotonic() >= self._signal_until_s:
            self._signal = _encode(self._answer({"command": command}))
            self._signal_until_s = time.monotonic() + FRESH_S
        return self._signal

    async def _answer_aside(self, request: Mapping[str, object]) -> Mapping[str, object]:
        """A command may wait for the disk, and must hold up neither a stop nor the exit. An
        executor's threads would do both."""
        reply: Future[Mapping[str, object]] = Future()
        reply.set_running_or_notify_cancel()

        def work() -> None:
            try:
                reply.set_result(self._answer(request))
            except Exception as error:
                reply.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return await asyncio.wrap_future(reply)


async def _arguments(request: web.BaseRequest) -> dict[str, object]:
    body, arguments = b"", None
    with contextlib.suppress(ValueError, RecursionError, OSError, web.RequestPayloadError):
        async with asyncio.timeout(_BODY_S):
            while part := await request.content.read(LONGEST_BODY):
                body += part
                if len(body) > LONGEST_BODY:
                    status, remedy = HTTPStatus(413), f"Send at most {LONGEST_BODY} bytes."
                    raise _Refusal(status, "The request is too large.", remedy)
        arguments = json.loads(body or b"{}")
    if not isinstance(arguments, dict):
        raise InputError("The body is not a JSON object.", 'Send one such as {"gaze": "left"}.')
    return arguments


def _explain(error: Exception) -> tuple[HTTPStatus, str]:
    if isinstance(error, _Refusal):
        return error.status, str(error)
    if isinstance(error, InputError):
        return HTTPStatus.BAD_REQUEST, str(error)
    if isinstance(error, BcidError):
        return HTTPStatus.SERVICE_UNAVAILABLE, str(error)
    log.debug("A request to the dashboard failed.", exc_info=error)
    return HTTPStatus.INTERNAL_SERVER_ERROR, f"bcid failed to answer: {error!r}."


def _encode(reply: Mapping[str, object]) -> bytes:
    return json.dumps(reply, separators=(",", ":")).encode()
