"""Who may talk to the dashboard."""

import re
import secrets
import socket
from ipaddress import ip_address

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::[0-9]{1,5})?")


class Guard:
    def __init__(self, configured_host: str) -> None:
        self.token = secrets.token_urlsafe(24)
        self._names = {"localhost", "127.0.0.1", "::1", configured_host.lower()}
        machine = socket.gethostname().lower()
        self._network_names = {machine, f"{machine.partition('.')[0]}.local"}

    def is_own_host(self, host: str, local_address: str) -> bool:
        """Another site's name can be made to point here, so only this machine's names pass.

        `local_address` is where the request arrived. Any port passes, for the sake of tunnels.
        """
        parts = _HOST.fullmatch(host.lower())
        if parts is None:
            return False
        name = parts[1] or parts[2]
        if name in self._names or name == local_address:
            return True
        return name in self._network_names and not ip_address(local_address).is_loopback

    @staticmethod
    def is_own_origin(origin: str | None, host: str) -> bool:
        """A script sends no Origin, and nor does a browser that reads from the page's own."""
        return origin is None or origin.lower() == f"http://{host.lower()}"

    def knows(self, authorization: str, query_token: str) -> bool:
        scheme, _, bearer = authorization.partition(" ")
        offered = bearer.strip() if scheme.lower() == "bearer" else query_token
        return offered.isascii() and secrets.compare_digest(offered, self.token)
