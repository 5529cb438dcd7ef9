"""Whether the frame gives its lights' phase, and how well the subject's response kept it."""

import math
from collections.abc import Iterator

from bcid.live.status.phase import locking_text, why_no_phase
from bcid.ports import Frame
from bcid.setup.doctor.finding import Finding, Grade
from bcid.subject.learned import kept_path, unpack
from bcid.subject.model import Subject

_TOPIC = "phase"
_LOCKING_WARNS = 0.3
_LOCKING_REMEDY = (
    "Driving still works, but starts more slowly. Run `bcid doctor CONFIG --timing` to see "
    "whether the clocks are the cause."
)


def check_phase(subject: Subject, frame: Frame) -> Finding:
    """For an open frame that has just been shown something."""
    if frame.phases() is not None:
        return Finding(Grade.OK, _TOPIC, "The frame reports its lights' phase.")
    cause, remedy = why_no_phase(subject.frame.driver)
    grade = Grade.WARNING if remedy else Grade.SKIPPED
    return Finding(grade, _TOPIC, f"The lights' phase is not known. {cause}", remedy)


def check_locking(subject: Subject) -> Iterator[Finding]:
    """From what the decoder has kept of earlier runs. Only `adaptive` measures it."""
    if subject.decoder.name != "adaptive":
        return
    locking = _kept_locking(subject)
    if not 0 <= locking <= 1:
        text = "No earlier run shows how well the response keeps its phase."
        yield Finding(Grade.SKIPPED, _TOPIC, text)
        return
    text = f"{locking_text(locking)} That is from earlier runs."
    if locking < _LOCKING_WARNS:
        yield Finding(Grade.WARNING, _TOPIC, text, _LOCKING_REMEDY)
    else:
        yield Finding(Grade.OK, _TOPIC, text)


def _kept_locking(subject: Subject) -> float:
    try:
        arrays, _ = unpack(kept_path(subject).read_bytes())
        return float(arrays["phase_locking"].item())
    except (OSError, ValueError, TypeError, KeyError):  # the daemon deals with a damaged file
        return math.nan
