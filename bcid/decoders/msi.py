"""The multivariate synchronisation index (Purushothaman et al. 2018, section 2.4.2)."""

import numpy as np

from bcid.decoders.base import Verdict, Window
from bcid.decoders.cca import CcaDecoder


class MsiDecoder(CcaDecoder):
    """A target's score is one minus the entropy of the joint correlation matrix's eigenvalues.

    Those are 1 + r and 1 − r for each canonical correlation r, and otherwise 1, so the matrix is
    never formed.
    """

    def decide(self, window: Window) -> Verdict:
        basis = self._correlations.basis(self._band_pass(window.eeg[window.usable]))
        r = np.minimum(np.sqrt(self._correlations.squared(basis)), 1 - 1e-12)
        order = ((1 + r) * np.log1p(r) + (1 - r) * np.log1p(-r)).sum(axis=1)
        size = max(len(basis), 1) + self._correlations.n_references
        return Verdict.highest(order / (size * np.log(size)))
