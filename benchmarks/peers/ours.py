"""`adaptive`, with its default settings, on the same windows as the peers."""

from collections import defaultdict

import numpy as np

from bcid.decoders.base import Setup, Window
from bcid.decoders.registry import build_decoder, decoder_settings
from bcid.study.evaluate.results import CommandFigures, first_command
from bcid.study.scoring import GRID_S, mean_over_subjects, outcomes, target_name
from benchmarks.peers.windows import Cut, Material

DECODER = "adaptive"


def on_windows_alone(material: Material, cut: Cut) -> list[float]:
    """Each subject's accuracy when it is given just what a peer is: a run's windows, in order."""
    settings, answers = decoder_settings(DECODER, window_s=cut.length_s), []
    for eeg, ends in zip(material.eegs, material.ends(cut), strict=True):
        setup = Setup(material.rate_hz, material.targets_hz, len(eeg), material.mains_hz)
        decoder = build_decoder(setup, settings)
        length, usable = decoder.window_samples, np.ones(len(eeg), bool)
        for end in ends:
            window = Window(eeg[:, end - length : end].copy(), usable, False, length)
            answers.append(int(decoder.decide(window).scores.argmax()))
    return material.accuracies(cut, answers)


def best_itr(material: Material) -> tuple[float, float]:
    """With its answer time. On windows alone, as a gaze may begin before a trial's mark."""
    cuts = material.answer_cuts
    return max((material.itr(cut, on_windows_alone(material, cut)), cut.ends_s[0]) for cut in cuts)


class Running:
    """As it runs live: over all of each recording, and never told when a trial starts."""

    def __init__(self, material: Material) -> None:
        self._material = material
        self._settings = decoder_settings(DECODER, step_s=GRID_S)
        self._decisions = [material.labelled.decode(run, self._settings) for run in material.runs]

    def accuracies(self, cut: Cut) -> list[float]:
        """Each subject's, at the ends of these windows."""
        material = self._material
        index = {target_name(hz): n for n, hz in enumerate(material.targets_hz)}
        answers = [
            index.get(outcome.decision.best or "")
            for decisions, trials in zip(self._decisions, material.trials, strict=True)
            for outcome in outcomes(decisions, trials, cut.ends_s)
        ]
        return material.accuracies(cut, answers)

    def pace(self) -> CommandFigures:
        """Of each trial's first command."""
        material, selections = self._material, defaultdict(list)
        for run, decisions, trials in zip(
            material.runs, self._decisions, material.trials, strict=True
        ):
            for trial in trials:
                selection = first_command(decisions, trial, self._settings.window_s, can_idle=True)
                selections[run.subject].append(selection)
        return mean_over_subjects(
            [CommandFigures.of(own, len(material.targets_hz)) for own in selections.values()]
        )
