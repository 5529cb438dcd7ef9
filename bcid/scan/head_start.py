"""Initialises the `adaptive` decoder from a scan."""

from bcid.decoders.adaptive.head_start import head_start
from bcid.scan.model import Scan
from bcid.subject.learned import kept_path, save_kept
from bcid.subject.model import Subject


def give_head_start(subject: Subject, scan: Scan) -> bool:
    """False with another decoder or signal, or if it has already learned these targets."""
    fits = scan.has_signal_of(subject)
    if subject.decoder.name != "adaptive" or not fits or kept_path(subject).exists():
        return False
    rate_hz = scan.epochs[-1].rate_hz
    trials = [
        (hz, s.eeg, s.phases)
        for s in scan.epochs
        if (hz := s.frequency_hz) and s.rate_hz == rate_hz
    ]
    setup = subject.setup(rate_hz, len(scan.channels))
    save_kept(subject, head_start(setup, subject.decoder, trials))
    return True
