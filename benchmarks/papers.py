"""Tests each paper's main claim on real EEG: `python -m benchmarks.papers [PAPER]...`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.common.arrays import NamedArrays
from bcid.decoders.harmonic_cca import HarmonicCcaDecoder
from bcid.decoders.phase_cca import PhaseCcaDecoder
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from bcid.reporting.statistics import paired_t_test
from bcid.study.scoring import Rates
from bcid.study.train import evolution, threshold
from bcid.study.train.examples import Example
from bcid.study.train.training import Training
from benchmarks.datasets import DEFAULT_FOLDER
from benchmarks.papers_data import (
    Cohort,
    Hits,
    cross_validated,
    labelled_set,
    percent,
    untrained_hits,
)


def heading(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")


def row(title: str, figures: Iterable[float]) -> None:
    print(f"| {title} | {' | '.join(f'{figure:.1f}' for figure in figures)} |", flush=True)


def difference(title: str, first: Sequence[float], second: Sequence[float]) -> None:
    p = paired_t_test(first, second).p
    test = "" if p is None else f", p = {p:.2f} in a paired t test over {len(first)} subjects"
    print(f"{title}: {mean(first) - mean(second):+.1f} points{test}")


def listed(harmonics: Sequence[float]) -> str:
    return ", ".join(f"{harmonic:g}" for harmonic in harmonics)


def training_on(cohort: Cohort, name: str, **options: object) -> Training:
    settings = decoder_settings(name, **options)
    return Training(cohort.runs, cohort.frequencies_hz, settings, cohort.channels)


def held_out_hits(
    cohort: Cohort,
    training: Training,
    part_of: Callable[[Example], object],
    fit: Callable[[Sequence[Example]], NamedArrays],
) -> Hits:
    """Each part is scored by a model of all the other parts."""
    hits: Hits = defaultdict(list)
    for part in dict.fromkeys(map(part_of, training.examples)):
        model = fit([e for e in training.examples if e.for_fitting and part_of(e) != part])
        for e in training.examples:
            if e.for_scoring and part_of(e) == part and e.trial.frequency_hz:
                outcome = training.outcome(e, model)
                won = outcome.decision.best == outcome.truth
                hits[cohort.runs[e.run].subject].append((e.trial.frequency_hz, won))
    return hits


def purushothaman(data: Path) -> None:
    cohorts = {
        "kolodziej": labelled_set(data, "kolodziej", ["Oz"]),
        "exoskeleton": labelled_set(data, "exoskeleton-4", ["Oz"], skip_s=2),
    }

    def accuracy(cohort: Cohort, name: str, overlap: float = 0.5, **options: object) -> float:
        return mean(percent(untrained_hits(cohort, decoder_settings(name, **options), overlap)))

    columns = list(product(cohorts, ("cca", "msi", "psda")))
    heading("Harmonics", *(f"{set_name} {name}" for set_name, name in columns))
    for harmonics in [(1,), (1, 2), (1, 2, 3), (0.5, 1), (0.5, 1, 2), (0.5, 1, 2, 3, 4)]:
        row(listed(harmonics), (accuracy(cohorts[s], n, harmonics=harmonics) for s, n in columns))
    heading("cca's window", *cohorts)
    for window_s, overlap in [(1, 0), (1.5, 0), (2, 0), (2, 0.25), (2, 0.5), (2, 0.75)]:
        figures = (accuracy(c, "cca", overlap, window_s=window_s) for c in cohorts.values())
        row(f"{window_s:g} s, {overlap:.0%} overlap", figures)


def printed_threshold(decoder: HarmonicCcaDecoder, examples: Sequence[Example]) -> NamedArrays:
    """Equation 6 of Sadeghi and Maleki, as it stands."""
    means, spreads = threshold.means_and_spreads(decoder, examples)
    return {"threshold": np.array(np.mean(means / spreads))}


def plain_cca(cohort: Cohort, window_s: float) -> dict[str, Hits]:
    """With the first harmonic, and with the first two."""
    return {
        f"CCA, harmonics {listed(harmonics)}": untrained_hits(
            cohort, decoder_settings("cca", window_s=window_s, harmonics=harmonics, band_hz=(1, 40))
        )
        for harmonics in [(1,), (1, 2)]
    }


def sadeghi(data: Path) -> None:
    """No set has lights at both f and 2f, so each pair here holds a decoy that nobody looks at."""
    heading("exoskeleton", "13 Hz", "13 Hz, with a decoy at 6.5 Hz")
    without, with_decoy = (
        plain_cca(labelled_set(data, name, skip_s=2), 2)
        for name in ("exoskeleton-4", "exoskeleton-octave")
    )
    for title in without:
        row(title, (mean(percent(found[title], [13])) for found in (without, with_decoy)))

    # A threshold needs gazes on both sides. 5 and 6 Hz get a double, and 7 and 8 Hz a half.
    cohort = labelled_set(data, "kolodziej", ["Oz"])
    cohort = replace(cohort, frequencies_hz=(3.5, 4, 5, 6, 7, 8, 10, 12))
    heading("kolodziej: window and method", "At f", "At 2f", "All")
    thresholds = []
    for window_s in (2, 4, 8):
        methods = plain_cca(cohort, window_s)
        training = training_on(cohort, "harmonic-cca", window_s=window_s)
        assert isinstance(training.decoder, HarmonicCcaDecoder)
        for title, fit in {"printed": printed_threshold, "weighted": threshold.fit}.items():
            fitted = partial(fit, training.decoder)
            methods[f"{title} threshold"] = held_out_hits(cohort, training, lambda e: e.run, fitted)
            value = fitted([e for e in training.examples if e.for_fitting])["threshold"]
            thresholds.append(f"{title} {value:.3f} at {window_s} s")
        for title, hits in methods.items():
            parts = [(5, 6), (7, 8), ()]
            row(f"{window_s} s, {title}", (mean(percent(hits, part)) for part in parts))
    print(f"\nThresholds from all trials: {'; '.join(thresholds)}")


def cetin(data: Path) -> None:
    cohort = labelled_set(data, "kolodziej", ["O1", "O2"])
    columns = [(2, "mlp"), (2, "svm"), (2, "naive-bayes"), (4, "mlp")]

    def by_subject(harmonics: Sequence[int], window_s: float, classifier: str) -> list[float]:
        options = {"harmonics": harmonics, "window_s": window_s, "classifier": classifier}
        settings = decoder_settings("band-power", **options)
        scored = (
            cross_validated(Training([run], cohort.frequencies_hz, settings, cohort.channels))
            for run in cohort.runs
        )
        return [100 * Rates.of(found).accuracy for found in scored]

    heading("Harmonics", *(f"{classifier}, {window_s} s" for window_s, classifier in columns))
    pooled = {}
    for harmonics in [(1,), (2,), (1, 2), (1, 2, 3), (1, 2, 4), (1, 2, 3, 4)]:
        figures = [by_subject(harmonics, *column) for column in columns]
        row(listed(harmonics), map(mean, figures))
        pooled[listed(harmonics)] = np.mean(figures, axis=0).tolist()
    print()
    for first, second in [("2", "1"), ("1, 2", "1"), ("1, 2, 4", "1, 2"), ("1, 2, 4", "1, 2, 3")]:
        difference(f"{first} against {second}", pooled[first], pooled[second])


def trigui(data: Path) -> None:
    cohort = labelled_set(data, "kolodziej")
    heading("Method", *(run.subject for run in cohort.runs), "Mean")

    def method(title: str, order: int, share_percent: float | None = None) -> Hits:
        training = training_on(cohort, "phase-cca", average_order=order)

        def fit(examples: Sequence[Example]) -> NamedArrays:
            if share_percent is not None:
                return {"a": np.array(share_percent), "b": np.array(0.0)}
            assert isinstance(training.decoder, PhaseCcaDecoder)
            return evolution.fit(training.decoder, [e for e in examples if e.for_scoring])

        hits = held_out_hits(cohort, training, lambda e: e.run, fit)
        row(title, [*percent(hits), mean(percent(hits))])
        return hits

    plain = method("CCA", 1, share_percent=0)
    for title, left_out in {"first": 0, "last": 14}.items():
        fewer = {s: [w for n, w in enumerate(ws) if n % 15 != left_out] for s, ws in plain.items()}
        row(f"CCA, less each file's {title} window", [*percent(fewer), mean(percent(fewer))])
    cleaned = {order: method(f"phase-cca, order {order}", order) for order in (3, 5, 9)}
    method("Smoothing all samples, order 5", 5, share_percent=100)
    print()
    for order, hits in cleaned.items():
        difference(f"Order {order} against CCA", percent(hits), percent(plain))


PAPERS = {paper.__name__: paper for paper in (purushothaman, sadeghi, cetin, trigui)}


@click.command()
@click.argument("papers", nargs=-1, type=click.Choice(list(PAPERS)))
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(papers: tuple[str, ...], data: Path) -> None:
    """Print the tables of docs/measurements/papers.md. Figures are accuracy in per cent."""
    threadpool_limits(1)
    try:
        for name in papers or PAPERS:
            print(f"\n## {name.capitalize()}")
            PAPERS[name](data)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
