"""Fits `adaptive`'s judge, and writes it into the package: `python -m benchmarks.fit_judge`.

It sees only the no-flicker recordings, as they are and with simulated gazes planted in them. So
every labelled set is new to it.
"""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import click
import numpy as np
from joblib import Memory, Parallel, delayed
from scipy.linalg import block_diag
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from bcid.common.arrays import Floats, Mask
from bcid.decoders.adaptive import judge
from bcid.decoders.adaptive.cues import LOG_ODDS
from bcid.decoders.adaptive.judge import Judge, squashed
from bcid.errors import BcidError
from benchmarks.datasets import DEFAULT_FOLDER
from benchmarks.judge_examples import Examples, Heard, examples_of
from benchmarks.no_flicker import REST_SETS
from benchmarks.planted import AWAY

_UNITS, _EPOCHS = 24, 9
_START_NETS = 3  # averaged
# The cost of a false start, against 1 for a missed gaze: just after that target's own gaze, in a
# pause between gazes, and in a long rest.
_COST_TRAILING, _COST_PAUSE, _COST_REST = 2.0, 4.0, 15.0
_TRAILING_STEPS, _PAUSE_STEPS, _REST_STEPS = 5, 24, 120
_WORTH_BY_AGE = ([2, 8, 20, 40], [0.2, 1, 1, 0.1])  # steps into a gaze, and a start's worth
_KNOWN_STEPS = 8  # for which a gaze that seemed to be there counts as known

Rows = tuple[Floats, Mask, Floats]  # cues (rows, cues), whether it was looked at, and the weight


def all_examples(data: Path, cache: Path | None, jobs: int) -> dict[str, Examples]:
    """For each no-flicker set. A `cache` is good only until the decoder's code changes."""
    cached = delayed(Memory(cache, verbose=0).cache(examples_of))
    found = Parallel(jobs)(cached(name, data) for name in REST_SETS)
    return dict(zip(REST_SETS, found, strict=True))


def _looked_at(heard: Heard) -> Mask:
    looked: Mask = heard.gazes[:, np.newaxis] == np.arange(heard.cues.shape[1])
    return looked


def _lately(flags: Mask, n_steps: int) -> Mask:
    """Whether (steps, targets) was true in any of the steps just before."""
    lately = np.zeros_like(flags)
    for back in range(1, n_steps + 1):
        lately[back:] |= flags[:-back]
    return lately


def _start_rows(heard: Heard, rng: np.random.Generator) -> Rows:
    looked, steps = _looked_at(heard), np.arange(len(heard.gazes))
    since = steps - np.maximum.accumulate(np.where(heard.gazes == AWAY, -_REST_STEPS, steps))
    costs = np.exp(np.interp(since, [_PAUSE_STEPS, _REST_STEPS], np.log([_COST_PAUSE, _COST_REST])))
    costs = np.where(_lately(looked, _TRAILING_STEPS), _COST_TRAILING, costs[:, np.newaxis])
    # Most rows plainly hold no gaze. A few of those, weighted up, stand for them all.
    doubt = np.clip(3 * np.exp(0.7 * np.minimum(heard.cues[:, :, LOG_ODDS], 0)), 0.015, 1)
    # A start is wanted in a gaze's first seconds. Later on, the command is there already.
    age = steps - np.maximum.accumulate(np.where(np.diff(heard.gazes, prepend=AWAY), steps, 0))
    worth = np.interp(age, *_WORTH_BY_AGE)[:, np.newaxis]
    chance = np.where(looked, 0.7 * worth, doubt)
    drawn = rng.random(chance.shape) < chance
    return heard.cues[drawn], looked[drawn], (np.where(looked, worth, costs) / chance)[drawn]


def _keep_rows(heard: Heard, rng: np.random.Generator) -> Rows:
    looked = _looked_at(heard)
    known = _lately(heard.cues[:, :, LOG_ODDS] > 0, _KNOWN_STEPS)  # false finds too
    return heard.cues[known], looked[known], np.ones(known.sum())


def _fit_net(
    examples: Sequence[Heard], rows_of: Callable[[Heard, np.random.Generator], Rows], seed: int
) -> Judge:
    """A judge with a single output."""
    rng = np.random.default_rng(seed)
    rows = (rows_of(heard, rng) for heard in examples)
    cues, looked, weights = map(np.concatenate, zip(*rows, strict=True))
    inputs = squashed(cues)
    middle, spread = inputs.mean(axis=0), inputs.std(axis=0)
    batch = min(1024, len(inputs))
    net = MLPClassifier(
        (_UNITS,), "tanh", alpha=0.02, batch_size=batch, max_iter=1, random_state=seed
    )
    for rate in np.geomspace(0.02, 0.001, _EPOCHS):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            net.set_params(warm_start=True, learning_rate_init=rate)
            net.fit((inputs - middle) / spread, looked, weights / weights.mean())
    hidden = net.coefs_[0] / spread[:, np.newaxis]
    lowest, highest = inputs.min(axis=0), inputs.max(axis=0)
    bias = net.intercepts_[0] - middle @ hidden
    return Judge(lowest, highest, hidden, bias, net.coefs_[1], net.intercepts_[1])


def fit(sets: Iterable[Examples]) -> Judge:
    examples = [
        heard for one in sets for kind in (*one.at_rest.values(), one.planted) for heard in kind
    ]
    starts = [_fit_net(examples, _start_rows, seed) for seed in range(_START_NETS)]
    keep = _fit_net(examples, _keep_rows, 0)
    nets = [*starts, keep]
    return Judge(
        np.min([net.lowest for net in nets], axis=0),
        np.max([net.highest for net in nets], axis=0),
        np.hstack([net.hidden for net in nets]),
        np.hstack([net.hidden_bias for net in nets]),
        block_diag(np.vstack([net.out for net in starts]) / len(starts), keep.out),
        np.hstack([np.mean([net.out_bias for net in starts]), keep.out_bias]),
    )


data_option = click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
jobs_option = click.option("--jobs", type=click.IntRange(1), default=2)
cache_option = click.option(
    "--cache",
    type=click.Path(path_type=Path),
    help="Keep the examples here. Empty it after any change to the decoder.",
)


@click.command()
@data_option
@cache_option
@jobs_option
def main(data: Path, cache: Path | None, jobs: int) -> None:
    """Fit the judge to all the no-flicker sets, and replace the one in the package."""
    try:
        fitted = fit(all_examples(data, cache, jobs).values())
    except BcidError as error:
        raise click.ClickException(str(error)) from error
    path = Path(judge.__file__).with_name(judge.FILE_NAME)
    np.savez(path, **{name: array.astype(np.float32) for name, array in asdict(fitted).items()})
    click.echo(path)


if __name__ == "__main__":
    main()
