"""What decoders have learned or been trained on, kept as versioned files of plain arrays."""

import hashlib
import io
import json
import logging
import time
import zipfile
from pathlib import Path

import numpy as np

from bcid.common.arrays import NamedArrays
from bcid.common.files import write_atomically
from bcid.common.paths import subject_folder
from bcid.decoders.base import Decoder, TrainedSettings
from bcid.decoders.parts.trained import check_stamp, shaping
from bcid.decoders.registry import DECODER_NAMES
from bcid.errors import BcidError, InputError
from bcid.subject.devices import Devices
from bcid.subject.model import Subject

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_ABOUT = "__about__"
_LARGEST_BYTES = 200_000_000


def pack(arrays: NamedArrays, about: dict[str, object] | None = None) -> bytes:
    """An .npz file, with its version and `about` as JSON in one more array."""
    text = json.dumps({"version": FORMAT_VERSION, **(about or {})})
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **{_ABOUT: np.array(text)}, **arrays)
    return buffer.getvalue()


def unpack(content: bytes) -> tuple[NamedArrays, dict[str, object]]:
    """Raises `ValueError` for a file that is damaged or from a later bcid."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_BYTES:
                raise ValueError("it is too large")
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            arrays = {name: stored[name] for name in stored.files}
        about = json.loads(str(arrays.pop(_ABOUT)))
        version = about.pop("version")
    except Exception as error:  # zipfile, zlib and numpy each fail in their own ways
        raise ValueError(f"it is damaged: {error}") from None
    if version != FORMAT_VERSION:
        raise ValueError(f"it has format version {version}, which needs a later bcid")
    return arrays, about


def _made_for(subject: Subject) -> dict[str, object]:
    return {
        "decoder": subject.decoder.name,
        "channels": [str(channel).casefold() for channel in subject.channels],
        "reference": str(subject.reference or "").casefold(),
        "frequencies_hz": [float(frequency_hz) for frequency_hz in subject.targets_hz.values()],
    }


def kept_path(subject: Subject) -> Path:
    """Each set-up has its own file, so that trying another, or a simulation, loses nothing."""
    set_up = [_made_for(subject), subject.source.driver]
    if subject.source.driver == "brainflow":  # the one driver with both real and made-up boards
        source = Devices.of(subject, subject.context()).source
        set_up += [] if source and source.real else ["simulated"]
    digest = hashlib.sha256(json.dumps(set_up).encode()).hexdigest()[:8]
    return subject_folder(subject.subject) / f"{subject.decoder.name}-{digest}.npz"


def save_kept(subject: Subject, arrays: NamedArrays) -> None:
    write_atomically(kept_path(subject), pack(arrays, _made_for(subject)))


def restore_kept(subject: Subject, decoder: Decoder) -> NamedArrays | None:
    """Start `decoder` from what it learned in earlier runs, if anything. Returns that state.

    None if the file is unusable. A plug-in may then have taken half of it, so build it anew.
    """
    path = kept_path(subject)
    try:
        arrays, _ = unpack(path.read_bytes())
        decoder.restore(arrays)
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError) as error:
        aside = path.with_suffix(f".{time.strftime('%Y%m%d-%H%M%S')}.damaged")
        try:
            fate = f"It is set aside as {path.rename(aside)}"
        except OSError as refusal:
            fate = f"It cannot be set aside: {refusal.strerror}"
        log.warning("Learning starts afresh: %s is unusable (%s). %s.", path, _why(error), fate)
        return None
    return arrays


def _why(reason: object) -> str:
    """As part of a sentence, whose remedy is another."""
    return reason.cause.removesuffix(".") if isinstance(reason, BcidError) else str(reason)


def model_path(subject: Subject) -> Path:
    settings = subject.decoder
    chosen = settings.model if isinstance(settings, TrainedSettings) else None
    return chosen or subject_folder(subject.subject) / f"{settings.name}.npz"


def save_model(subject: Subject, arrays: NamedArrays, simulated: bool = False) -> None:
    about = _made_for(subject) | {"simulated": simulated}
    write_atomically(model_path(subject), pack(arrays, about))


def unfit_model(subject: Subject, reason: object) -> InputError:
    return InputError(
        f"The {subject.decoder.name} decoder cannot use the model {model_path(subject)}: "
        f"{_why(reason)}.",
        "Make one with `bcid train RECORDING... --config CONFIG`. To get a recording, run "
        "`bcid run CONFIG --mode test` with a decoder that needs no model, such as adaptive.",
    )


def load_model(subject: Subject, for_real_eeg: bool = False) -> NamedArrays:
    try:
        arrays, about = unpack(model_path(subject).read_bytes())
    except OSError as error:
        raise unfit_model(subject, error.strerror) from None
    except ValueError as error:
        raise unfit_model(subject, error) from None
    for key, wanted in _made_for(subject).items():
        if about.get(key) != wanted:
            raise unfit_model(subject, f"it was trained for {key} {about.get(key)}, not {wanted}")
    if for_real_eeg and about.get("simulated"):
        log.warning("%s was trained on simulated EEG. Train it on real EEG.", model_path(subject))
    return arrays


def check_model(subject: Subject, for_real_eeg: bool = False) -> None:
    """As far as can be told without the EEG's rate. Raises `InputError`."""
    arrays = load_model(subject, for_real_eeg)
    try:
        if subject.decoder.name in DECODER_NAMES:
            check_stamp(arrays, shaping(subject.decoder))
    except ValueError as error:
        raise unfit_model(subject, error) from None


def restore_model(subject: Subject, decoder: Decoder) -> NamedArrays:
    """Give `decoder` its trained model. Returns that model."""
    arrays = load_model(subject)
    try:
        decoder.restore(arrays)
    except ValueError as error:
        raise unfit_model(subject, error) from None
    return arrays
