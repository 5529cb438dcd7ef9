"""A radio link for a daemon in lockstep."""

import numpy as np

from bcid.ports import Chunk


def lose_packets(daemon, chance, size=4):
    """From that share of the source's chunks. Returns the list of what arrives, which grows."""
    source, rng, arrived = daemon.rig.devices.source, np.random.default_rng(0), []
    read = source.read

    def lossy(*arguments):
        chunk = read(*arguments)
        if chunk and chunk.eeg.shape[1] > size + 1 and rng.random() < chance:
            chunk = Chunk(np.delete(chunk.eeg, range(1, 1 + size), axis=1), gaps=((1, size),))
        arrived.extend([chunk.eeg] if chunk else [])
        return chunk

    source.read = lossy
    return arrived
