"""The decoders that learn take only a model that fits, and decide with numpy alone."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest

from bcid.decoders.base import Setup
from bcid.decoders.harmonic_cca import doubles
from bcid.decoders.registry import decoder_settings
from bcid.errors import InputError
from tests.decoders.support import decoder_for, synthetic_model, window
from tests.support import synthetic_eeg

TARGETS_HZ = (6, 7.5, 12)
KINDS = {
    "harmonic-cca": {"name": "harmonic-cca"},
    "phase-cca": {"name": "phase-cca"},
    **{c: {"name": "band-power", "classifier": c} for c in ("mlp", "svm", "naive-bayes")},
}
every_kind = pytest.mark.parametrize("kind", KINDS)


@cache
def model(kind):
    return synthetic_model(Setup(256, TARGETS_HZ, 4), decoder_settings(**KINDS[kind]))


def decoder(kind, targets_hz=TARGETS_HZ, **changes):
    return decoder_for(targets_hz=targets_hz, **KINDS[kind] | changes)


@every_kind
@pytest.mark.parametrize("rate_hz", [250, 1000])
def test_a_model_serves_at_another_rate_unit_and_step(kind, rate_hz):
    trained = decoder(kind, rate_hz=rate_hz, step_s=0.5)
    trained.restore(model(kind))
    for index, target_hz in enumerate(TARGETS_HZ[:2]):  # phase-cca takes 12 Hz for 6
        eeg = 1e-6 * synthetic_eeg(target_hz, 2, rate_hz, seed=7) + 0.004
        assert trained.decide(window(eeg)).choice == index


@every_kind
def test_with_no_model_it_gives_the_command(kind):
    with pytest.raises(InputError, match="bcid train"):
        decoder(kind).decide(window(synthetic_eeg(6, 2)))


@every_kind
@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"window_s": 3}, "window_s"),
        ({"band_hz": (2, 45)}, "band_hz"),
        ({"n_channels": 3}, "n_channels"),
        ({"targets_hz": TARGETS_HZ[::-1]}, "frequencies_hz"),
    ],
)
def test_other_settings_are_refused_by_name(kind, changes, named):
    with pytest.raises(ValueError, match=named):
        decoder(kind, **changes).restore(model(kind))


def test_a_rate_that_hides_a_harmonic_is_refused():
    with pytest.raises(ValueError, match="lines_hz"):
        decoder("phase-cca", rate_hz=64).restore(model("phase-cca"))


@every_kind
def test_a_damaged_model_is_refused_and_changes_nothing(kind):
    trained, sound = decoder(kind), model(kind)
    trained.restore(sound)
    damaged = [{}, sound | {"extra": np.zeros(1)}, sound | {"trained_with": np.array("[1]")}]
    damaged += [model(other) for other in KINDS if other != kind]
    for name, values in sound.items():
        damaged.append({key: sound[key] for key in sound if key != name})
        wrong = [np.full(values.shape, x) for x in (np.nan, np.inf, 1e300, "text")]
        damaged += [sound | {name: each} for each in (*wrong, np.stack([values, values]))]
        if name in ("scale", "variances", "gamma", "threshold"):
            damaged.append(sound | {name: -values})
    for state in damaged:
        with pytest.raises(ValueError, match=r"^its? "):
            trained.restore(state)
    np.testing.assert_equal(trained.state(), sound)


def test_doubles_allow_for_rounding():
    assert doubles((6.67, 10, 13.33, 5, 20.5)) == {0: 2, 3: 1}


@pytest.mark.parametrize(
    ("correlations", "choice"), [([0.6, 0.2, 0.3], 0), ([0.6, 0.2, 0.55], 2), ([0.5, 0.6, 0.45], 1)]
)
def test_the_threshold_chooses_between_a_target_and_its_double(correlations, choice):
    verdict = decoder("harmonic-cca").classify(np.array(correlations), {"threshold": np.array(0.1)})
    assert verdict.choice == verdict.scores.argmax() == choice


def test_deciding_imports_neither_scikit_learn_nor_scipy(tmp_path):
    np.savez(tmp_path / "model.npz", **model("svm"))
    script = """
import sys, numpy as np
from bcid.decoders.base import Setup, Window
from bcid.decoders.registry import DECODER_NAMES, build_decoder, decoder_settings
for name in set(DECODER_NAMES) - {"adaptive"}:
    options = {"classifier": "svm"} if name == "band-power" else {}
    decoder = build_decoder(Setup(256, (6, 7.5, 12), 4), decoder_settings(name, **options))
    window = Window(np.random.default_rng(0).normal(size=(4, 512)), np.ones(4, bool), False, 512)
    if options:
        decoder.restore(dict(np.load("model.npz")))
    (decoder.features if decoder.needs_training and not options else decoder.decide)(window)
print(*sorted({"sklearn", "scipy", "numpy"} & sys.modules.keys()))
"""
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, timeout=120)
    assert found.strip() == b"numpy"
