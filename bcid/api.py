"""The public Python interface, for notebooks and scripts. See docs/reference/python.md."""

import logging
import math
import sys
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bcid.common.numbers import read_hz
from bcid.decoders.base import DecoderSettings
from bcid.decoders.registry import decoder_class, decoder_settings
from bcid.errors import InputError
from bcid.pipeline.pipeline import Decision
from bcid.ports import IDLE
from bcid.recording import labels as labelling
from bcid.recording.labelled import Labelled
from bcid.recording.limits import check_rate
from bcid.recording.model import Recording, Trial
from bcid.recording.read import read_recording
from bcid.reporting.spectra import likely_mains_hz
from bcid.study.channel_sets import usual_channels
from bcid.study.evaluate.evaluation import evaluate
from bcid.study.evaluate.plan import Plan
from bcid.study.evaluate.results import Score
from bcid.study.feeding import checked_onsets_s
from bcid.study.scoring import GRID_S, decode, epochs_on_grid, target_name

__all__ = ["Decoder", "InputError", "Recording", "Trial", "find_trials", "read_recording"]

log = logging.getLogger(__name__)


Eeg = Recording | Any  # or MNE's `Raw` or `Epochs`, which are slow to import
Frequencies = Sequence[float] | Mapping[str, float]


def _is_mne(value: object, kind: str) -> bool:
    """Whoever holds one of MNE's objects has imported its class."""
    module = sys.modules.get({"BaseRaw": "mne.io.base", "BaseEpochs": "mne.epochs"}[kind])
    return module is not None and isinstance(value, getattr(module, kind))


def _checked(recording: Eeg) -> Recording:
    """One that was made from the user's own arrays may be of any shape and type."""
    if _is_mne(recording, "BaseRaw") or _is_mne(recording, "BaseEpochs"):
        from bcid.recording.formats.standard import from_mne

        recording = from_mne(recording)
    if not isinstance(recording, Recording):
        raise InputError(
            f"A Recording is needed, not a {type(recording).__name__}.",
            "Make one with `bcid.read_recording` or `bcid.Recording`, or give MNE's `Raw` or "
            "`Epochs`.",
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
    recording: Eeg,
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
    if not isinstance(labels, Mapping | None):
        raise InputError("`labels` is no dictionary.", "Write it as in {1: 13, 2: 17, 3: None}.")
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


def _targets(given: Frequencies) -> dict[str, float]:
    """Each one's frequency by its name, which is like "13 Hz" unless it was given."""
    no_list = InputError(
        "`frequencies_hz` is no list of numbers.",
        'Write it as in [13, 17], or with names: {"yes": 13, "no": 17}.',
    )
    if not isinstance(given, Iterable) or isinstance(given, str | bytes):
        raise no_list
    found = list(map(read_hz, given))
    if isinstance(given, Mapping) and any(map(math.isnan, found)):
        targets = {str(name): read_hz(hz) for name, hz in given.items()}
    else:
        targets = {target_name(hz): hz for hz in found}
        if isinstance(given, Mapping):
            log.warning(
                "The keys of `frequencies_hz` are taken for the frequencies: %s Hz. If they are "
                "codes, give a list of frequencies here, and the dictionary to `find_trials`.",
                ", ".join(map(str, given)),
            )
    if any(map(math.isnan, targets.values())):
        raise no_list
    if IDLE in targets:
        raise InputError(f"`{IDLE}` means that no target is chosen.", "Give it another name.")
    is_repeated = len(set(targets.values())) < max(len(targets), min(len(found), 2))
    if is_repeated or min(targets.values(), default=0) <= 0:
        raise InputError("A decoder needs one frequency above 0 Hz, or two or more that differ.")
    return targets


class Decoder:
    """A method with its set-up. It starts afresh on each recording.

    `frequencies_hz` is a list, whose targets are named like "13 Hz", or maps names to Hz.
    `settings` are those of a subject file's `decoder` section, such as `window_s`.
    """

    def __init__(
        self,
        name: str,
        frequencies_hz: Frequencies,
        *,
        channels: Sequence[str | int] | None = None,
        reference: str | int | None = None,
        mains_hz: float | None = None,
        **settings: object,
    ) -> None:
        self._settings = decoder_settings(name, **settings)
        self._targets = _targets(frequencies_hz)
        self._frequencies_hz = tuple(self._targets.values())
        self._channels = (channels,) if isinstance(channels, str) else tuple(channels or ())
        self._reference, self._mains_hz = reference, mains_hz

    def decode(
        self, recording: Eeg, dark_s: float = 0.0, *, onsets_s: Iterable[float] | None = None
    ) -> list[Decision]:
        """A decision for each step, as `bcid replay` gives them.

        No light flickered for the first `dark_s` seconds, so the decisions there are idle.
        Every light was at phase 0 at each of `onsets_s`, and ran freely from there.
        MNE's `Epochs` get one decision each, at their ends, and `onsets_s` count from each's start.
        """
        if decoder_class(name := self._settings.name).needs_training:
            raise InputError(
                f"The {name} decoder needs training, so it has no `decode`.",
                "Use `score`, which cross-validates it.",
            )
        if _is_mne(recording, "BaseEpochs"):
            return self._decode_epochs(_checked(recording), dark_s, onsets_s)
        return self._decode(_checked(recording), self._settings, dark_s, onsets_s)

    def _decode_epochs(
        self, joined: Recording, dark_s: float, onsets_s: Iterable[float] | None
    ) -> list[Decision]:
        epoch_s = joined.duration_s / len(joined.annotations)
        if epoch_s < self._settings.window_s - 0.5 / joined.rate_hz:
            raise InputError(
                f"An epoch of {epoch_s:g} s is shorter than the window.", "Lower `window_s`."
            )
        run = epochs_on_grid(joined, [None] * len(joined.annotations))
        settings = self._settings.model_copy(update={"step_s": GRID_S})
        within_s = checked_onsets_s(onsets_s, epoch_s)
        if min(within_s, default=0) < 0:
            raise InputError(
                "An onset lies before its epoch.", "Start the epochs at the onset or earlier."
            )
        onsets_s = [t.start_s + s for t in run.trials for s in within_s if t.start_s + s < t.end_s]
        decisions = self._decode(run.recording, settings, dark_s, onsets_s)
        ends = (
            bisect_right(decisions, t.end_s + 0.5 / joined.rate_hz, key=lambda d: d.t)
            for t in run.trials
        )
        return [decisions[max(end - 1, 0)] for end in ends] if decisions else []

    def _decode(
        self,
        recording: Recording,
        settings: DecoderSettings,
        dark_s: float,
        onsets_s: Iterable[float] | None,
    ) -> list[Decision]:
        channels = self._channels or usual_channels(recording)
        mains_hz = self._mains_hz or likely_mains_hz(recording)
        return decode(
            recording,
            self._frequencies_hz,
            settings,
            channels,
            self._reference,
            mains_hz,
            dark_s=dark_s,
            onsets_s=onsets_s,
            names=list(self._targets),
        )

    def score(
        self,
        recording: Eeg,
        trials: Sequence[Trial] | None = None,
        *,
        overlap: float = 0.0,
        locked: bool = False,
    ) -> Score:
        """The figures that `bcid evaluate` gives. `overlap` runs from 0 to below 1.

        Without `trials`, events count that are named like "13 Hz", "13" or "rest".
        `locked` says that every light was at phase 0 at each trial's start.
        """
        recording = _checked(recording)
        if trials is None:
            trials = find_trials(self._with_units(recording))
        plan = Plan(
            decoders=[self._settings.name],
            channel_sets=[",".join(map(str, self._channels))] if self._channels else [],
            windows_s=[self._settings.window_s],
            overlaps=[overlap],
            targets_hz=self._frequencies_hz,
            reference=self._reference,
            mains_hz=self._mains_hz,
            decoder=self._settings,
            locked=locked,
        )
        run = Labelled("The recording", "The subject", recording, tuple(trials))
        evaluation = evaluate([run], plan, jobs=1)
        for warning in evaluation.warnings:
            log.warning("%s", warning)
        return evaluation.results[0].overall

    def _with_units(self, recording: Recording) -> Recording:
        """An event that is a bare number means a frequency only if that is a target."""
        labels_hz = {event.label: read_hz(event.label) for event in recording.annotations}
        targets = set(map(target_name, self._frequencies_hz))
        names = {
            text: name for text, hz in labels_hz.items() if (name := target_name(hz)) in targets
        }
        codes = set(filter(str.isdecimal, labels_hz))
        if (taken := codes & names.keys()) and (others := codes - names.keys()):
            log.warning(
                "The events %s are taken for frequencies, and %s are ignored. If they are all "
                "codes, give `trials` from `find_trials` with `labels`.",
                sorted(taken),
                sorted(others)[:20],
            )
        events = (replace(e, label=names.get(e.label, e.label)) for e in recording.annotations)
        return replace(recording, annotations=tuple(events))
