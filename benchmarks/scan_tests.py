"""How often the scan's two tests fire on real EEG: `python -m benchmarks.scan_tests`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from bcid.pipeline.montage import Montage
from bcid.scan.detection import components, filtered, peaks_at
from bcid.scan.evidence import HARMONICS, Spectra
from bcid.scan.model import Epoch
from bcid.study.scoring import Rates, decode, outcomes
from bcid.subject.scan_settings import ScanSettings
from benchmarks.datasets import DEFAULT_FOLDER, SETS, LabelledSet, Run

REST, LOOKED_AT, ABSENT = "rest", "the LED looked at", "another frequency, while looking"
_MAINS_HZ = 50.0
# For each set: when its windows start after a trial's start, and their length. A window before
# the trial lies in the break, and counts as rest.
CASES = (
    ("exoskeleton-4", (2,), 2),
    ("exoskeleton-8", (2,), 2),
    ("exoskeleton-4", (0,), 5),
    ("gtec", (-2, 2), 2),
    ("gtec", (1,), 6),
    ("kolodziej", (0, 10, 20), 10),
)


def windows(
    labelled: LabelledSet, run: Run, starts_s: Sequence[float], length_s: float
) -> list[Epoch]:
    recording, rate_hz = run.recording, run.recording.rate_hz
    eeg = recording.eeg[list(Montage.find(recording.channels, labelled.channels).rows)]
    return [
        Epoch(
            trial.frequency_hz if start_s >= 0 else None,
            eeg[:, round((trial.start_s + start_s) * rate_hz) :][:, : round(length_s * rate_hz)],
            np.ones(len(eeg), bool),
            rate_hz,
        )
        for trial in run.trials
        for start_s in starts_s
    ]


def tries(
    epochs: Sequence[Epoch], flickering_hz: Sequence[float], kinds: Sequence[str]
) -> Iterator[tuple[str, bool, bool]]:
    """(kind, whether the default rule's test fires, whether the paper's does), for each try."""
    dark_hz = [hz for hz in ScanSettings().frequencies_hz if hz not in flickering_hz]
    spectra = Spectra(epochs)
    for index, epoch in enumerate(epochs):
        shown_hz = epoch.frequency_hz
        asked = [(REST, hz) for hz in dark_hz]
        if shown_hz:
            asked = [(LOOKED_AT, shown_hz), *((ABSENT, hz) for hz in _unrelated(dark_hz, shown_hz))]
        if asked := [(kind, hz) for kind, hz in asked if kind in kinds]:
            signals = components(filtered(replace(epoch, frequency_hz=None), _MAINS_HZ))
            for kind, hz in asked:
                fires = spectra.evidence(hz, [index]).is_significant
                yield kind, fires, peaks_at(signals, epoch.rate_hz, hz)


def _unrelated(frequencies_hz: Sequence[float], shown_hz: float) -> list[float]:
    """Those that share no harmonic with the response that is really there."""
    lines_hz = shown_hz * np.arange(1, 9)
    return [
        hz
        for hz in frequencies_hz
        if np.abs(np.subtract.outer(hz * np.array(HARMONICS), lines_hz)).min() >= 1
    ]


def forecasts(labelled: LabelledSet, run: Run, trial_s: float) -> Iterator[tuple[float, float]]:
    """For each LED: its strength in its first two trials, and its accuracy in the later ones."""
    epochs = windows(labelled, run, (0,), trial_s)
    spectra, settings = Spectra(epochs), decoder_settings("adaptive")
    decisions = decode(run.recording, labelled.frequencies_hz, settings, labelled.channels)
    for hz in labelled.frequencies_hz:
        own = [index for index, trial in enumerate(run.trials) if trial.frequency_hz == hz]
        later = outcomes(decisions, [run.trials[i] for i in own[2:]], labelled.window_ends_s)
        yield spectra.evidence(hz, own[:2]).strength, Rates.of(later).accuracy


def _print_forecasts(data: Path) -> None:
    labelled = SETS["exoskeleton-4"]
    pairs = np.array([pair for run in labelled.runs(data) for pair in forecasts(labelled, run, 5)])
    print("\n| Strength in 10 s | LEDs in runs | Later accuracy (%) |\n" + "|---" * 3 + "|")
    for third in np.array_split(pairs[pairs[:, 0].argsort()], 3):
        strengths, accuracies = third.T
        span = f"{strengths.min():z.0f} to {strengths.max():.0f}"
        print(f"| {span} | {len(third)} | {100 * accuracies.mean():.1f} |")


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(data: Path) -> None:
    """The background of each window is the other windows of its run, as in a scan."""
    threadpool_limits(1)
    print("| Set | Window | Tried against | Tries | Default rule's test (%) | Paper's test (%) |")
    print("|---" * 6 + "|")
    try:
        for name, starts_s, length_s in CASES:
            labelled, results = SETS[name], defaultdict(list)
            for run in labelled.runs(data):
                epochs = windows(labelled, run, starts_s, length_s)
                has_rest = any(epoch.frequency_hz is None for epoch in epochs)
                kinds = (REST if has_rest else ABSENT, LOOKED_AT)
                for kind, *fired in tries(epochs, labelled.frequencies_hz, kinds):
                    results[kind].append(fired)
            for kind, rows in sorted(results.items()):
                ours, papers = 100 * np.mean(rows, axis=0)
                cells = f"{kind} | {len(rows)} | {ours:.2f} | {papers:.2f}"
                print(f"| {name} | {length_s} s | {cells} |", flush=True)
        _print_forecasts(data)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
