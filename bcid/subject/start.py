"""Makes the pipeline that a subject file describes."""

from bcid.common.arrays import NamedArrays
from bcid.decoders.registry import build_decoder
from bcid.errors import InputError
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from bcid.ports import Layout
from bcid.subject.learned import restore_kept, restore_model
from bcid.subject.model import Subject


def start_pipeline(
    subject: Subject,
    layout: Layout,
    state: NamedArrays | None = None,
    start_s: float = 0.0,
    *,
    history_s: float = 0.0,
    from_kept: bool = False,
) -> tuple[Pipeline, NamedArrays]:
    """The pipeline, and what its decoder started from.

    That is `state` if given; else the trained model; else, with `from_kept`, what the decoder
    learned in earlier runs; else nothing.
    """
    montage = Montage.find(layout.labels, subject.channels, subject.reference)
    decoder = build_decoder(subject.setup(layout.rate_hz, montage.n_channels), subject.decoder)
    if state:
        try:
            decoder.restore(state)
        except ValueError as error:
            raise InputError(
                f"The decoder's recorded state does not fit ({error}).", "Upgrade bcid."
            ) from None
    elif decoder.needs_training:
        state = restore_model(subject, decoder)
    elif from_kept and decoder.learns_while_driving:
        state = restore_kept(subject, decoder)
    return Pipeline(decoder, montage, tuple(subject.targets), start_s, history_s), state or {}
