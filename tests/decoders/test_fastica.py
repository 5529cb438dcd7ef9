import numpy as np
import pytest
from scipy import signal
from sklearn.decomposition import FastICA

from bcid.decoders.ica import _MOST_ITERATIONS
from bcid.decoders.parts.fastica import independent_components


def mixture(seed, n_channels=4):
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * np.arange(2048) / 256
    sources = np.array(
        [
            np.sin(13 * phase),
            signal.square(3.1 * phase),
            signal.sawtooth(7.3 * phase),
            rng.laplace(size=2048),
        ]
    )
    return sources, rng.normal(size=(n_channels, 4)) @ sources + 100


def likeness(wanted, found):
    """How well the worst of `wanted` is matched by one of `found`."""
    correlations = np.corrcoef(wanted, found)[: len(wanted), len(wanted) :]
    return np.abs(correlations).max(axis=1).min()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("most_iterations", [_MOST_ITERATIONS, 200])
def test_it_finds_the_sources_that_scikit_learn_finds(seed, most_iterations):
    sources, mixed = mixture(seed)
    ours = independent_components(mixed, most_iterations)
    assert likeness(FastICA(random_state=0).fit_transform(mixed.T).T, ours) > 0.999
    assert likeness(sources, ours) > 0.99
    assert np.allclose(ours @ ours.T / 2048, np.eye(4))


def test_whitening_alone_does_not_find_them():
    sources, mixed = mixture(0)
    assert likeness(sources, independent_components(mixed, 0)) < 0.9


def test_dependent_channels_give_only_as_many_components_as_sources():
    sources, mixed = mixture(0, n_channels=7)
    found = independent_components(mixed)
    assert len(found) == 4
    assert likeness(sources, found) > 0.99
