"""What the frame shows and when. The plain `Mode` is free driving."""

from collections.abc import Sequence

from bcid.live.modes.gazes import Gaze
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.recording.own.header import Event
from bcid.subject.model import Subject


class Mode:
    """A mode only wishes for a display: `Safety` can still keep the frame dark."""

    name = "free"
    drives = True
    allows_checks = True  # a light may be challenged, or go dark, to check a command
    gives_cues = False
    reads_eeg = True  # if not, no guard judges the signal. It is only for a rig with no robot.
    history_s = 0.0  # how much EEG `pipeline.ring` must hold

    def __init__(self, subject: Subject) -> None:
        self.display = subject.display()
        self.finished = False
        self.gazes: list[Gaze] = []  # the decoder is taught these once the mode has finished

    def advance(
        self, pipeline: Pipeline, sample_now: int, decisions: Sequence[Decision]
    ) -> list[Event]:
        """Called over ten times a second once there is a stream. Returns events to record.

        `sample_now` is being recorded at this moment, and may be ahead of `pipeline.count`.
        `pipeline.drive_from` is the first sample since which the frame has shown its present
        frequencies with no fault or pause, and is None while it is dark or one is in force.
        `pipeline` is another object after the stream's layout or the decoder has changed.
        """
        return []

    def status(self) -> dict[str, object]:
        """For `bcid status` and the dashboard. Other threads call this."""
        return {}

    def result(self) -> dict[str, object] | None:
        """What to save beside the recording, once the mode has ended."""
        return None

    def summary(self) -> str:
        """One line of progress, for a terminal."""
        return ""


def trial_event(start: int, end: int, frequency_hz: float | None) -> Event:
    """Labels those samples: the subject was looking at this frequency, or at none."""
    return {"event": "trial", "sample": start, "samples": end - start, "frequency_hz": frequency_hz}
