"""Turns whatever another package's code raises into an error that names its file and line."""

import logging
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bcid.errors import BcidError

log = logging.getLogger(__name__)

_OUR_PACKAGES = ("bcid", "bcid_drivers")
_LONGEST_TEXT = 300


def foreign_packages(*modules: str) -> frozenset[str]:
    """The top-level packages of these modules, less our own."""
    return frozenset(map(_package, modules)).difference(_OUR_PACKAGES)


@dataclass(frozen=True)
class Blame:
    title: str  # such as "The snr decoder"
    packages: frozenset[str]  # its own code, as against the libraries that it calls

    @contextmanager
    def raised_as(
        self, kind: Callable[[str, str], BcidError], *allowed: type[Exception]
    ) -> Iterator[None]:
        """Only the `allowed` errors, and the user's Ctrl-C, pass as they are."""
        try:
            yield
        except allowed:
            raise
        except BaseException as error:  # or a thread would end without a word
            on_main_thread = threading.current_thread() is threading.main_thread()
            if isinstance(error, KeyboardInterrupt) and on_main_thread:
                raise
            log.debug("%s raised an error.", self.title, exc_info=True)
            raise kind(
                f"{self.title} has failed{self._place(error)}: {repr(error)[:_LONGEST_TEXT]}.",
                "Mend or reinstall it, or choose another. `bcid -v` shows the whole trace.",
            ) from error

    def _place(self, error: BaseException) -> str:
        """The last line of its own code that the error passed through, if any."""
        places = [
            f" in {Path(frame.f_code.co_filename).name}, line {line}"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if _package(frame.f_globals.get("__name__", "")) in self.packages
        ]
        return places[-1] if places else ""


def _package(module: str) -> str:
    return module.partition(".")[0]
