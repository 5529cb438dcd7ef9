"""What knowing the lights' phase is worth: `python -m benchmarks.phase`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.common.arrays import NamedArrays
from bcid.decoders.adaptive.head_start import head_start
from bcid.decoders.base import Setup
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from bcid.recording.model import Trial
from bcid.study.scoring import Rates, mean_over_subjects, outcomes
from benchmarks.adaptive import drive
from benchmarks.datasets import DEFAULT_FOLDER, SETS, LabelledSet, Run
from benchmarks.people import of_group, people_option

_FOLDS = 4


def head_start_from(labelled: LabelledSet, run: Run, trials: Sequence[Trial]) -> NamedArrays:
    """For a run in which each light has the phase Hz × t."""
    eeg, rate_hz, gazes = run.recording.eeg, run.recording.rate_hz, []
    for trial in trials:
        samples = np.arange(round(trial.start_s * rate_hz), round((trial.end_s + 0.1) * rate_hz))
        samples, hz = samples[samples < eeg.shape[1]], trial.frequency_hz or 0.0
        gazes.append((hz, eeg[:, samples], hz * samples / rate_hz))
    setup = Setup(rate_hz, labelled.frequencies_hz, len(eeg), labelled.mains_hz)
    return head_start(setup, decoder_settings("adaptive"), gazes)


def after_head_start(labelled: LabelledSet, run: Run) -> Rates:
    """Each quarter of a sitting is decoded alone, after a head start from the other three."""
    rate_hz, scored = run.recording.rate_hz, []
    edges = [len(run.trials) * fold // _FOLDS for fold in range(_FOLDS + 1)]
    for first, end in pairwise(edges):
        own, others = run.trials[first:end], run.trials[:first] + run.trials[end:]
        # From a whole second, at which every light of these sets is at phase 0 again.
        start_s = max(int(own[0].start_s) - 2, 0)
        eeg = run.recording.eeg[:, round(start_s * rate_hz) : round((own[-1].end_s + 1) * rate_hz)]
        part = replace(run, recording=replace(run.recording, eeg=eeg))
        state = head_start_from(
            labelled, run, [t for t in others if t.end_s < start_s or t.start_s > own[-1].end_s + 1]
        )
        decisions = labelled.decode(part, decoder_settings("adaptive"), state)
        moved = [Trial(t.start_s - start_s, t.end_s - start_s, t.frequency_hz) for t in own]
        scored += outcomes(decisions, moved, labelled.window_ends_s)
    return Rates.of(scored)


def _row(name: str, how: str, rates: Rates) -> None:
    shares = (f"{100 * share:.1f}" for share in (rates.accuracy, rates.right, rates.wrong))
    print(f"| {name} | {how} | {' | '.join(shares)} |", flush=True)


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
@people_option
def main(data: Path, people: str) -> None:
    """No constant was chosen on openvep, so all of it is scored. epoc's phase is a false one."""
    threadpool_limits(1)
    print("| Set | Given | Accuracy | Right | Wrong |\n" + "|---" * 5 + "|")
    try:
        for name in ("nakanishi", "epoc", "openvep-4", "openvep-8"):
            runs, locked = SETS[name].runs(data), replace(SETS[name], onsets_s=(0.0,))
            is_openvep = name.startswith("openvep")
            runs = runs if is_openvep else of_group(runs, lambda run: run.subject, people)
            _row(name, "Nothing", drive(SETS[name], runs).rates)
            _row(name, "Phase", drive(locked, runs).rates)
            if is_openvep:
                rates = mean_over_subjects([after_head_start(locked, run) for run in runs])
                _row(name, "Phase and a head start", rates)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
