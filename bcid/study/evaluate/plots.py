"""The evaluation report's figures."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bcid.common.arrays import Floats
from bcid.common.grouping import grouped
from bcid.reporting.page import ACCENT, COLOURS, INK, MUTED
from bcid.reporting.spectra import FREQUENCIES_HZ, trial_spectra_db
from bcid.reporting.statistics import SIGNIFICANCE
from bcid.study.evaluate.comparison import IcaGain
from bcid.study.evaluate.evaluation import Evaluation
from bcid.study.evaluate.plan import Method, Session
from bcid.study.evaluate.results import Result
from bcid.study.scoring import target_name

_GREY = "#9aa5b1"
_CHANCE: dict[str, Any] = {"color": MUTED, "linestyle": (0, (4, 3)), "linewidth": 1}
Spectra = dict[float | None, Floats]


def _short(name: str, most: int = 44) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def draw_accuracy(figure: Figure, results: Sequence[Result], names: Mapping[Method, str]) -> None:
    axes = figure.subplots()
    for row, result in enumerate(results):
        score = result.overall
        axes.plot([100 * score.ci_low, 100 * score.ci_high], [row, row], color=ACCENT, lw=2)
        axes.plot(100 * score.accuracy, row, "o", color=ACCENT, markersize=8, clip_on=False)
        if len(result.subjects) > 1:
            own = [100 * subject.accuracy for subject in result.subjects.values()]
            axes.plot(own, [row + 0.27] * len(own), "o", color=_GREY, markersize=3.5, clip_on=False)
    chance = 100 * results[0].overall.chance
    axes.axvline(chance, **_CHANCE)
    axes.text(
        chance, 1.01, "chance", color=MUTED, ha="center", transform=axes.get_xaxis_transform()
    )
    axes.set_yticks(range(len(results)), [_short(names[result.method]) for result in results])
    axes.set(xlim=(0, 100), ylim=(len(results) - 0.4, -0.6), xlabel="Accuracy (%)")
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def draw_conditions(figure: Figure, results: Sequence[Result]) -> None:
    """For one method, with a result for each condition."""
    axes, places = figure.subplots(), range(len(results))
    axes.bar(places, [100 * result.overall.accuracy for result in results], 0.5, color="#7fb2de")
    for name in {name for result in results for name in result.subjects}:
        own = [100 * r.subjects[name].accuracy if name in r.subjects else math.nan for r in results]
        axes.plot(places, own, "o-", color=INK, lw=0.7, ms=2.5, alpha=0.55, clip_on=False)
    axes.axhline(100 * results[0].overall.chance, **_CHANCE)
    axes.set_xticks(places, [_short(result.method.condition or "") for result in results])
    axes.set(ylim=(0, 100), xlim=(-1, len(results)), ylabel="Accuracy (%)")
    axes.grid(axis="y")


def draw_windows(figure: Figure, curve: Sequence[Result]) -> None:
    accuracy, itr = figure.subplots(1, 2)
    decoders = grouped(
        sorted(curve, key=lambda result: result.method.window_s),
        lambda result: " · ".join(filter(None, (result.method.decoder, result.method.condition))),
    )
    ranked = sorted(decoders.items(), key=lambda item: -item[1][-1].overall.accuracy)
    for index, (name, results) in enumerate(ranked):
        style = {
            "color": COLOURS[index % len(COLOURS)],
            "marker": "os^Dv"[index % 5],
            "ms": 4.5,
            "clip_on": False,
        }
        # Windows shorter than a decoder's memory all use the same length of EEG.
        results = list({result.method.eeg_s: result for result in results}.values())
        windows_s = [result.method.eeg_s for result in results]
        accuracy.plot(
            windows_s, [100 * r.overall.accuracy for r in results], label=_short(name), **style
        )
        itr.plot(windows_s, [r.overall.itr_bits_per_min for r in results], **style)
    accuracy.axhline(100 * curve[0].overall.chance, label="chance", **_CHANCE)
    accuracy.set(ylim=(0, 100), ylabel="Accuracy (%)")
    itr.set(ylim=(0, None), ylabel="ITR (bit/min)")
    for axes in (accuracy, itr):
        axes.set(xlabel="EEG used (s)", xticks=sorted({r.method.eeg_s for r in curve}))
        axes.grid(axis="y")
    figure.legend(loc="outside right upper")


def draw_ica(figure: Figure, gains: Sequence[IcaGain]) -> None:
    axes = figure.subplots()
    for index, row in enumerate(gains):
        places = (index - 0.17, index + 0.17)
        heights = [100 * result.overall.accuracy for result in (row.off, row.on)]
        bars = axes.bar(places, heights, 0.32, color=("#c5ccd4", "#7fb2de"))
        for name in row.on.subjects.keys() & row.off.subjects.keys():
            own = [100 * result.subjects[name].accuracy for result in (row.off, row.on)]
            axes.plot(places, own, "o-", color=INK, lw=0.7, ms=2.5, alpha=0.55, clip_on=False)
    stars = [" *" * (row.test.p is not None and row.test.p < SIGNIFICANCE) for row in gains]
    labels = (
        f"{row.channels}{star}\n{row.on.method.condition or ''}".strip()
        for row, star in zip(gains, stars, strict=True)
    )
    axes.set_xticks(range(len(gains)), list(labels))
    chance = axes.axhline(100 * gains[0].on.overall.chance, **_CHANCE)
    middle, reach = (len(gains) - 1) / 2, max(len(gains) / 2, 2)
    axes.set(ylim=(0, 100), xlim=(middle - reach, middle + reach), ylabel="Accuracy (%)")
    axes.grid(axis="y")
    figure.legend([*bars, chance], ["ICA off", "ICA on", "chance"], loc="outside right upper")


def mean_spectra(sessions: Sequence[Session], channel_set: str) -> Spectra:
    found: dict[float | None, list[Floats]] = defaultdict(list)
    for session in sessions:
        run, montage = session.run.loaded(), session.montage(channel_set)
        rows = montage.rows[: montage.n_channels]
        for hz, spectrum in trial_spectra_db(run.recording, rows, run.trials).items():
            found[hz].append(spectrum)
    return {hz: np.mean(spectra, axis=0) for hz, spectra in found.items()}


def spectra_grid(spectra: Spectra) -> tuple[int, int]:
    """(rows, columns), with a panel for each target."""
    count = sum(hz is not None for hz in spectra)
    columns = 2 if count == 4 else min(count, 3 if count < 10 else 4)
    return math.ceil(count / columns), columns


def draw_spectra(figure: Figure, spectra: Spectra, evaluation: Evaluation) -> None:
    targets_hz = sorted(hz for hz in spectra if hz is not None)
    shown = max(2 * targets_hz[-1] + 4, 30) >= FREQUENCIES_HZ
    panels = figure.subplots(*spectra_grid(spectra), sharey=True, squeeze=False).ravel()
    for axes, hz in zip(panels, targets_hz, strict=False):
        others = [spectrum for other, spectrum in spectra.items() if other != hz]
        if others:
            backdrop = np.mean([spectra[None]] if None in spectra else others, axis=0)
            name = "at rest" if None in spectra else "other targets"
            axes.plot(FREQUENCIES_HZ[shown], backdrop[shown], color=_GREY, lw=1.1, label=name)
        axes.plot(
            FREQUENCIES_HZ[shown], spectra[hz][shown], color=ACCENT, lw=1.4, label="this target"
        )
        _mark_harmonics(axes, hz, FREQUENCIES_HZ[shown][-1])
        title = _short(f"Looking at {evaluation.labelled(target_name(hz))}", 28)
        axes.set(title=title, xlim=(2, FREQUENCIES_HZ[shown][-1]))
    for axes in panels[len(targets_hz) :]:
        axes.remove()
    figure.supxlabel("Frequency (Hz)", fontsize=9.5)
    figure.supylabel("Relative power (dB)", fontsize=9.5)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)


def _mark_harmonics(axes: Axes, hz: float, highest_hz: float) -> None:
    for harmonic in (n for n in (1, 2, 3) if n * hz < highest_hz):
        label = "its harmonics" if harmonic == 1 else None
        axes.axvline(harmonic * hz, color=COLOURS[1], lw=0.8, linestyle=":", label=label, zorder=0)
