"""`bcid train`."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import click

from bcid.cli.file_options import file_options, simulated_option
from bcid.cli.rows import print_table
from bcid.common.files import check_writable, write_atomically
from bcid.decoders.harmonic_cca import doubles
from bcid.errors import InputError
from bcid.recording.labelled import FileOptions, Labelled, load_labelled
from bcid.study.evaluate.comparison import swapped_labels
from bcid.study.evaluate.evaluation import evaluate
from bcid.study.evaluate.grouping import of_one_origin
from bcid.study.evaluate.plan import Plan
from bcid.study.scoring import Outcome, Rates, on_grid, target_name
from bcid.study.train.examples import target_of
from bcid.study.train.training import Training
from bcid.subject.learned import model_path, save_model, unpack
from bcid.subject.load import load_subject
from bcid.subject.model import Subject

log = logging.getLogger(__name__)


@click.command()
@click.argument("recordings", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--config", required=True, type=click.Path(path_type=Path), help="The subject file.")
@click.option("--dry-run", is_flag=True, help="Report the score, and save no model.")
@simulated_option
@file_options
def command(
    recordings: tuple[Path, ...], config: Path, dry_run: bool, simulated: bool, files: FileOptions
) -> None:
    """Fit the subject file's decoder to labelled RECORDINGS: files, or folders of them.

    It reports how well the decoder does on trials that it was not fitted to, and then saves a
    model of them all. `bcid run CONFIG --mode test` makes a labelled recording, with any decoder
    that needs no model.
    """
    subject = load_subject(config, devices=False)
    Training.check_decoder(subject.decoder.name)
    path, earlier = model_path(subject), None
    if not dry_run:
        check_writable(path)
        earlier = _earlier_model(path)
    notes: list[str] = []
    runs = of_one_origin(load_labelled(recordings, files)[0], simulated, notes)
    for note in notes:
        log.warning("%s", note)
    simulated = runs[0].recording.simulated
    _warn_of_surprises(subject, runs)
    training = Training(
        [on_grid(run) for run in runs],
        list(subject.targets_hz.values()),
        subject.decoder,
        subject.channels,
        subject.reference,
        subject.mains_hz,
    )
    model = training.model()  # first, as its errors are the plainest
    _warn_of_swapped_labels(subject, runs)
    log.info("Cross-validating, which can take a minute.")
    folds = list(training.folds())
    _report(subject, [o for fold in folds for o in fold.values() if o.truth], len(folds))
    if simulated:
        click.echo("These figures come from simulated EEG.")
    if dry_run:
        return
    if earlier is not None:
        spares = (path.with_name(f"{path.name}.{number}") for number in count(1))
        spare = next(spare for spare in spares if not spare.exists())
        write_atomically(spare, earlier)
        click.echo(f"The earlier model is kept as {spare}")
    save_model(subject, model, simulated)
    click.echo(f"Saved {path}")


def _earlier_model(path: Path) -> bytes | None:
    """What training will replace. A mistyped `decoder.model` must not cost the user a file."""
    if not path.exists():
        return None
    if path.is_file() and path.suffix == ".npz":
        return path.read_bytes()
    try:
        unpack(content := path.read_bytes())
    except (OSError, ValueError):
        raise InputError(
            f"{path} is there already, and is no model.",
            "Set `decoder.model` to a new file, such as model.npz.",
        ) from None
    return content


def _warn_of_surprises(subject: Subject, runs: Sequence[Labelled]) -> None:
    targets_hz = list(subject.targets_hz.values())
    recorded_hz = {frequency_hz for run in runs for frequency_hz in run.frequencies_hz}
    if others_hz := sorted(f for f in recorded_hz if target_of(f, targets_hz) is None):
        names = ", ".join(map(target_name, others_hz))
        log.warning("The trials at %s are left out, as the subject file has no such target.", names)
    if len(people := sorted({run.subject for run in runs})) > 1:
        log.warning("The recordings seem to be of several subjects: %s.", ", ".join(people))
    if subject.decoder.name == "harmonic-cca" and not doubles(targets_hz):
        log.warning("No target is the double of another, so there is no threshold to learn.")


def _warn_of_swapped_labels(subject: Subject, runs: Sequence[Labelled]) -> None:
    """A classifier learns swapped labels as well as true ones, and then steers the wrong way."""
    plan = Plan(decoders=["fbcca"], windows_s=[subject.decoder.window_s], config=subject)
    with suppress(InputError):  # only this check is lost
        for warning in swapped_labels(evaluate(runs, plan, jobs=1).results):
            log.warning("%s", warning)


def _report(subject: Subject, scored: Sequence[Outcome], n_folds: int) -> None:
    accuracy, chance = Rates.of(scored).accuracy, 1 / len(subject.targets)
    click.echo(
        f"{subject.decoder.name}: {accuracy:.1%} cross-validated accuracy, on {len(scored)} "
        f"windows in {n_folds} folds. Chance is {chance:.1%}."
    )
    rows = []
    for name, frequency_hz in subject.targets_hz.items():
        own = [outcome for outcome in scored if outcome.truth == target_name(frequency_hz)]
        result = f"{Rates.of(own).accuracy:.1%} of {len(own)}" if own else "no trials"
        rows.append((name, target_name(frequency_hz), result))
    print_table(("Target", "Frequency", "Accuracy"), rows, 1)
    if accuracy < (1 + chance) / 2:
        log.warning("That is too low to drive with. Compare other decoders with `bcid evaluate`.")
