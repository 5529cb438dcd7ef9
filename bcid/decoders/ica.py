"""The classifier of Rejer and Cieszyński 2018, section 2.5."""

from bcid.arrays import Floats
from bcid.decoders.fastica import independent_components
from bcid.decoders.psd import PsdDecoder


class IcaDecoder(PsdDecoder):
    """A target's score is its highest power in any independent component."""

    def _signals(self, filtered: Floats) -> Floats:
        return independent_components(filtered)
