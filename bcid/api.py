"""The public Python interface, for notebooks and scripts. See docs/python.md."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from bcid.analysis.channel_sets import usual_channels
from bcid.analysis.evaluation import evaluate
from bcid.analysis.plan import Plan
from bcid.analysis.results import Score
from bcid.analysis.scoring import decode
from bcid.analysis.spectra import likely_mains_hz
from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from bcid.pipeline.pipeline import Decision
from bcid.recording import labels as labelling
from bcid.recording.labelled import Labelled
from bcid.recording.model import Recording, Trial
from bcid.recording.read import read_recording

__all__ = ["Decoder", "InputError", "Recording", "Trial", "find_trials", "read_recording"]

log = logging.getLogger(__name__)


def find_trials(
    recording: Recording,
    labels: Mapping[Any, float | str | None] | None = None,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
    trigger: str | int | None = None,
) -> list[Trial]:
    """The trials that a recording's events mark.

    `labels` gives each event code's frequency, or None for rest. Without it, events such as
    "13 Hz" and "rest" count. `start_s` and `end_s` count from each event.
    """
    codes = {
        str(code): labelling.parse_meaning(labelling.REST if meaning is None else str(meaning))
        for code, meaning in (labels or {}).items()
    }
    rules = labelling.Labelling(codes, trigger, start_s, end_s)
    events = labelling.events_of(recording, rules)
    trials, notes = labelling.find_trials(events, rules, recording.duration_s)
    for note in notes:
        log.warning("%s", note)
    if not trials:
        found = sorted({event.label for event in events})[:20]
        raise InputError(f"No event marks a trial. The events are {found}.", "Give `labels`.")
    return trials


class Decoder:
    """A method with its set-up. It starts afresh on each recording.

    `settings` are those of a subject file's `decoder` section, such as `window_s`.
    """

    def __init__(
        self,
        name: str,
        frequencies_hz: Sequence[float],
        *,
        channels: Sequence[str | int] | None = None,
        reference: str | int | None = None,
        mains_hz: float | None = None,
        **settings: object,
    ) -> None:
        self._settings = decoder_settings(name, **settings)
        self._frequencies_hz = tuple(dict.fromkeys(map(float, frequencies_hz)))
        if len(self._frequencies_hz) < 2 or not all(hz > 0 for hz in self._frequencies_hz):
            raise InputError("A decoder needs two or more different frequencies above 0 Hz.")
        self._channels = (channels,) if isinstance(channels, str) else tuple(channels or ())
        self._reference, self._mains_hz = reference, mains_hz

    def decode(self, recording: Recording) -> list[Decision]:
        """A decision for each step, as `bcid replay` gives them. Targets are named like "13 Hz"."""
        channels = self._channels or usual_channels(recording)
        mains_hz = self._mains_hz or likely_mains_hz(recording)
        return decode(
            recording, self._frequencies_hz, self._settings, channels, self._reference, mains_hz
        )

    def score(
        self, recording: Recording, trials: Sequence[Trial], *, overlap: float = 0.0
    ) -> Score:
        """The figures that `bcid evaluate` gives. `overlap` runs from 0 to below 1."""
        plan = Plan(
            decoders=[self._settings.name],
            channel_sets=[",".join(map(str, self._channels))] if self._channels else [],
            windows_s=[self._settings.window_s],
            overlaps=[overlap],
            targets_hz=self._frequencies_hz,
            reference=self._reference,
            mains_hz=self._mains_hz,
            decoder=self._settings,
        )
        evaluation = evaluate(
            [Labelled("The recording", "The subject", recording, tuple(trials))], plan, jobs=1
        )
        for warning in evaluation.warnings:
            log.warning("%s", warning)
        return evaluation.results[0].overall
