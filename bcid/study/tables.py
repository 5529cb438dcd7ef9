"""An evaluation in words and rows, for the terminal and the report alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from bcid.reporting.statistics import SIGNIFICANCE
from bcid.study.channel_sets import PAPER_SETS
from bcid.study.evaluation import Evaluation
from bcid.study.plan import Method
from bcid.study.results import Score


@dataclass(frozen=True)
class Rows:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.1f}"


def p_value(p: float | None) -> str:
    return "–" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}"


def _p_clause(p: float) -> str:
    return f"p {'' if p < 0.001 else '= '}{p_value(p)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _parts(method: Method) -> tuple[str, ...]:
    return (
        method.decoder,
        method.channels,
        f"{method.window_s:g} s",
        f"{method.overlap:.0%} overlap",
    )


def method_names(evaluation: Evaluation) -> dict[Method, str]:
    """Each method's decoder, and whatever else sets it apart from the others."""
    parts = {result.method: _parts(result.method) for result in evaluation.results}
    varies = [len(set(column)) > 1 for column in zip(*parts.values(), strict=True)]
    return {
        method: " · ".join(part for i, part in enumerate(own) if i == 0 or varies[i])
        for method, own in parts.items()
    }


def channel_names(evaluation: Evaluation, channel_set: str) -> str:
    sets = dict.fromkeys(
        session.montage(channel_set).names[: session.montage(channel_set).n_channels]
        for session in evaluation.sessions
    )
    return " or ".join(", ".join(names) for names in sets)


def overview(evaluation: Evaluation) -> str:
    sessions, best = evaluation.sessions, evaluation.results[0]
    targets_hz = sorted({hz for session in sessions for hz in session.targets_hz})
    return (
        f"{counted(len(best.subjects), 'subject')}, {counted(len(sessions), 'recording')}, "
        f"{counted(best.overall.trials, 'trial')}. "
        f"Targets: {', '.join(f'{hz:g}' for hz in targets_hz)} Hz."
    )


def set_up(evaluation: Evaluation) -> str:
    """What all the methods share."""
    methods = [result.method for result in evaluation.results]
    first, shared = methods[0], []
    if len({method.channels for method in methods}) == 1:
        shared.append(f"Channels: {channel_names(evaluation, first.channels)}.")
    if references := dict.fromkeys(str(s.reference) for s in evaluation.sessions if s.reference):
        shared.append(f"Reference: {' or '.join(references)}.")
    if len({method.window_s for method in methods}) == 1:
        overlapping = any(method.overlap for method in methods)
        shared.append(f"Windows: {first.window_s:g} s{', no overlap' * (not overlapping)}.")
    if first.overlap and len({method.overlap for method in methods}) == 1:
        shared.append(f"Overlap: {first.overlap:.0%}.")
    return " ".join([*shared, f"Chance: {percent(evaluation.results[0].overall.chance)}%."])


_SCORE_HEADER = ("Accuracy %", "95% CI", "ITR bit/min", "Right %", "Wrong %", "Moves at rest %")


def _score_cells(score: Score) -> list[str]:
    return [
        percent(score.accuracy),
        f"{100 * score.ci_low:.0f}–{100 * score.ci_high:.0f}",
        f"{score.itr_bits_per_min:.1f}",
        *map(percent, (score.right, score.wrong, score.moves_at_rest)),
    ]


def method_rows(evaluation: Evaluation) -> Rows:
    names = method_names(evaluation)
    rows = [[names[result.method], *_score_cells(result.overall)] for result in evaluation.results]
    return Rows(("Method", *_SCORE_HEADER), rows)


def subject_rows(evaluation: Evaluation) -> Rows:
    """Each subject with their own best method."""
    names, rows = method_names(evaluation), []
    for subject in dict.fromkeys(name for result in evaluation.results for name in result.subjects):
        scored = (result for result in evaluation.results if subject in result.subjects)
        best = max(scored, key=lambda result: result.subjects[subject].accuracy)
        rows.append([subject, names[best.method], *_score_cells(best.subjects[subject])])
    return Rows(("Subject", "Best method", *_SCORE_HEADER), rows, 2)


def every_row(evaluation: Evaluation) -> Rows:
    names = method_names(evaluation)
    rows = [
        [names[result.method], subject, *_score_cells(score)]
        for result in evaluation.results
        for subject, score in result.subjects.items()
    ]
    return Rows(("Method", "Subject", *_SCORE_HEADER), rows, 2)


def confusion_rows(score: Score) -> Rows:
    confusion = score.confusion
    pairs = zip(confusion.truths, confusion.counts, strict=True)
    return Rows(("Looked at", *confusion.answers), [[name, *map(str, row)] for name, row in pairs])


def ica_rows(evaluation: Evaluation) -> Rows:
    rows = [
        [
            f"{row.channels}: {', '.join(map(str, PAPER_SETS[row.channels]))}",
            *(percent(result.overall.accuracy) for result in (row.off, row.on)),
            "–" if row.gain is None else f"{100 * row.gain:+.1f}",
            *(f"{result.overall.itr_bits_per_min:.1f}" for result in (row.off, row.on)),
            "–" if row.test.t is None else f"{row.test.t:.2f}",
            p_value(row.test.p),
        ]
        for row in evaluation.ica_gains
    ]
    df = evaluation.ica_gains[0].test.df
    return Rows(
        ("Channels", "ICA off %", "ICA on %", "Gain %", "ITR off", "ITR on", f"t({df})", "p"), rows
    )


def pair_rows(evaluation: Evaluation) -> Rows:
    names = method_names(evaluation)
    pairs = evaluation.comparison.pairs if evaluation.comparison else ()
    rows = [[names[p.better], names[p.worse], percent(p.difference), p_value(p.p)] for p in pairs]
    return Rows(("Method", "Against", "Difference, points", "p"), rows, 2)


def verdict(evaluation: Evaluation) -> str:
    """Whether the best method is better than the others by more than luck."""
    comparison, names = evaluation.comparison, method_names(evaluation)
    if len(names) == 1:
        return ""
    if comparison is None:
        return "A test between methods needs two subjects or more; compare their intervals."
    over = f"over {comparison.subjects} subjects"
    if (test := comparison.t_test) and test.p is not None:
        text = f"Paired t test {over}: t({test.df}) = {test.t:.2f}, {_p_clause(test.p)}."
    elif anova := comparison.anova:
        text = (
            f"Repeated-measures ANOVA {over}: F({anova.df_methods}, {anova.df_error}) = "
            f"{anova.f:.2f}, {_p_clause(anova.p)}. By Tukey's test:"
        )
    else:
        return "The methods differ by the same amount for every subject, so no test applies."
    best = evaluation.results[0].method
    pairs = [pair for pair in comparison.pairs if pair.better == best]
    close = [names[pair.worse] for pair in pairs if pair.p is None or pair.p >= SIGNIFICANCE]
    if len(close) == len(pairs):
        return f"{text} {names[best]} is not significantly better than any other."
    exceptions = f" but {'; '.join(close)}" if close else ""
    return f"{text} {names[best]} is significantly better than every other{exceptions}."
