"""What an evaluation compares, and how each recording is set up for it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from statistics import median

import yaml

from bcid.common.grouping import grouped
from bcid.decoders.base import DecoderSettings
from bcid.decoders.registry import decoder_class, decoder_names, decoder_settings
from bcid.errors import InputError
from bcid.pipeline.montage import Montage
from bcid.recording.folders import natural_order
from bcid.recording.labelled import Labelled, Survey
from bcid.recording.model import Recording
from bcid.reporting.spectra import likely_mains_hz
from bcid.study.channel_sets import (
    PAPER_SETS,
    Channels,
    all_channels,
    has_channels,
    visual_channels,
)
from bcid.study.evaluate.grouping import condition_of, of_one_origin, with_conditions
from bcid.study.scoring import GRID_S, target_name, window_ends_s
from bcid.subject.model import MOST_CHANNELS, Subject
from bcid.subject.targets import Target

USUAL, ALL = "default", "all"
CURVE_WINDOWS_S = (1.0, 2.0, 3.0, 4.0)
MOST_METHODS = 500
_USUAL_WINDOW_S = 2.0


@dataclass(frozen=True)
class Plan:
    """Every combination of the first four is a method. What is empty is chosen to suit."""

    decoders: Sequence[str] = ()  # each a name, with any settings: "cca:harmonics=1,2"
    channel_sets: Sequence[str] = ()  # each "O1,O2", "1-8", "S1" to "S4", or "all"
    windows_s: Sequence[float] = ()
    overlaps: Sequence[float] = ()  # from 0 to below 1
    targets_hz: Sequence[float] = ()
    reference: str | int | None = None
    mains_hz: float | None = None
    config: Subject | None = None
    decoder: DecoderSettings | None = None  # in place of the subject file's
    ica_gain: bool | None = None  # by default, where it can be had and ica and psd are compared
    curve: bool = False  # also score other window lengths, for the report's plot
    by: Sequence[str] = ()  # the names of the conditions to compare
    simulated: bool = False  # take the simulated recordings, even if there are real ones
    lead_s: float = 0.0  # from each cue to the start of its trial
    locked: bool = False  # every light was at phase 0 at each trial's start


@dataclass(frozen=True)
class Method:
    decoder: str
    channels: str
    window_s: float
    overlap: float = 0.0
    condition: str | None = None  # if so, it was scored on that condition's recordings alone

    @property
    def eeg_s(self) -> float:
        """The EEG behind each decision."""
        name = parse_decoder(self.decoder)[0]
        return max(self.window_s, decoder_class(name).memory_s)


@dataclass(frozen=True)
class Session:
    """A labelled recording, with all that the plan leaves to each recording."""

    run: Labelled
    targets_hz: tuple[float, ...]
    reference: str | int | None
    mains_hz: float
    config: Subject | None
    decoder: DecoderSettings | None
    signals: Channels  # all that hold EEG
    condition: str | None = None
    lead_s: float = 0.0
    locked: bool = False

    @property
    def targets(self) -> dict[str, Target]:
        """Those that a subject file names."""
        named = self.config.targets if self.config else {}
        scored = set(map(target_name, self.targets_hz))
        return {name: target for name, target in named.items() if target_name(target.hz) in scored}

    def channels(self, channel_set: str) -> Channels:
        if channel_set == USUAL:
            chosen = self.config.channels if self.config else visual_channels(self.run.recording)
            channels = chosen or self.signals
        elif channel_set.lower() == ALL:
            channels = self.signals
        else:
            channels = PAPER_SETS.get(channel_set.upper()) or _listed(channel_set)
        if not 1 <= len(channels) <= MOST_CHANNELS:
            raise InputError(
                f"{self.run.name}: {len(channels)} channels is not 1 to {MOST_CHANNELS}.",
                "Choose those over the visual cortex with --channels.",
            )
        return channels

    def montage(self, channel_set: str) -> Montage:
        channels = self.channels(channel_set)
        try:
            return Montage.find(self.run.recording.channels, channels, self.reference)
        except InputError as error:
            raise InputError(
                f"{self.run.name}: {error.cause}", "See --channels and --reference."
            ) from None

    def settings(self, method: Method) -> DecoderSettings:
        """The subject file's settings where it names this decoder, and then the method's own."""
        name, options = parse_decoder(method.decoder)
        if self.decoder and self.decoder.name == name:
            options = self.decoder.model_dump(exclude={"name"}, exclude_unset=True) | options
        return decoder_settings(name, **options | {"window_s": method.window_s, "step_s": GRID_S})

    def set_up(
        self, method: Method
    ) -> tuple[tuple[float, ...], DecoderSettings, Channels, str | int | None, float]:
        """The arguments that `decode` and `Training` take after the recording."""
        channels = self.channels(method.channels)
        return self.targets_hz, self.settings(method), channels, self.reference, self.mains_hz


def _listed(text: str) -> Channels:
    channels: list[str | int] = []
    for part in filter(None, (part.strip() for part in text.split(","))):
        first, _, last = part.partition("-")
        if first.isdecimal() and (last.isdecimal() or first == part):
            channels += range(int(first), int(last or first) + 1)[: MOST_CHANNELS + 1]
        else:
            channels.append(part)
    return tuple(channels)


def parse_decoder(text: str) -> tuple[str, dict[str, object]]:
    name, *pairs = text.split(":")
    options: dict[str, object] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or key in ("name", "window_s", "step_s"):
            raise InputError(
                f"'{pair}' is no setting of a decoder.",
                "Write it like cca:harmonics=1,2, and use --window and --overlap for timing.",
            )
        try:
            options[key] = yaml.safe_load(f"[{value}]" if "," in value else value)
        except yaml.YAMLError:
            raise InputError(f"'{value}' is no number, word or list of them.") from None
    return name, options


def needs_training(decoder: str) -> bool:
    return decoder_class(parse_decoder(decoder)[0]).needs_training


def survey(recording: Recording) -> Survey:
    return Survey(all_channels(recording), likely_mains_hz(recording))


def sessions_for(runs: Sequence[Labelled], plan: Plan, notes: list[str]) -> list[Session]:
    runs = of_one_origin(runs, plan.simulated, notes)
    if not plan.targets_hz and not all(map(_is_scan, runs)):
        scans = filter(_is_scan, runs)
        notes += [f"{run.name} was left out, as a scan. Evaluate it alone." for run in scans]
        runs = [run for run in runs if not _is_scan(run)]
    runs = with_conditions(runs, plan.by, notes)
    alike = grouped(runs, lambda run: (run.subject, condition_of(run, plan.by)))
    sessions = []
    for run in runs:
        config = plan.config or run.ran_with
        condition = condition_of(run, plan.by)
        targets_hz = _targets_hz(run, plan, alike[run.subject, condition])
        trials = tuple(t for t in run.trials if _is_among(t.frequency_hz, targets_hz, run, notes))
        run = replace(run, trials=trials)
        reference = plan.reference or (config.reference if config else None)
        found = run.on_disk.survey if run.on_disk else survey(run.recording)
        mains_hz = plan.mains_hz or (config.mains_hz if config else found.mains_hz)
        decoder = plan.decoder or (config.decoder if config else None)
        set_up = (targets_hz, reference, mains_hz, config, decoder, found.signals)
        sessions.append(Session(run, *set_up, condition, plan.lead_s, plan.locked))
    if not any(session.run.frequencies_hz for session in sessions):
        raise InputError("No trial is at one of the targets.", "Check --label and the targets.")
    return sessions


def _is_scan(run: Labelled) -> bool:
    """Whether it is one of our own recordings, with other frequencies than its subject's."""
    shown = set(map(target_name, run.frequencies_hz))
    return bool(run.ran_with and shown - set(map(target_name, run.ran_with.targets_hz.values())))


def _targets_hz(run: Labelled, plan: Plan, alike: Sequence[Labelled]) -> tuple[float, ...]:
    if plan.targets_hz:
        targets_hz = sorted(set(plan.targets_hz))
    elif plan.config:
        targets_hz = list(plan.config.targets_hz.values())
    elif run.ran_with:
        targets_hz = list(run.frequencies_hz if _is_scan(run) else run.ran_with.targets_hz.values())
    else:
        labelled_hz = {hz for other in alike for hz in other.frequencies_hz}
        targets_hz = sorted(labelled_hz) if len(labelled_hz) > 1 else []
    if not targets_hz:
        raise InputError(
            f"{run.name}: There are fewer than two targets to choose between.",
            "Label more frequencies, or name all of them with --targets.",
        )
    if max(targets_hz) >= run.recording.rate_hz / 2:
        raise InputError(
            f"{run.name}: {max(targets_hz):g} Hz is at or above Nyquist for EEG at "
            f"{run.recording.rate_hz:g} Hz.",
            "Check the labels and the rate.",
        )
    return tuple(targets_hz)


def _is_among(
    hz: float | None, targets_hz: Sequence[float], run: Labelled, notes: list[str]
) -> bool:
    if hz is None or target_name(hz) in map(target_name, targets_hz):
        return True
    notes.append(f"{run.name}: Trials at {hz:g} Hz were left out, as that is not a target.")
    return False


def _untrained_decoders(notes: list[str]) -> Iterator[str]:
    for name in decoder_names():
        try:
            if not needs_training(name):
                decoder_settings(name)
                yield name
        except InputError as error:  # a plug-in that is broken, or needs a setting
            notes.append(f"{name} was left out. {error}")


def main_methods(plan: Plan, sessions: Sequence[Session], notes: list[str]) -> list[Method]:
    decoders = plan.decoders or list(_untrained_decoders(notes))
    windows_s = plan.windows_s or [_usual_window_s(sessions)]
    for window_s in windows_s:
        if not any(_n_fitting(session, window_s) for session in sessions):
            raise InputError(
                f"No trial is as long as a window of {window_s:g} s.",
                "Shorten --window, or check --trial.",
            )
    if not all(0 <= overlap < 1 for overlap in plan.overlaps):
        raise InputError("An overlap must be at least 0, and less than the whole window.")
    choices = (decoders, plan.channel_sets or [USUAL], windows_s, plan.overlaps or [0.0])
    if math.prod(map(len, choices)) > MOST_METHODS:
        raise InputError(f"That is over {MOST_METHODS} combinations.", "Compare fewer at a time.")
    conditions = sorted({s.condition for s in sessions}, key=lambda text: natural_order(text or ""))
    return list(dict.fromkeys(Method(*choice) for choice in product(*choices, conditions)))


def _n_fitting(session: Session, window_s: float) -> int:
    trials = (trial for trial in session.run.trials if trial.frequency_hz is not None)
    return sum(bool(window_ends_s(trial, window_s)) for trial in trials)


def _usual_window_s(sessions: Sequence[Session]) -> float:
    wanted_s = min(s.config.decoder.window_s if s.config else _USUAL_WINDOW_S for s in sessions)
    trial_s = median(t.end_s - t.start_s for s in sessions for t in s.run.trials if t.frequency_hz)
    return min(wanted_s, max(round(trial_s / GRID_S), 1) * GRID_S)


def ica_methods(plan: Plan, sessions: Sequence[Session], main: Sequence[Method]) -> list[Method]:
    """ICA off and on, for those of the paper's channel sets that every recording has."""
    if not (
        {"ica", "psd"} <= {m.decoder for m in main} if plan.ica_gain is None else plan.ica_gain
    ):
        return []
    sets = [
        name
        for name, channels in PAPER_SETS.items()
        if all(has_channels(session.run.recording.channels, channels) for session in sessions)
    ]
    if plan.ica_gain and not sets:
        raise InputError("The gain from ICA needs the channels O1 and O2 in every recording.")
    return [
        replace(main[0], decoder=decoder, channels=name, condition=condition)
        for condition in dict.fromkeys(method.condition for method in main)
        for name in sets
        for decoder in ("psd", "ica")
    ]


def curve_methods(plan: Plan, sessions: Sequence[Session], main: Sequence[Method]) -> list[Method]:
    """Each decoder at each window length, with the first channel set and overlap."""
    firsts = [m for m in main if (m.channels, m.overlap) == (main[0].channels, main[0].overlap)]
    if len(plan.windows_s) > 1 or not plan.curve:
        return firsts
    windows_s = [
        window_s
        for window_s in sorted({*CURVE_WINDOWS_S, main[0].window_s})
        if all(_n_fitting(s, window_s) >= 0.9 * _n_fitting(s, main[0].window_s) for s in sessions)
    ]
    return [replace(method, window_s=window_s) for method in firsts for window_s in windows_s]
