"""Spoils the labelled sets as radio links do: `python -m benchmarks.loss adaptive`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.common.arrays import Mask
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from bcid.pipeline.mending import runs_of
from bcid.pipeline.montage import Montage
from bcid.recording.model import Recording
from bcid.study.scoring import GRID_S, Outcome, Rates, decode, mean_over_subjects, outcomes
from benchmarks.datasets import DEFAULT_FOLDER, SETS, LabelledSet, Run

_OFFSET = 1000  # times the EEG's standard deviation

# The spoilt recording, and which of the original's samples it still has.
Spoilt = tuple[Recording, Mask]


def _packets(n_samples: int, share: float, size: int, rng: np.random.Generator) -> Mask:
    lost: Mask = np.repeat(rng.random(n_samples // size + 1) < share, size)[:n_samples]
    lost[0] = lost[-1] = False
    return lost


def without(recording: Recording, lost: Mask) -> Recording:
    """Less the `lost` (samples,), with the gaps that a packet counter would show."""
    arrived = np.cumsum(~lost)
    gaps = tuple((int(arrived[start]), end - start) for start, end in runs_of(lost))
    return replace(recording, eeg=recording.eeg[:, ~lost], gaps=gaps)


def drop(recording: Recording, rng: np.random.Generator, share: float, size: int) -> Spoilt:
    lost = _packets(recording.eeg.shape[1], share, size, rng)
    return without(recording, lost), ~lost


def drop_regularly(recording: Recording, _: np.random.Generator, period: int, size: int) -> Spoilt:
    lost = np.arange(recording.eeg.shape[1]) % period >= period - size
    lost[-1] = False
    return without(recording, lost), ~lost


def zero_fill(recording: Recording, rng: np.random.Generator) -> Spoilt:
    """One channel at a time, for 12 samples, 5% of the time, on top of an offset."""
    eeg = recording.eeg + _OFFSET * recording.eeg.std(axis=1, keepdims=True)
    lost = np.flatnonzero(_packets(eeg.shape[1], 0.05, 12, rng))
    eeg[rng.integers(len(eeg), size=eeg.shape[1] // 12 + 1)[lost // 12], lost] = 0
    return replace(recording, eeg=eeg), np.ones(eeg.shape[1], bool)


SPOILERS: dict[str, Callable[[Recording, np.random.Generator], Spoilt]] = {
    "clean": partial(drop, share=0, size=1),
    "1%x1": partial(drop, share=0.01, size=1),
    "1%x2": partial(drop, share=0.01, size=2),
    "1%x12": partial(drop, share=0.01, size=12),
    "zeros": zero_fill,
    "0.2%x12": partial(drop, share=0.002, size=12),
    "5%x12": partial(drop, share=0.05, size=12),
    "20%x12": partial(drop, share=0.2, size=12),
    "regular": partial(drop_regularly, period=20, size=2),
}


def score(
    labelled: LabelledSet, runs: Sequence[Run], decoder: str, spoiler: str
) -> tuple[Rates, float]:
    """The rates, and the share of all windows that were refused."""
    settings = decoder_settings(decoder, step_s=GRID_S)
    by_subject: dict[str, list[Outcome]] = defaultdict(list)
    refused = []
    for seed, run in enumerate(runs):
        rows = list(Montage.find(run.recording.channels, labelled.channels).rows)
        labels = tuple(run.recording.channels[row] for row in rows)
        used = replace(run.recording, eeg=run.recording.eeg[rows], channels=labels)
        recording, kept = SPOILERS[spoiler](used, np.random.default_rng(seed))
        decisions = decode(recording, labelled.frequencies_hz, settings, labels)
        refused += [decision.best is None for decision in decisions]
        # The trials are on the original's clock, on which lost samples took time too.
        ends_s = (np.flatnonzero(kept) + 1) / recording.rate_hz
        timed = [replace(d, t=float(ends_s[d.sample - 1])) for d in decisions]
        for trial in run.trials:
            # Moves at rest are rare, so one window a trial would show little but chance.
            every_s = np.arange(settings.window_s, trial.end_s - trial.start_s, GRID_S).tolist()
            scored_s = every_s if trial.frequency_hz is None else labelled.window_ends_s
            by_subject[run.subject] += outcomes(timed, [trial], scored_s)
    return mean_over_subjects([Rates.of(scored) for scored in by_subject.values()]), float(
        np.mean(refused)
    )


@click.command()
@click.argument("decoder", default="adaptive")
@click.option(
    "--set",
    "sets",
    multiple=True,
    type=click.Choice(["exoskeleton-4", "exoskeleton-8", "gtec", "epoc"]),
    default=["exoskeleton-4", "gtec", "epoc"],
)
@click.option("--loss", multiple=True, type=click.Choice(list(SPOILERS)), default=list(SPOILERS))
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(decoder: str, sets: tuple[str, ...], loss: tuple[str, ...], data: Path) -> None:
    """Print the figures for each kind of loss, in per cent. "1%x12" is 1% in packets of 12."""
    threadpool_limits(1)
    print("| Set | Loss | Right | Wrong | Moves at rest | Refused |\n" + "|---" * 6 + "|")
    try:
        for name in sets:
            runs = SETS[name].runs(data)
            for spoiler in loss:
                rates, refused = score(SETS[name], runs, decoder, spoiler)
                shares = (rates.right, rates.wrong, rates.moves_at_rest, refused)
                cells = ["–" if share is None else f"{100 * share:.1f}" for share in shares]
                print(f"| {name} | {spoiler} | {' | '.join(cells)} |", flush=True)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
