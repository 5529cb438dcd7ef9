"""The scan's report, for one subject or several."""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import mean

from bcid.reporting.page import Html, cards, figure, folded, page, section, table, tag
from bcid.scan import efficiency, plots
from bcid.scan.efficiency import Efficiency
from bcid.scan.evidence import SIGNIFICANCE
from bcid.scan.findings import Findings
from bcid.scan.plan import Plan
from bcid.scan.rules import objection
from bcid.study.channel_sets import PAPER_SETS

_RULES = {
    "evidence": "the strongest responses that can be told apart",
    "highest": "the highest frequencies that the paper's test detects",
}
_STRENGTH = (
    "Strength is the signal-to-noise ratio in 2 s, against the subject's own background at that "
    f"frequency, over all channels and three harmonics. A clear response has p < {SIGNIFICANCE:g}."
)
_METHOD = (
    "The analysis of Rejer and Cieszyński (2018). After a 3–37 Hz filter, a flicker counts as "
    "detected if PSD(F) + PSD(2F) within 5 Hz peaks at it, in any channel or, with ICA, in any "
    "component. This also happens by chance, most of all in short windows with many channels."
)


def as_html(subjects: Sequence[Findings]) -> str:
    names = [findings.scan.subject.subject for findings in subjects]
    return page(
        f"Frequency scan of {names[0] if len(names) == 1 else f'{len(names)} subjects'}",
        f"The targets are {_RULES[subjects[0].rule]}.",
        *map(_subject, subjects),
        *_offline_analysis(subjects),
    )


def _subject(findings: Findings) -> Html:
    scan, responses = findings.scan, findings.responses
    plan, alpha_hz, labels = Plan(scan), findings.alpha_hz, scan.subject.labels
    facts = (
        f"{scan.name}{' (quick)' * scan.subject.scan.quick}: {len(responses)} "
        f"frequencies from {min(responses):g} to {max(responses):g} Hz, in "
        f"{', '.join(scan.channels)} at {scan.epochs[0].rate_hz:g} Hz. "
        + (f"The alpha peak is at {alpha_hz:.1f} Hz." if alpha_hz else "No alpha peak stands out.")
    )
    warnings = [] if findings.targets else [findings.shortfall()]
    if findings.about_lines():
        warnings.append(findings.about_lines())
    if scan.simulated:
        warnings.append("This subject is simulated.")
    if not plan.finished:
        warnings.append(f"This scan has only {len(scan.epochs)} of its {plan.total} flickers.")
    targets = (
        (tag("bdi", labels[name]), f"{hz:g} Hz", _strength(findings, hz))
        for name, hz in (findings.targets or {}).items()
    )
    return section(
        scan.subject.subject,
        tag("p", facts),
        *(tag("p", warning, class_="warning") for warning in warnings),
        cards(targets),
        figure(partial(plots.draw_response, findings=findings), _STRENGTH),
        folded("Each frequency", _frequencies(findings)),
    )


def _strength(findings: Findings, hz: float) -> str:
    evidence = findings.responses[hz]
    text = f"strength {evidence.strength:z.1f} ± {evidence.error:.1f}"
    return f"{text}, {evidence.caveat}" if evidence.caveat else text


def _p(p: float | None) -> str:
    return "–" if p is None else "< 0.0001" if p < 1e-4 else f"{p:.2g}"


def _frequencies(findings: Findings) -> Html:
    rows = (
        (
            f"{hz:g}",
            f"{evidence.strength:z.1f} ± {evidence.error:.1f}",
            _p(evidence.p),
            "detected" if hz in findings.detected_hz else "",
            objection(hz, findings.scan.rules, findings.alpha_hz, findings.lines_hz) or "",
        )
        for hz, evidence in findings.responses.items()
    )
    return table(("Flicker (Hz)", "Strength", "p", "Paper's test", "Too near"), rows)


def _offline_analysis(subjects: Sequence[Findings]) -> Iterator[Html]:
    found = [efficiency.detections(findings.scan) for findings in subjects]
    successive = efficiency.by_window(found, efficiency.SUCCESSIVE_S)
    notes = (tag("p", note) for note in _notes(subjects, successive))
    yield section("Detection with and without ICA", *notes)
    if successive:
        growing = efficiency.by_window(found, efficiency.GROWING_S)
        yield _comparison("Successive 2-s windows", "Window (s)", successive)
        if growing != successive:
            yield _comparison("The first 2 to 10 s", "Window (s)", growing)
        yield _comparison("Bands, in the first 2 s", "Band (Hz)", efficiency.by_band(found))


def _notes(subjects: Sequence[Findings], rows: Sequence[Efficiency]) -> Iterator[str]:
    yield _METHOD
    if not rows:
        yield "The flickers were shorter than 2 s, which is too short for it."
        return
    present = {row.channels for row in rows}
    sets = [
        f"{name} is {', '.join(map(str, labels))}" + " (not recorded)" * (name not in present)
        for name, labels in PAPER_SETS.items()
    ]
    yield f"{'; '.join(sets)}."
    if any(findings.scan.subject.scan.quick for findings in subjects):
        yield (
            "A quick scan has only the first window, and favours good frequencies, so its figures "
            "cannot be compared with the paper's."
        )
    if len(subjects) == 1:
        yield "The paired t test needs a report over several subjects."


def _comparison(heading: str, span_name: str, rows: Sequence[Efficiency]) -> Html:
    several = any(len(row.with_ica) > 1 for row in rows)
    header = ["Channels", span_name, "Without ICA (%)", "With ICA (%)", "Gain (%)"]
    header += ["Subjects", "t", "p"] * several
    caption = "The share of the frequencies that were detected."
    caption += " Mean and SD over subjects; * is p < 0.05 in the paired t test." * several
    cells = table(header, (_cells(row)[: len(header)] for row in rows), text_columns=2)
    return section(
        heading,
        figure(partial(plots.draw_efficiency, rows=rows, x_label=span_name), caption, 3.0),
        folded("The figures", cells),
    )


def _cells(row: Efficiency) -> list[str]:
    test = row.test
    return [
        row.channels,
        plots.span_text(row.span),
        f"{mean(row.without_ica):.1f}",
        f"{mean(row.with_ica):.1f}",
        "–" if row.gain is None else f"{100 * row.gain:+z.0f}",
        str(len(row.with_ica)),
        "–" if test.t is None else f"{test.t:z.2f}",
        _p(test.p),
    ]
