"""The scan report's figures."""

from collections.abc import Sequence
from statistics import mean, stdev

from matplotlib.figure import Figure

from bcid.reporting.page import ACCENT, COLOURS, INK, MUTED
from bcid.reporting.statistics import SIGNIFICANCE
from bcid.scan.efficiency import Efficiency, Span
from bcid.scan.findings import Findings

_CHOSEN, _GREY = COLOURS[1], "#c5ccd4"
_LONGEST_LABEL = 12


def span_text(span: Span) -> str:
    return f"{span[0]:g}–{span[1]:g}"


def draw_response(figure: Figure, findings: Findings) -> None:
    axes, responses = figure.subplots(), findings.responses
    chosen = findings.targets or {}
    others = [hz for hz in responses if hz not in chosen.values()]
    groups = {
        ("target", _CHOSEN): list(chosen.values()),
        ("clear response", ACCENT): [hz for hz in others if responses[hz].is_significant],
        ("within chance", _GREY): [hz for hz in others if not responses[hz].is_significant],
    }
    width_hz = 0.76 * findings.scan.subject.scan.step_hz
    for (label, colour), frequencies_hz in groups.items():
        if frequencies_hz:
            strengths = [max(responses[hz].strength, 0) for hz in frequencies_hz]
            axes.bar(frequencies_hz, strengths, width_hz, color=colour, label=label)
    top = max(max(found.strength for found in responses.values()), 5)
    labels = findings.scan.subject.labels
    crowded = len(chosen) > 4 or max(map(len, labels.values())) > 8
    for name, hz in chosen.items():
        beside = (found.strength for other, found in responses.items() if abs(other - hz) <= 1)
        height = max(0, responses[hz].strength, *(() if crowded else beside)) + 0.015 * top
        label = labels[name]
        label = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
        text = label if crowded else f"{label}\n{hz:g} Hz"
        axes.text(hz, height, text, ha="center", va="bottom", size=8.5, rotation=90 * crowded)
    below = [-0.035 * top] * len(findings.detected_hz)
    axes.plot(
        findings.detected_hz, below, "^", color=INK, ms=3.5, label="detected by the paper's test"
    )
    if findings.alpha_hz:
        axes.axvline(findings.alpha_hz, color=MUTED, lw=1, linestyle=":", label="alpha peak")
    headroom = 1.5 if crowded else 1.18
    axes.set(ylim=(-0.07 * top, headroom * top), xlabel="Flicker (Hz)", ylabel="Strength")
    axes.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=5)


def draw_efficiency(figure: Figure, rows: Sequence[Efficiency], x_label: str) -> None:
    names = list(dict.fromkeys(row.channels for row in rows))
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        own = [row for row in rows if row.channels == name]
        for label, colour, shift, shares in (
            ("without ICA", _GREY, -0.19, [row.without_ica for row in own]),
            ("with ICA", ACCENT, 0.19, [row.with_ica for row in own]),
        ):
            spreads = [stdev(values) if len(values) > 1 else 0 for values in shares]
            axes.bar(
                [place + shift for place in range(len(own))],
                [mean(values) for values in shares],
                0.38,
                yerr=spreads if any(spreads) else None,
                error_kw={"linewidth": 0.8, "ecolor": INK},
                color=colour,
                label=label,
            )
        for place, row in enumerate(own):
            if (p := row.test.p) is not None and p < SIGNIFICANCE:
                axes.text(place, 100, "*", ha="center")
        crowded = len(own) * len(names) > 20
        labels = [span_text(row.span) for row in own]
        axes.set_xticks(range(len(own)), labels, size=8, rotation=45 * crowded)
        spare = max(3 - len(own), 0) / 2 + 0.6
        axes.set(title=name, ylim=(0, 108), xlim=(-spare, len(own) - 1 + spare))
        axes.grid(axis="y")
    panels[0].set_ylabel("Detected (%)")
    figure.supxlabel(x_label, fontsize=9.5)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
