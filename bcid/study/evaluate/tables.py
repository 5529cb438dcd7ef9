"""An evaluation in words and rows, for the terminal and the report alike."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

from bcid.recording.folders import natural_order
from bcid.reporting.statistics import SIGNIFICANCE
from bcid.study.channel_sets import PAPER_SETS
from bcid.study.evaluate.comparison import Comparison
from bcid.study.evaluate.evaluation import Evaluation
from bcid.study.evaluate.plan import Method
from bcid.study.evaluate.results import Score


class Rows(NamedTuple):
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
        f"{method.window_s:g} s{' window' * (method.eeg_s > method.window_s)}",
        f"{method.overlap:.0%} overlap",
        method.condition or "",
    )


def method_names(evaluation: Evaluation) -> dict[Method, str]:
    """Each method's decoder, and whatever else sets it apart from the others."""
    parts = {result.method: _parts(result.method) for result in evaluation.results}
    varies = [len(set(column)) > 1 for column in zip(*map(astuple, parts), strict=True)]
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
    sessions = evaluation.sessions
    targets_hz = sorted({hz for session in sessions for hz in session.targets_hz})
    bests = {result.method.condition: result for result in reversed(evaluation.results)}
    subjects = {name for result in bests.values() for name in result.subjects}
    conditions = " / ".join(sorted(filter(None, bests)))
    return (
        f"{'Simulated EEG: ' * evaluation.simulated}{counted(len(subjects), 'subject')}, "
        f"{counted(len(sessions), 'recording')}, "
        f"{counted(sum(result.overall.trials for result in bests.values()), 'trial')}. "
        f"Targets: {', '.join(f'{hz:g}' for hz in targets_hz)} Hz."
        + f" By {', '.join(evaluation.by)}: {conditions}."
        * bool(conditions)
    )


def unequal_eeg(evaluation: Evaluation) -> str:
    """Where a decoder draws on more than the window."""
    methods = [result.method for result in evaluation.results]
    longer = {m.decoder: m.eeg_s for m in methods if m.eeg_s > m.window_s}
    text = " ".join(
        f"{name} also draws on earlier windows: about {eeg_s:g} s of EEG in all."
        for name, eeg_s in longer.items()
    )
    others_s = [method.eeg_s for method in methods if method.decoder not in longer]
    if longer and others_s and max(others_s) < (most_s := max(longer.values())):
        text += f" To compare like with like, give --window {most_s:g}."
    return text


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
    rows = [
        [names[result.method], f"{result.overall.eeg_s:g}", *_score_cells(result.overall)]
        for result in evaluation.results
    ]
    return Rows(("Method", "EEG s", *_SCORE_HEADER), rows)


def command_rows(evaluation: Evaluation) -> Rows:
    names = method_names(evaluation)
    rows = [
        [
            names[result.method],
            *map(percent, (result.overall.commanded, result.overall.command_accuracy)),
            "–" if result.overall.command_s is None else f"{result.overall.command_s:.2f}",
            f"{result.overall.command_itr_bits_per_min:.1f}",
        ]
        for result in evaluation.results
    ]
    return Rows(("Method", "Given %", "Right %", "Time s", "ITR bit/min"), rows)


def condition_rows(evaluation: Evaluation) -> Rows:
    """Each pair of conditions, for each method, over the subjects who have them all."""
    names, rows = method_names(evaluation), []
    for comparison in filter(None, evaluation.condition_tests.values()):
        for pair in comparison.pairs:
            better, worse = pair.better.condition or "", pair.worse.condition or ""
            cells = (_statistic(comparison), percent(pair.difference), p_value(pair.p))
            rows.append([names[pair.better].removesuffix(f" · {better}"), better, worse, *cells])
    return Rows(("Method", "Better", "Worse", "Test", "Points", "p"), rows, 4)


def _statistic(comparison: Comparison) -> str:
    if (test := comparison.t_test) and test.t is not None:
        return f"t({test.df}) = {test.t:.2f}"
    if anova := comparison.anova:
        return f"F({anova.df_methods}, {anova.df_error}) = {anova.f:.2f}, Tukey"
    return "–"


def condition_title(evaluation: Evaluation) -> str:
    by = ", ".join(evaluation.by)
    if any(evaluation.condition_tests.values()):
        return f"Accuracy by {by}, in paired tests over subjects:"
    return f"A paired test by {by} needs two subjects or more who each have every condition."


def subject_rows(evaluation: Evaluation) -> Rows:
    """Each subject with their own best method, in each condition."""
    names, rows = method_names(evaluation), []
    pairs = {(name, r.method.condition) for r in evaluation.results for name in r.subjects}
    for subject, condition in sorted(pairs, key=lambda p: (natural_order(p[0]), p[1] or "")):
        own = (result for result in evaluation.results if result.method.condition == condition)
        scored = (result for result in own if subject in result.subjects)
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


def confusion_rows(evaluation: Evaluation) -> Rows:
    """Of the best method."""
    confusion = evaluation.results[0].overall.confusion
    pairs = zip(confusion.truths, confusion.counts, strict=True)
    rows = [[evaluation.labelled(truth), *map(str, counts)] for truth, counts in pairs]
    return Rows(("Looked at", *confusion.answers), rows)


def ica_rows(evaluation: Evaluation) -> Rows:
    mixed = len({row.test.df for row in evaluation.ica_gains}) > 1
    rows = [
        [
            " · ".join(filter(None, (row.channels, row.on.method.condition)))
            + f": {', '.join(map(str, PAPER_SETS[row.channels]))}",
            *(percent(result.overall.accuracy) for result in (row.off, row.on)),
            "–" if row.gain is None else f"{100 * row.gain:+.1f}",
            *(f"{result.overall.itr_bits_per_min:.1f}" for result in (row.off, row.on)),
            "–" if row.test.t is None else f"{row.test.t:.2f}{f' ({row.test.df})' * mixed}",
            p_value(row.test.p),
        ]
        for row in evaluation.ica_gains
    ]
    df = "df" if mixed else evaluation.ica_gains[0].test.df
    return Rows(
        ("Channels", "ICA off %", "ICA on %", "Gain %", "ITR off", "ITR on", f"t({df})", "p"), rows
    )


def pair_rows(evaluation: Evaluation) -> Rows:
    names = method_names(evaluation)
    pairs = evaluation.comparison.pairs if evaluation.comparison else ()
    rows = [[names[p.better], names[p.worse], percent(p.difference), p_value(p.p)] for p in pairs]
    return Rows(("Method", "Against", "Difference, points", "p"), rows, 2)


def significance(evaluation: Evaluation) -> str:
    """Whether the best method is significantly better than the others."""
    comparison, names = evaluation.comparison, method_names(evaluation)
    if len(names) == 1 or (evaluation.by and comparison is None):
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
