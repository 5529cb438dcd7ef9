import numpy as np
import pytest

from bcid.recording.labelled import Labelled
from bcid.recording.labels import Labelling, find_trials
from bcid.recording.model import joined_trials
from bcid.study.evaluate.evaluation import evaluate
from bcid.study.evaluate.plan import Plan
from tests.support import synthetic_eeg


@pytest.mark.parametrize(
    ("rate_hz", "n_samples", "before", "window_s", "n_windows"),
    [(256, 1025, 0, 2, 2), (256, 1025, 0, 4, 1), (250, 1114, 38, 2, 2), (250, 570, 0, 1, 2)],
)
@pytest.mark.parametrize("decoder", ["cca", "harmonic-cca"])
def test_no_window_of_an_epoch_reaches_into_the_next(
    decoder, rate_hz, n_samples, before, window_s, n_windows
):
    hertz = [13, 17] * 6
    epochs = [20 * synthetic_eeg(hz, 5, rate_hz, seed=n) for n, hz in enumerate(hertz)]
    labels = [f"{hz} Hz" for hz in hertz]
    recording = joined_trials(np.array(epochs)[..., :n_samples], rate_hz, "abcd", labels, before)
    trials, _ = find_trials(recording.annotations, Labelling(), recording.duration_s)
    run = Labelled("epochs", "ann", recording, tuple(trials))
    (result,) = evaluate([run], Plan([decoder], windows_s=[window_s]), jobs=1).results
    assert (result.overall.accuracy, result.overall.windows) == (1, 12 * n_windows)
