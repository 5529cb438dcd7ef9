"""The decoders that a subject file can name."""

from importlib import import_module

from pydantic import ValidationError

from bcid.decoders.base import Decoder, DecoderSettings, Setup
from bcid.decoders.plug_ins import installed, plug_in_class
from bcid.errors import InputError

DEFAULT_DECODER = "ica"

_CLASSES = {
    "ica": "ica.IcaDecoder",
    "psd": "psd.PsdDecoder",
    "adaptive": "adaptive.decoder.AdaptiveDecoder",
    "cca": "cca.CcaDecoder",
    "msi": "msi.MsiDecoder",
    "psda": "psda.PsdaDecoder",
    "fbcca": "fbcca.FbccaDecoder",
    "harmonic-cca": "harmonic_cca.HarmonicCcaDecoder",
    "band-power": "band_power.BandPowerDecoder",
    "phase-cca": "phase_cca.PhaseCcaDecoder",
}
DECODER_NAMES = tuple(_CLASSES)  # our own, whose names no other package can take


def decoder_names() -> tuple[str, ...]:
    """Ours, and then those of other packages."""
    return tuple(dict.fromkeys([*_CLASSES, *sorted(installed())]))


def decoder_class(name: str) -> type[Decoder]:
    if name not in _CLASSES:
        if name.lower() in installed() and name.lower() not in _CLASSES:
            return plug_in_class(name.lower())
        raise InputError(
            f"There is no decoder '{name}'.",
            f"Choose from {', '.join(decoder_names())}, or install the package that has it.",
        )
    module, _, attribute = _CLASSES[name].rpartition(".")
    found: type[Decoder] = getattr(import_module(f"bcid.decoders.{module}"), attribute)
    return found


def decoder_settings(name: str, **options: object) -> DecoderSettings:
    """A decoder's default settings, with `options` changed."""
    try:
        return decoder_class(name).Settings.model_validate({"name": name, **options})
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise InputError(f"The settings of '{name}' are wrong. {'; '.join(faults)}.") from None


def build_decoder(setup: Setup, settings: DecoderSettings) -> Decoder:
    highest_hz = max(setup.frequencies_hz)
    if highest_hz >= setup.rate_hz / 2:
        raise InputError(
            f"A {highest_hz:g} Hz target is at or above Nyquist for EEG at {setup.rate_hz:g} Hz.",
            f"Choose targets below {setup.rate_hz / 2:g} Hz, or raise the sampling rate.",
        )
    return decoder_class(settings.name)(setup, settings)
