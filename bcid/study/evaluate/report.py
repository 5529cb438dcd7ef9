"""An evaluation as one self-contained HTML page."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version

from bcid.recording.conditions import in_words
from bcid.recording.folders import natural_order
from bcid.reporting.page import Html, cards, figure, folded, join, page, section, table, tag
from bcid.study.evaluate import plots, tables
from bcid.study.evaluate.evaluation import Evaluation
from bcid.study.evaluate.plan import needs_training
from bcid.study.evaluate.results import Confusion
from bcid.study.evaluate.tables import counted, percent

_MOST_PLOTTED = 30
_MOST_CONFUSIONS = 9
_TERMS = {
    "Scoring": "Each decoder ran over each recording from its first sample, without the labels. "
    "Its decisions were read at the ends of windows that lie within a trial.",
    "Accuracy": "How often the highest-scoring target was the one looked at. A window with no "
    "usable signal is a miss. Overall figures are means over subjects.",
    "95% CI": "For a subject, Wilson's interval, widened where a trial's windows succeed or fail "
    "together. Overall, Student's interval of the mean over subjects.",
    "EEG": "The seconds of EEG behind each decision: one window, or more for a decoder that keeps "
    "evidence from earlier ones.",
    "ITR": "Wolpaw's information transfer rate. Beside accuracy, a selection takes as long as the "
    "EEG behind it. Beside first commands, it takes the measured time from the cue, and a trial "
    "with no command costs all of its time.",
    "Right, wrong, moves at rest": "How often the robot would have been given the right command, "
    "another one, or any while the subject rested. A decoder that cannot idle always moves.",
}
_TRAINED = "A decoder that needs training was cross-validated within each subject, by whole trials."


def as_html(evaluation: Evaluation) -> str:
    return page(
        "SSVEP decoder evaluation" + " (simulated)" * evaluation.simulated,
        f"{tables.overview(evaluation)} {tables.set_up(evaluation)}",
        _headline(evaluation),
        *(tag("p", warning, class_="warning") for warning in evaluation.warnings),
        _conditions(evaluation),
        _methods(evaluation),
        _commands(evaluation),
        _subjects(evaluation),
        _windows(evaluation),
        _confusions(evaluation),
        _spectra(evaluation),
        _ica(evaluation),
        _recordings(evaluation),
        _terms(evaluation),
    )


def _headline(evaluation: Evaluation) -> Html:
    best = evaluation.results[0]
    score, names = best.overall, tables.method_names(evaluation)
    interval = (
        f"95% CI {100 * score.ci_low:.0f}–{100 * score.ci_high:.0f}%, chance {score.chance:.0%}"
    )
    figures = [
        (
            "Most accurate" if len(names) > 1 else "Decoder",
            names[best.method],
            f"of {counted(len(names), 'method')}",
        ),
        ("Accuracy", f"{percent(score.accuracy)}%", interval),
        (
            "ITR of commands",
            f"{score.command_itr_bits_per_min:.1f} bit/min",
            f"at {score.command_s:.1f} s to a command" if score.command_s else "no command came",
        ),
    ]
    if score.moves_at_rest is not None:
        at_rest = f"of {counted(score.rest_windows, 'window')}"
        figures.append(("Moves at rest", f"{percent(score.moves_at_rest)}%", at_rest))
    return cards(figures)


def _conditions(evaluation: Evaluation) -> Html:
    if not evaluation.condition_tests:
        return Html()
    best = next(iter(evaluation.condition_tests))
    own = [r for r in evaluation.results if replace(r.method, condition=None) == best]
    own.sort(key=lambda result: natural_order(result.method.condition or ""))
    rows = tables.condition_rows(evaluation)
    caption = f"Accuracy of {best.decoder}. Bars are means, and lines are subjects."
    return section(
        "Conditions",
        figure(lambda f: plots.draw_conditions(f, own), caption, 3.0),
        tag("p", tables.condition_title(evaluation)),
        table(*rows) if rows.rows else Html(),
    )


def _commands(evaluation: Evaluation) -> Html:
    note = "How often a trial gave a command, how often its first was right, and how soon it came."
    rows = tables.command_rows(evaluation)
    return section("First commands", table(*rows), tag("p", note, class_="note"))


def _methods(evaluation: Evaluation) -> Html:
    results, names = evaluation.results[:_MOST_PLOTTED], tables.method_names(evaluation)
    caption = "Accuracy with its 95% confidence interval."
    caption += " Each grey dot is a subject." * (len(results[0].subjects) > 1)
    caption += f" The best {_MOST_PLOTTED} are shown." * (len(names) > _MOST_PLOTTED)
    texts = (tables.unequal_eeg(evaluation), tables.significance(evaluation))
    height_in = 0.9 + 0.36 * len(results)
    parts = [
        figure(lambda f: plots.draw_accuracy(f, results, names), caption, height_in),
        table(*tables.method_rows(evaluation)),
        *(tag("p", text) for text in texts if text),
    ]
    if evaluation.comparison and evaluation.comparison.anova:
        parts.append(folded("Tukey's test for each pair", table(*tables.pair_rows(evaluation))))
    return section("Methods", *parts)


def _subjects(evaluation: Evaluation) -> Html:
    if len({name for result in evaluation.results for name in result.subjects}) < 2:
        return Html()
    parts = [table(*tables.subject_rows(evaluation))]
    if len({replace(result.method, condition=None) for result in evaluation.results}) > 1:
        note = "Each method here was picked after seeing these scores, so they are a little high."
        every = folded("Every method for every subject", table(*tables.every_row(evaluation)))
        parts += [tag("p", note, class_="note"), every]
    return section("Subjects", *parts)


def _windows(evaluation: Evaluation) -> Html:
    curve = evaluation.curve
    if len({result.method.window_s for result in curve}) < 2:
        return Html()
    channels = tables.channel_names(evaluation, curve[0].method.channels)
    caption = f"Accuracy and ITR against the EEG behind each decision, from {channels}."
    return section("Window length", figure(lambda f: plots.draw_windows(f, curve), caption))


def _confusions(evaluation: Evaluation) -> Html:
    names = tables.method_names(evaluation)
    many_targets = len(evaluation.results[0].overall.confusion.answers) > 8
    tiles = (
        tag("div", tag("h3", names[result.method]), _heat_map(evaluation, result.overall.confusion))
        for result in evaluation.results[: 1 if many_targets else _MOST_CONFUSIONS]
    )
    note = (
        "Each row is where the subjects looked, and each column the highest-scoring target, "
        "in per cent of the row's windows. A decoder that idles still has a highest score."
    )
    return section("Confusion", tag("div", *tiles, class_="tiles"), tag("p", note, class_="note"))


def _heat_map(evaluation: Evaluation, confusion: Confusion) -> Html:
    def cells(counts: list[int]) -> Iterator[Html]:
        for count in counts:
            share = count / sum(counts)
            style = f"background: rgba(11, 99, 176, {0.04 + 0.96 * share:.2f})"
            style += "; color: #fff" * (share > 0.65)
            yield tag("td", f"{100 * share:.0f}", style=style, title=counted(count, "window"))

    header = tag("tr", *(tag("th", name) for name in ("", *confusion.answers)))
    pairs = zip(confusion.truths, confusion.counts, strict=True)
    rows = (
        tag("tr", tag("th", evaluation.labelled(truth), scope="row"), *cells(counts))
        for truth, counts in pairs
    )
    return tag("table", header, *rows, class_="heat")


def _spectra(evaluation: Evaluation) -> Html:
    channel_set = evaluation.results[0].method.channels
    spectra = plots.mean_spectra(evaluation.sessions, channel_set)
    if not any(spectra):
        return Html()
    caption = (
        f"Welch spectra of {tables.channel_names(evaluation, channel_set)} as recorded, averaged "
        "in dB over channels, trials and recordings. 0 dB is a trial's mean from 5 to 40 Hz."
    )
    height_in = 0.8 + 2.2 * plots.spectra_grid(spectra)[0]
    plot = figure(lambda f: plots.draw_spectra(f, spectra, evaluation), caption, height_in)
    return section("Spectra", plot)


def _ica(evaluation: Evaluation) -> Html:
    gains = evaluation.ica_gains
    if not gains:
        return Html()
    return section(
        "Gain from ICA",
        tag(
            "p",
            "The online analysis of Rejer and Cieszyński (2018): power at each target and its "
            f"second harmonic in {gains[0].on.method.window_s:g}-s windows, without and with "
            "FastICA. The gain is relative to ICA off, and the t test pairs the subjects.",
        ),
        figure(
            lambda f: plots.draw_ica(f, gains),
            "Bars are means, and lines are subjects. A star marks p < 0.05, uncorrected.",
            3.0,
        ),
        table(*tables.ica_rows(evaluation)),
    )


def _recordings(evaluation: Evaluation) -> Html:
    runs = [session.run for session in evaluation.sessions]
    rows = [
        [
            s.run.subject,
            s.run.name,
            s.run.recording.format + ", simulated" * s.run.recording.simulated,
            in_words(s.run.recording.conditions) or "–",
            f"{s.run.recording.rate_hz:g}",
            f"{s.mains_hz:g}",
            f"{s.run.recording.duration_s:.0f}",
            sum(trial.frequency_hz is not None for trial in s.run.trials),
            sum(trial.frequency_hz is None for trial in s.run.trials),
        ]
        for s in evaluation.sessions
    ]
    header: tuple[str, ...] = ("Subject", "File", "Format", "Conditions")
    header += ("Rate Hz", "Mains Hz", "Length s", "Trials", "Rests")
    notes = (tag("li", f"{run.name}: {note}") for run in runs for note in run.recording.notes)
    return section("Recordings", table(header, rows, 4), tag("ul", *notes, class_="note"))


def _terms(evaluation: Evaluation) -> Html:
    trained = any(needs_training(result.method.decoder) for result in evaluation.results)
    terms = _TERMS | ({"Training": _TRAINED} if trained else {})
    lines = (tag("p", tag("b", f"{term}. "), text) for term, text in terms.items())
    return section(
        "How to read this", join(lines), tag("p", f"Made by bcid {version('bcid')}.", class_="note")
    )
