"""Loads and configures pylsl. liblsl reads its configuration only once in a process."""

import contextlib
import importlib.util
import os
import re
import threading
from pathlib import Path
from typing import Any, Literal

from bcid.errors import DeviceError

Scope = Literal["machine", "network"]

# No comments and no empty values: liblsl multicasts if it dislikes anything here.
_QUIET = "[log]\nlevel = -3\n"
_LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


class _Library:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wanted: Scope = "network"
        self._applied: Scope | None = None

    def expect(self, scope: Scope) -> None:
        """If any driver wants loopback only, all get it, whichever opens first."""
        if scope == "machine":
            self._wanted = scope

    def load(self, scope: Scope) -> Any:
        try:
            pylsl = _import_pylsl()
        except (ImportError, RuntimeError, OSError) as error:
            raise DeviceError(
                f"pylsl does not load: {str(error).strip().splitlines()[0]}",
                "Run `pip install mne-lsl`, whose liblsl bcid then uses. Where that has no wheel, "
                "build liblsl 1.17.7 or later and set PYLSL_LIB to its path.",
            ) from error
        with self._lock:
            if self._applied is None:
                _configure(pylsl, self._wanted)
                self._applied = self._wanted
        if scope == "machine" and self._applied != scope:
            raise DeviceError("LSL's scope cannot change while bcid runs.", "Restart bcid.")
        return pylsl


def _import_pylsl() -> Any:
    """Its wheel holds liblsl only for x86-64 with a recent libc. That of mne-lsl can stand in."""
    if not _bundled("pylsl") and (stand_in := _bundled("mne_lsl")):
        os.environ.setdefault("PYLSL_LIB", str(stand_in))
    import pylsl

    return pylsl


def _bundled(package: str) -> Path | None:
    """The liblsl in a package, which is not imported."""
    spec = importlib.util.find_spec(package)
    folders = (spec and spec.submodule_search_locations) or ()
    return next((path for folder in folders for path in Path(folder).rglob("*lsl*.so*")), None)


def _configure(pylsl: Any, scope: Scope) -> None:
    own = _users_config()
    try:
        if scope == "machine":
            lab_id = re.search(r"^SessionID *= *(\S+)", own or "", re.MULTILINE)
            kept = f"SessionID = {lab_id[1]}\n" if lab_id else ""
            pylsl.set_config_content(_LOOPBACK + kept + _QUIET)
        elif own is None:
            pylsl.set_config_content(_QUIET)
    except (AttributeError, NotImplementedError, RuntimeError) as error:
        if scope == "machine":
            raise DeviceError(
                "This liblsl is too old for `scope: machine`.", "Install 1.17.7 or later."
            ) from error


def _users_config() -> str | None:
    places = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    for place in (os.environ.get("LSLAPICFG", ""), *places):
        with contextlib.suppress(OSError, RuntimeError):
            return Path(place).expanduser().read_text(errors="replace")
    return None


LIBRARY = _Library()
