"""Makes the pipeline that a subject file describes."""

import contextlib

from bcid.common.arrays import NamedArrays
from bcid.decoders.registry import DECODER_NAMES, build_decoder
from bcid.errors import DecoderError, InputError
from bcid.pipeline.montage import Montage
from bcid.pipeline.pipeline import Pipeline
from bcid.ports import Layout
from bcid.subject.learned import restore_kept, restore_model
from bcid.subject.model import Subject

USUAL_RATE_HZ = 256.0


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
    setup = subject.setup(layout.rate_hz, montage.n_channels)
    decoder = build_decoder(setup, subject.decoder)
    if state:
        try:
            decoder.restore(state)
        except DecoderError as error:
            cause = f"The decoder's recorded state does not fit. {error.cause}"
            raise InputError(cause, "Install the version of it that made the recording.") from None
        except ValueError as error:
            raise InputError(
                f"The decoder's recorded state does not fit ({error}).", "Upgrade bcid."
            ) from None
    elif decoder.needs_training:
        state = restore_model(subject, decoder)
    elif from_kept and decoder.learns_while_driving:
        state = restore_kept(subject, decoder)
        if state is None:
            decoder = build_decoder(setup, subject.decoder)
    return Pipeline(decoder, montage, tuple(subject.targets), start_s, history_s), state or {}


def try_plug_in(subject: Subject, layout: Layout | None) -> None:
    """Raises `DecoderError` if the constructor of another package's decoder fails.

    With no `layout`, it is given a usual rate.
    """
    if subject.decoder.name not in DECODER_NAMES:
        setup = subject.setup(layout.rate_hz if layout else USUAL_RATE_HZ, len(subject.channels))
        with contextlib.suppress(InputError):  # it may only dislike a rate that it will not get
            build_decoder(setup, subject.decoder)
