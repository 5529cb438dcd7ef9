"""Whether `adaptive` still obeys a long gaze after minutes of driving.

    python -m benchmarks.long_gaze

The gazes are simulated, and are added to real EEG of people at rest with their eyes open.
"""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.common.arrays import Floats
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError
from bcid.recording.model import Recording
from bcid.study.scoring import decode, target_name
from benchmarks.datasets import DEFAULT_FOLDER
from benchmarks.no_flicker import REST_SETS, TARGETS_HZ

DARK_S = 10.0
_LONG_HZ, _LONG_S = 21.0, 20.0
_TURNS_HZ, _TURN_S = (13.0, 17.0), 4.0
_ROUND_S = _LONG_S + _TURN_S
_AMPLITUDES_V = (2e-6, 0.8e-6)  # at the frequency, and at twice that
_PATTERN = (1, 1, 0.5, 0.5)
_SETTLE_S = 3.0  # of each long gaze, which are not scored
_COMPARED = 3  # long gazes, at each end of the drive


def with_gazes(rest: Recording, drive_s: float, dark_s: float) -> Recording:
    """Long gazes and turns in alternation. The rest EEG plays forwards and backwards in turn."""
    n_samples = round((dark_s + drive_s) * rest.rate_hz)
    eeg = np.pad(rest.eeg, ((0, 0), (0, n_samples)), "reflect")[:, :n_samples]
    times_s = np.arange(n_samples) / rest.rate_hz
    rounds, into_s = np.divmod(times_s - dark_s, _ROUND_S)
    hz = np.where(into_s < _LONG_S, _LONG_HZ, np.take(_TURNS_HZ, rounds.astype(int), mode="wrap"))
    response = sum(
        amplitude_v * np.sin(2 * np.pi * order * hz * times_s)
        for order, amplitude_v in enumerate(_AMPLITUDES_V, 1)
    )
    return replace(rest, eeg=eeg + np.outer(_PATTERN, response * (times_s >= dark_s)))


def obedience(rest: Recording, drive_s: float, dark_s: float) -> Floats:
    """(long gazes,): the share of each one's time for which it was the command, in per cent."""
    recording, settings = with_gazes(rest, drive_s, dark_s), decoder_settings("adaptive")
    decisions = decode(recording, TARGETS_HZ["beta"], settings, rest.channels, dark_s=dark_s)
    rounds, into_s = np.divmod([decision.t - dark_s for decision in decisions], _ROUND_S)
    obeyed = np.array([decision.command == target_name(_LONG_HZ) for decision in decisions])
    scored = (into_s > _SETTLE_S) & (into_s <= _LONG_S)
    whole = range(int(drive_s // _ROUND_S))
    return np.array([100 * obeyed[scored & (rounds == n)].mean() for n in whole])


def first_and_last(percents: Floats) -> tuple[float, float]:
    return float(percents[:_COMPARED].mean()), float(percents[-_COMPARED:].mean())


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
@click.option("--minutes", type=click.FloatRange(2.4), default=10.0)
def main(data: Path, minutes: float) -> None:
    """Print how far the first three and the last three long gazes are obeyed, in per cent."""
    threadpool_limits(1)
    print("| File | First, after a dark start | Last | First, with no dark start | Last |")
    print("|---" * 5 + "|")
    try:
        for name, rest in replace(REST_SETS["mumtaz"], pattern="*EO.edf").recordings(data):
            pairs = [first_and_last(obedience(rest, 60 * minutes, s)) for s in (DARK_S, 0)]
            cells = (f"{percent:.0f}" for pair in pairs for percent in pair)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
    except BcidError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
