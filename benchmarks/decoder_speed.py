"""Times one decision of each decoder, and of its peer, on the same real windows.

`python -m benchmarks.decoder_speed`, with the peers of benchmarks/requirements.txt installed.
"""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from scipy.signal import butter, sosfiltfilt
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from bcid.common.arrays import Floats
from bcid.decoders.base import Decoder, Setup, Window
from bcid.decoders.registry import DECODER_NAMES, build_decoder, decoder_settings
from bcid.errors import BcidError, InputError
from bcid.pipeline.montage import Montage
from bcid.study.train.training import Training
from benchmarks.datasets import DEFAULT_FOLDER, SETS, LabelledSet, Run

Contender = Callable[[Window], object]
PEER_WINDOW_S = 2.0
WARM_UP = 20  # decisions that are not timed
TURN = 50  # decisions that one contender makes before the next has its turn
MOST_OF_STEP = 0.1


def scikit_learn_ica(setup: Setup) -> Contender:
    band = butter(4, [3, 37], "bandpass", fs=setup.rate_hz, output="sos")
    bins = np.rint(np.outer(setup.frequencies_hz, [1, 2]) * PEER_WINDOW_S).astype(int)

    def decide(window: Window) -> object:
        components = FastICA(random_state=0).fit_transform(sosfiltfilt(band, window.eeg).T)
        power = np.abs(np.fft.rfft(components, axis=0)) ** 2
        return power[bins].sum(axis=1).max(axis=1).argmax()

    return decide


def metabci(setup: Setup, filter_bank: bool) -> Contender:
    """The peer is spared the band-pass and the notch, which our decoders' times include."""
    try:
        from metabci.brainda.algorithms.decomposition import FBSCCA, SCCA, base
    except ImportError:
        raise InputError("MetaBCI is not installed.", "Run `make bench`.") from None
    references = base.generate_cca_references(
        setup.frequencies_hz, setup.rate_hz, PEER_WINDOW_S, n_harmonics=5 if filter_bank else 2
    )
    peer = SCCA()
    if filter_bank:
        numbers = np.arange(1, 6)
        passes, stops = [(8 * n, 88) for n in numbers], [(8 * n - 2, 94) for n in numbers]
        bank = base.generate_filterbank(passes, stops, setup.rate_hz, order=4)
        peer = FBSCCA(bank, filterweights=numbers**-1.25 + 0.25)
    peer.fit(np.zeros((1, setup.n_channels, references.shape[-1])), None, Yf=references)
    return lambda window: peer.predict(window.eeg[np.newaxis])


@dataclass(frozen=True)
class Peer:
    name: str
    build: Callable[[Setup], Contender]
    least_ratio: float
    at_tail: bool = False  # the ratio must hold at the 99th percentile too


PEERS = {
    "ica": Peer("scipy and FastICA", scikit_learn_ica, 6, at_tail=True),
    "cca": Peer("SCCA", lambda setup: metabci(setup, filter_bank=False), 10),
    "fbcca": Peer("FBSCCA", lambda setup: metabci(setup, filter_bank=True), 10),
    "adaptive": Peer("FBSCCA", lambda setup: metabci(setup, filter_bank=True), 30),
}


def windows(eeg: Floats, ends: Sequence[int], length: int) -> Iterator[Window]:
    usable = np.ones(len(eeg), bool)
    for index, end in enumerate(ends):
        n_new = min(end - ends[index - 1], length) if index else length
        yield Window(eeg[:, end - length : end].copy(), usable, index > 0, n_new)


def cpu_times_ms(entries: Sequence[tuple[Contender, Sequence[Window]]]) -> Floats:
    """The median and 99th percentile of each. They take turns, so that any load falls on all."""
    n_windows = len(entries[0][1])
    times_ms = np.zeros((len(entries), n_windows))
    for first in range(0, n_windows, TURN):
        for row, (decide, its_windows) in zip(times_ms, entries, strict=True):
            for index in range(first, min(first + TURN, n_windows)):
                start_ns = time.thread_time_ns()
                decide(its_windows[index])
                row[index] = (time.thread_time_ns() - start_ns) / 1e6
    return np.percentile(times_ms[:, WARM_UP:], [50, 99], axis=1).T


def ready_decoder(name: str, setup: Setup, labelled: LabelledSet, run: Run) -> Decoder:
    settings = decoder_settings(name)
    decoder = build_decoder(setup, settings)
    if decoder.needs_training:
        decoder.restore(Training([run], setup.frequencies_hz, settings, labelled.channels).model())
    return decoder


def measure(name: str, labelled: LabelledSet, run: Run, most: int) -> tuple[list[str], bool]:
    """The cells of a decoder's row, and whether it reaches its marks."""
    recording = run.recording
    eeg = recording.eeg[list(Montage.find(recording.channels, labelled.channels).rows)]
    setup = Setup(recording.rate_hz, labelled.frequencies_hz, len(eeg))
    decoder = ready_decoder(name, setup, labelled, run)
    peer_samples = round(PEER_WINDOW_S * setup.rate_hz)
    first = max(decoder.window_samples, peer_samples)
    # Only a decoder that keeps evidence cares for its step; closer windows give more timings.
    step = round(min(decoder.step_s, 0.25) * setup.rate_hz)
    ends = range(first, eeg.shape[1], step)[: most + WARM_UP]
    entries: list[tuple[Contender, Sequence[Window]]] = [
        (decoder.decide, list(windows(eeg, ends, decoder.window_samples)))
    ]
    if peer := PEERS.get(name):
        entries.append((peer.build(setup), list(windows(eeg, ends, peer_samples))))
    ours, *theirs = cpu_times_ms(entries)
    share = ours[1] / 1000 / decoder.step_s
    holds = share <= MOST_OF_STEP
    cells = [name, f"{ours[0]:.3f} / {ours[1]:.3f}", f"{share:.2%}"]
    if peer is None:
        return [*cells, "–", "–", "–"], holds
    ratios = theirs[0] / ours
    holds &= (ratios.min() if peer.at_tail else ratios[0]) >= peer.least_ratio
    times = f"{theirs[0][0]:.2f} / {theirs[0][1]:.2f}"
    return [*cells, peer.name, times, f"{ratios[0]:.1f} / {ratios[1]:.1f}"], holds


@click.command()
@click.argument("decoders", nargs=-1, type=click.Choice(DECODER_NAMES))
@click.option("--windows", "most", type=click.IntRange(100), default=500, help="For each row.")
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(decoders: tuple[str, ...], most: int, data: Path) -> None:
    """Print CPU times as median / 99th percentile. Fails if a decoder misses a mark."""
    threadpool_limits(1)
    warnings.simplefilter("ignore", ConvergenceWarning)
    missed = []
    print("| Set | Decoder | ms | Of its step | Peer | Peer's ms | Times as fast | Holds |")
    print("|---" * 8 + "|")
    try:
        for set_name in ("exoskeleton-4", "exoskeleton-8", "gtec"):
            run = SETS[set_name].runs(data)[0]
            for name in decoders or DECODER_NAMES:
                cells, holds = measure(name, SETS[set_name], run, most)
                print(
                    "|", " | ".join([set_name, *cells, "yes" if holds else "NO"]), "|", flush=True
                )
                missed += [] if holds else [f"{name} on {set_name}"]
    except BcidError as error:
        raise click.ClickException(str(error)) from error
    if missed:
        raise click.ClickException(f"Too slow: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
