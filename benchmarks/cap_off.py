"""How soon a cap that comes off is noticed: `python -m benchmarks.cap_off`.

The EEG is real, and the noise and mains that follow it are simulated.
"""

from collections.abc import Callable, Iterator
from math import inf
from pathlib import Path

import click
import numpy as np
from scipy.signal import butter, sosfilt
from threadpoolctl import threadpool_limits

from bcid.common.arrays import Floats
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from bcid.pipeline.montage import Montage
from bcid.recording.model import Recording
from bcid.study.scoring import GRID_S, decode
from benchmarks.datasets import DEFAULT_FOLDER, SETS

_SETS = ("exoskeleton-4", "gtec", "kolodziej", "epoc", "nakanishi", "openvep-4", "openvep-8")
_WORN_FROM_S, _WORN_S, _OFF_S = 10, 20, 6
_HUM_LEVELS = (1, 10, 100)  # its amplitude, in standard deviations of the EEG
_HUM_OVER_NOISE = 30

# From white (channels, samples), and their rate.
NOISES: dict[str, Callable[[Floats, float], Floats]] = {
    "Is independent in each channel": lambda white, _: white,
    "Is mostly common to all channels": lambda white, _: white[0] + np.roll(white, 1000) / 3,
    "Is behind a 45 Hz low-pass": lambda white, rate_hz: sosfilt(
        butter(4, 45, fs=rate_hz, output="sos"), white
    ),
}


def worn_caps(data: Path) -> Iterator[tuple[Recording, float]]:
    """Some EEG of each subject, and the frequency of their mains."""
    for labelled in (SETS[name] for name in _SETS):
        for whole in {run.subject: run.recording for run in labelled.runs(data)}.values():
            rows = list(Montage.find(whole.channels, labelled.channels).rows)
            start, length = round(_WORN_FROM_S * whole.rate_hz), round(_WORN_S * whole.rate_hz)
            channels = tuple(whole.channels[row] for row in rows)
            eeg = whole.eeg[rows, start : start + length]
            yield Recording(eeg, whole.rate_hz, channels), labelled.mains_hz


def noticed_after_s(worn: Recording, mains_hz: float, noise: Floats, level: float) -> float:
    """The time to the refusal that lasts to the end. `noise` is (channels, samples)."""
    hum = np.sin(2 * np.pi * mains_hz / worn.rate_hz * np.arange(noise.shape[1]))
    size = level * np.median(worn.eeg.std(axis=1))
    off = worn.eeg[:, -1:] + size * (hum + noise / _HUM_OVER_NOISE)
    recording = Recording(np.hstack([worn.eeg, off]), worn.rate_hz, worn.channels)
    settings = decoder_settings("psd", step_s=GRID_S)
    decisions = decode(recording, (13, 17), settings, worn.channels, mains_hz=mains_hz)
    last_decoded_s = max(d.t for d in decisions if d.best)
    return inf if decisions[-1].best else last_decoded_s + GRID_S - _WORN_S


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(data: Path) -> None:
    """Print how many cases are noticed, for each subject at three levels of the mains."""
    threadpool_limits(1)
    try:
        caps = list(worn_caps(data))
    except BcidError as error:
        raise click.ClickException(str(error)) from error
    print(f"| The noise | Within 1 s | Later | Not in {_OFF_S} s |\n" + "|---" * 4 + "|")
    for title, shaped in NOISES.items():
        rng, times_s = np.random.default_rng(0), []
        for worn, mains_hz in caps:
            for level in _HUM_LEVELS:
                white = rng.normal(size=(len(worn.eeg), round(_OFF_S * worn.rate_hz)))
                times_s.append(noticed_after_s(worn, mains_hz, shaped(white, worn.rate_hz), level))
        soon, never = sum(seconds <= 1.01 for seconds in times_s), times_s.count(inf)
        print(f"| {title} | {soon} | {len(times_s) - soon - never} | {never} |", flush=True)


if __name__ == "__main__":
    main()
