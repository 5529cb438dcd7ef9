"""The peak memory of the commands that read our own recordings, at a short and a long length."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import click

from bcid.live.modes.mode import trial_event
from bcid.ports import Layout
from bcid.recording.own.header import Header, present_methods
from bcid.recording.own.write import RunWriter
from bcid.subject.load import load_subject
from bcid_drivers.simulated.subject import SimulatedSubject
from benchmarks.workbench import LABELS, private_folder
from tests.lockstep import subject_file

RATE_HZ = 256
TRIAL_S = 5
# A child's peak starts from its parent's size, so a bare Python stands between them.
_MEASURE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def record(folder: Path, name: str, minutes: float, decoder: str) -> Path:
    """A simulated subject's cued run, in chunks of a second and with four decisions in each."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = {"folder": str(folder), "keep_free_mb": 0}
    config = subject_file(
        folder, subject=name, channels=list(LABELS), decoder=decoder, recording=settings
    )
    subject, person = load_subject(config), SimulatedSubject(rate_hz=RATE_HZ)
    config.unlink()
    header = Header(subject, Layout(RATE_HZ, LABELS), {})
    writer = RunWriter(replace(header, methods=present_methods(subject)))
    targets_hz, scores = list(subject.targets_hz.values()), dict.fromkeys(subject.targets, 1 / 3)
    for second in range(round(60 * minutes)):
        first, hz = second * RATE_HZ, targets_hz[second // TRIAL_S % len(targets_hz)]
        if second % TRIAL_S == 0:
            writer.add_event(trial_event(first, first + TRIAL_S * RATE_HZ, hz))
        for sample in range(first, first + RATE_HZ, RATE_HZ // 4):
            decision = {"t": sample / RATE_HZ, "best": None, "command": "idle", "scores": scores}
            writer.add_event({"event": "decision", "sample": sample} | decision)
        writer.add_eeg(first, person.eeg(RATE_HZ, hz))
        writer.flush()
    path = writer.path
    writer.close()
    assert path
    return path


def peak_mb(*arguments: object) -> float:
    words = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "bcid", *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=3600)
    if done.returncode:
        raise click.ClickException(done.stderr)
    return int(done.stdout) * 1.024e-3


def row(name: str, small_mb: float, large_mb: float) -> None:
    cells = f"{small_mb:.0f} MB | {large_mb:.0f} MB | {large_mb / small_mb:.2f}"
    print(f"| {name} | {cells} |", flush=True)


@click.command()
@click.option("--decoder", default="cca")
@click.option("--subject-minutes", default=5.0, help="The length of each subject's recording.")
def main(decoder: str, subject_minutes: float) -> None:
    with private_folder() as folder:
        runs = [record(folder / f"{m}-minutes", "s01", m, decoder) for m in (10, 100)]
        print("| Command | 10 minutes | 100 minutes | Ratio |\n|---|---|---|---|")
        for command in ("inspect", "replay"):
            row(f"`{command}`", *(peak_mb(command, run) for run in runs))
        for name, output in (("FIF", folder / "out_raw.fif"), ("EDF", folder / "out.edf")):
            row(f"`export` to {name}", *(peak_mb("export", run, output, "--force") for run in runs))
        cohort = [record(folder / "cohort", f"s{n}", subject_minutes, decoder) for n in range(50)]
        print("\n| Command | 5 subjects | 50 subjects | Ratio |\n|---|---|---|---|")
        options = ("--decoder", decoder, "--jobs", 1)
        row("`evaluate`", *(peak_mb("evaluate", *cohort[:n], *options) for n in (5, 50)))


if __name__ == "__main__":
    main()
