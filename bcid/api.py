"""The public Python interface, for notebooks and scripts. See docs/python.md."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bcid.decoders.registry import decoder_class, decoder_settings
from bcid.errors import InputError
from bcid.pipeline.pipeline import Decision
from bcid.recording import labels as labelling
from bcid.recording.labelled import Labelled
from bcid.recording.limits import check_rate
from bcid.recording.model import Recording, Trial
from bcid.recording.read import read_recording
from bcid.reporting.spectra import likely_mains_hz
from bcid.study.channel_sets import usual_channels
from bcid.study.evaluation import evaluate
from bcid.study.plan import Plan
from bcid.study.results import Score
from bcid.study.scoring import decode

__all__ = ["Decoder", "InputError", "Recording", "Trial", "find_trials", "read_recording"]

log = logging.getLogger(__name__)


def _checked(recording: Recording) -> Recording:
    """One that was made from the user's own arrays may be of any shape and type."""
    if not isinstance(recording, Recording):
        raise InputError(
            f"A Recording is needed, not a {type(recording).__name__}.",
            "Make one with `bcid.read_recording` or `bcid.Recording`.",
        )
    check_rate(recording.rate_hz)
    eeg, channels = np.asarray(recording.eeg, dtype=float), tuple(recording.channels)
    if eeg.ndim != 2 or len(eeg) != len(channels):
        raise InputError(
            f"`eeg` has the shape {eeg.shape}, and `channels` has {len(channels)} labels.",
            "Give (channels, samples): one row for each label.",
        )
    return replace(recording, eeg=eeg, channels=channels)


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
    recording = _checked(recording)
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
        try:
            self._frequencies_hz = tuple(dict.fromkeys(map(float, frequencies_hz)))
        except (TypeError, ValueError):
            raise InputError(
                "`frequencies_hz` is no list of numbers.", "Write it as in [13, 17]."
            ) from None
        if len(self._frequencies_hz) < 2 or not all(hz > 0 for hz in self._frequencies_hz):
            raise InputError("A decoder needs two or more different frequencies above 0 Hz.")
        self._channels = (channels,) if isinstance(channels, str) else tuple(channels or ())
        self._reference, self._mains_hz = reference, mains_hz

    def decode(self, recording: Recording, dark_s: float = 0.0) -> list[Decision]:
        """A decision for each step, as `bcid replay` gives them. Targets are named like "13 Hz".

        No light flickered for the first `dark_s` seconds, so the decisions there are idle.
        """
        if decoder_class(name := self._settings.name).needs_training:
            raise InputError(
                f"The {name} decoder needs training, so it has no `decode`.",
                "Use `score`, which cross-validates it.",
            )
        recording = _checked(recording)
        channels = self._channels or usual_channels(recording)
        mains_hz = self._mains_hz or likely_mains_hz(recording)
        return decode(
            recording,
            self._frequencies_hz,
            self._settings,
            channels,
            self._reference,
            mains_hz,
            dark_s=dark_s,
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
        run = Labelled("The recording", "The subject", _checked(recording), tuple(trials))
        evaluation = evaluate([run], plan, jobs=1)
        for warning in evaluation.warnings:
            log.warning("%s", warning)
        return evaluation.results[0].overall
