"""Limits on the dashboard's connections, which always leave a way in for a stop."""

import asyncio
import time

from aiohttp.web import RequestHandler

MOST_CLIENTS = 32
MOST_CONNECTIONS = 128
BACKLOG = 32  # so few are accepted at once that a newcomer is read before it is the oldest
SILENCE_S = 10.0
_PLACE_KEPT_S = 3.0


class Clients:
    """A connection becomes a client by showing the token, and stays one while it keeps asking."""

    def __init__(self) -> None:
        self._timers: dict[RequestHandler, asyncio.TimerHandle] = {}  # the longest silent first
        self._asked_s: dict[RequestHandler, float] = {}

    def connect(self, connection: RequestHandler) -> RequestHandler:
        """Never refuses, as the newcomer may bring a stop. The oldest stranger makes room."""
        if len(self._timers) >= MOST_CONNECTIONS:
            self._drop(next(other for other in self._timers if other not in self._asked_s))
        self._renew(connection)
        return connection

    def admit(self, connection: RequestHandler) -> bool:
        now_s = time.monotonic()
        self._asked_s = {
            other: asked_s
            for other, asked_s in self._asked_s.items()
            if other.transport and now_s - asked_s < _PLACE_KEPT_S
        }
        if connection not in self._asked_s and len(self._asked_s) >= MOST_CLIENTS:
            return False
        self._asked_s[connection] = now_s
        self._renew(connection)
        return True

    def drop_all(self) -> None:
        for connection in list(self._timers):
            self._drop(connection)

    def _renew(self, connection: RequestHandler) -> None:
        if timer := self._timers.pop(connection, None):
            timer.cancel()
        loop = asyncio.get_running_loop()
        self._timers[connection] = loop.call_later(SILENCE_S, self._drop, connection)

    def _drop(self, connection: RequestHandler) -> None:
        self._timers.pop(connection).cancel()
        self._asked_s.pop(connection, None)
        if connection.transport:
            connection.transport.abort()  # closing would wait for a stalled reader
