"""The classifier of Rejer and Cieszyński 2018, section 2.5."""

from bcid.common.arrays import Floats
from bcid.decoders.parts.fastica import independent_components
from bcid.decoders.psd import PsdDecoder

# On real EEG, more iterations add time and no accuracy.
_MOST_ITERATIONS = 12


class IcaDecoder(PsdDecoder):
    """A target's score is its highest power in any independent component."""

    def _signals(self, filtered: Floats) -> Floats:
        return independent_components(filtered, _MOST_ITERATIONS)
