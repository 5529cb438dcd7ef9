"""How each rule's targets drive simulated subjects: `python -m benchmarks.scan_targets`."""

import random
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bcid.decoders.registry import decoder_settings
from bcid.recording.model import Recording, Trial
from bcid.reporting.statistics import paired_t_test
from bcid.scan.findings import Findings
from bcid.scan.model import Epoch, Scan
from bcid.scan.plan import Plan
from bcid.study.scoring import Rates, decode, outcomes
from bcid.subject.load import parse_subject
from bcid_drivers.simulated.subject import SimulatedSubject

CHANNELS = ("O1", "O2", "Oz", "POz")
FIXED_HZ = (13.0, 17.0, 21.0, 15.0)
_RATE_HZ = 256
_CUE_S = 2


def simulated_scan(
    seed: int,
    settings: str = "{}",
    response: float = 1.0,
    targets: str = "{left: 13, right: 17, forward: 21, stop: 15}",
) -> Scan:
    """`settings` is the `scan` section. Both it and `targets` are YAML."""
    text = (
        f"subject: s{seed:02d}\nchannels: [{', '.join(CHANNELS)}]\nscan: {settings}\n"
        f"targets: {targets}"
    )
    scan = Scan(f"scan-{seed}", parse_subject(text, Path("simulated"), devices=False), CHANNELS)
    person = SimulatedSubject(seed, _RATE_HZ, labels=CHANNELS, response=response)
    plan = Plan(scan)
    while not plan.finished:
        flicker = plan.next()
        person.eeg(round(plan.off_s * _RATE_HZ), None)
        eeg = person.eeg(round(flicker.on_s * _RATE_HZ), flicker.frequency_hz)
        scan.epochs.append(Epoch(flicker.frequency_hz, eeg, np.ones(len(eeg), bool), _RATE_HZ))
    return scan


def cued_accuracy(
    seed: int, targets_hz: Sequence[float], decoder: str, n_cues: int, response: float = 1.0
) -> float:
    """The cued test, on other EEG than the scan saw, and with no head start."""
    person = SimulatedSubject(seed, _RATE_HZ, labels=CHANNELS, response=response, take=1)
    cues = [sorted(targets_hz)[index % len(targets_hz)] for index in range(n_cues)]
    random.Random(seed).shuffle(cues)
    eeg = np.hstack([person.eeg(_CUE_S * _RATE_HZ, hz) for hz in cues])
    trials = [Trial(n * _CUE_S, (n + 1) * _CUE_S, hz) for n, hz in enumerate(cues)]
    recording = Recording(eeg, _RATE_HZ, CHANNELS)
    decisions = decode(recording, sorted(targets_hz), decoder_settings(decoder), CHANNELS)
    return Rates.of(outcomes(decisions, trials, [_CUE_S])).accuracy


def chosen_sets(seed: int, response: float = 1.0) -> dict[str, tuple[float, ...]]:
    full, quick = (simulated_scan(seed, text, response) for text in ("{}", "{quick: true}"))
    return {
        "Default rule": Findings.of(full).chosen_hz,
        "Default rule, `--quick`": Findings.of(quick).chosen_hz,
        "`--rule highest`": Findings.of(full, "highest").chosen_hz,
        "Fixed 13, 15, 17, 21 Hz": FIXED_HZ,
    }


@click.command()
@click.option("--subjects", default=20, type=click.IntRange(2), show_default=True)
@click.option("--first-seed", default=0, type=click.IntRange(0), show_default=True)
@click.option("--cues", default=120, type=click.IntRange(4), show_default=True)
@click.option("--decoder", default="adaptive", show_default=True)
@click.option("--response", default=1.0, help="Scales every subject's response.")
def main(subjects: int, first_seed: int, cues: int, decoder: str, response: float) -> None:
    """Where a rule finds too few targets, the subject keeps the fixed set, as their file would."""
    threadpool_limits(1)
    seeds = range(first_seed, first_seed + subjects)
    sets = [chosen_sets(seed, response) for seed in seeds]
    print("| Targets | Accuracy (%) | Worst subject | Found four | p, against the default |")
    print("|---" * 5 + "|")
    default: list[float] = []
    for name in sets[0]:
        found = [own[name] if len(own[name]) == len(FIXED_HZ) else None for own in sets]
        scores = [
            100 * cued_accuracy(seed, targets_hz or FIXED_HZ, decoder, cues, response)
            for seed, targets_hz in zip(seeds, found, strict=True)
        ]
        default = default or scores
        p = paired_t_test(default, scores).p
        cells = f"{mean(scores):.1f} | {min(scores):.1f} | {sum(map(bool, found))} of {subjects}"
        print(f"| {name} | {cells} | {'–' if p is None else f'{p:.2g}'} |", flush=True)


if __name__ == "__main__":
    main()
