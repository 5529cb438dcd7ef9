"""Reads a subject file, and reports all of its mistakes at once."""

import contextlib
import logging
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from bcid.common.settings import Section
from bcid.decoders.base import DecoderSettings
from bcid.decoders.registry import DECODER_NAMES, DEFAULT_DECODER, decoder_class, decoder_names
from bcid.errors import InputError
from bcid.ports import DriverSettings
from bcid.subject.checks import DECODING_CHECKS, DEVICE_CHECKS
from bcid.subject.document import Document, read_text
from bcid.subject.drivers import NONE, Kind, driver_class, driver_names
from bcid.subject.model import FrameSection, Subject
from bcid.subject.problems import Problem, explain, suggestion
from bcid.subject.targets import Target

log = logging.getLogger(__name__)
AnySection = TypeVar("AnySection", bound=Section)

# These stand in for required keys that are wrong, so that the other keys can still be checked.
_STAND_INS: dict[str, object] = {"subject": "x", "channels": [1], "targets": {"left": 2, "stop": 9}}
_FRAME_KEYS = ("driver", "listen_s", "challenges")


class AbsentDecoder(DecoderSettings):
    """Stands in a recording for a plug-in that is not installed here, or not as it was."""


def load_subject(path: Path, devices: bool = True) -> Subject:
    """Warnings are logged. With `devices` false, no driver is loaded or checked."""
    return parse_subject(read_text(path), path, devices)


def parse_subject(text: str, path: Path, devices: bool = True) -> Subject:
    """The same for `text`, as if `path` held it."""
    document = Document(text, str(path))
    reader = _Reader(path.absolute().parent, devices)
    subject = reader.read(document.values)
    problems = sorted(document.problems + reader.problems, key=lambda p: document.line(p.path))
    for problem in problems:
        if problem.is_warning:
            log.warning("%s", document.describe(problem))
    mistakes = [document.describe(problem) for problem in problems if not problem.is_warning]
    if len(mistakes) > 1:
        raise InputError("\n  ".join([f"{path} has {len(mistakes)} mistakes.", *mistakes]))
    if mistakes:
        raise InputError(mistakes[0])
    return subject


def restore_subject(values: Mapping[str, object]) -> Subject:
    """From the values that a recording keeps. They were checked when it was made."""
    reader = _Reader(Path(), devices=False)
    subject = reader.read({**values, "decoder": _recorded_decoder(values.get("decoder", {}))})
    if reader.spoilt:
        raise InputError(
            f"Its settings for {', '.join(sorted(reader.spoilt))} are unknown here.",
            "Upgrade bcid.",
        )
    return subject


def _recorded_decoder(section: object) -> object:
    """A recording opens whether or not the package of its decoder is there."""
    if not isinstance(section, dict) or section.get("name", DEFAULT_DECODER) in DECODER_NAMES:
        return section
    try:
        decoder_class(section["name"]).Settings.model_validate(section, context={"folder": Path()})
    except (InputError, ValidationError):
        return AbsentDecoder(**{key: section[key] for key in AbsentDecoder.model_fields})
    return section


class _Reader:
    def __init__(self, folder: Path, devices: bool) -> None:
        self.problems: list[Problem] = []
        self.spoilt: set[str] = set()  # top-level keys with a mistake
        self._folder, self._devices = folder, devices

    def read(self, written: Mapping[str, object]) -> Subject:
        values = dict(written)
        values["decoder"] = self._decoder(values.get("decoder", {}))
        for kind in get_args(Kind):
            values[kind] = self._device(kind, values.get(kind, NONE))
        if not self._devices:
            values["frame"] = self._frame_wait(written)
        values = {key: value for key, value in values.items() if value is not None}
        subject = self._validated(Subject, values, ())
        self.spoilt = {str(problem.path[0]) for problem in self.problems}
        if subject is None:
            sound = {key: value for key, value in values.items() if key not in self.spoilt}
            subject = Subject.model_validate(_STAND_INS | sound, context={"folder": self._folder})
        checks = DECODING_CHECKS | (DEVICE_CHECKS if self._devices else {})
        for check, needs in checks.items():
            if not needs & self.spoilt:
                self.problems += check(subject)
        return subject

    def _decoder(self, section: object) -> Section | None:
        if isinstance(section, AbsentDecoder):
            return section
        values = self._named("decoder", section, "name", decoder_names(), DEFAULT_DECODER)
        if values is None:
            return None
        return self._validated(decoder_class(values["name"]).Settings, values, ("decoder",))

    def _device(self, kind: Kind, section: object) -> Section | None:
        if not self._devices:
            return None
        values = self._named(kind, section, "driver", (*driver_names(kind), NONE), None)
        if values is None:
            return None
        if values["driver"] == NONE:  # its other keys may stay, for when the device is back
            return DriverSettings(driver=NONE)
        model = driver_class(kind, values["driver"]).Settings
        return self._validated(_as_frame(model) if kind == "frame" else model, values, (kind,))

    def _frame_wait(self, written: Mapping[str, object]) -> Section | None:
        """All that `replay --unseen` needs of a frame. A file with no source gets the usual one."""
        section = written.get("frame", NONE if "source" in written else "simulated")
        values = section if isinstance(section, dict) else {"driver": section}
        if str(values.get("driver")).lower() == NONE:
            return None
        with contextlib.suppress(ValidationError):  # as with the other devices' mistakes
            return FrameSection.model_validate({k: values[k] for k in values.keys() & _FRAME_KEYS})
        return None

    def _named(
        self, key: str, section: object, name_key: str, names: tuple[str, ...], default: str | None
    ) -> dict[str, Any] | None:
        """A section that starts by naming its kind, or that is only that name."""
        values = dict(section) if isinstance(section, dict) else {name_key: section}
        name = str(values.get(name_key, default or "")).lower()
        if name in names:
            return values | {name_key: name}
        cause = f"there is no {name[:60]!r}." if name else "is missing."
        self.problems.append(Problem((key, name_key), f"{cause} {suggestion(name, names)}"))
        return None

    def _validated(
        self, model: type[AnySection], values: Mapping[str, object], path: tuple[str, ...]
    ) -> AnySection | None:
        try:
            return model.model_validate(values, context={"folder": self._folder})
        except ValidationError as failure:
            for error in failure.errors():
                self.problems.append(explain(error, path, _keys_beside(model, error["loc"])))
        except InputError as failure:
            self.problems.append(Problem(path, str(failure)))
        return None


@cache  # a reload compares sections, and only those of one class can be equal
def _as_frame(model: type[DriverSettings]) -> type[DriverSettings]:
    return (
        FrameSection
        if model is DriverSettings
        else type(model.__name__, (model, FrameSection), {"__module__": model.__module__})
    )


def _keys_beside(model: Any, location: tuple[int | str, ...]) -> list[str]:
    """The known keys of the section that holds `location`."""
    if model is Subject and location[0] == "targets":
        return list(Target.model_fields)
    for key in location[:-1]:
        field = getattr(model, "model_fields", {}).get(key)
        model = field.annotation if field else None
    return list(getattr(model, "model_fields", {}))
