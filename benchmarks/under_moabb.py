"""Scores `SsvepClassifier` under MOABB, on our copy of the exoskeleton set.

`benchmarks/compare moabb` installs MOABB and runs this. No EEG is downloaded.
"""

import os
import tempfile
from pathlib import Path
from typing import Any

import click

from bcid import SsvepClassifier
from benchmarks.datasets import DEFAULT_FOLDER

_EVENTS = {"rest": 1, "13": 2, "21": 3, "17": 4}


def local_dataset(folder: Path) -> Any:
    """As MOABB's Kalunga2016, whose subjects each have one session of several runs."""
    import mne
    from moabb.datasets.base import BaseDataset

    files = {
        int(path.name.removeprefix("subject")): sorted(path.glob("*_raw.fif"))
        for path in sorted(folder.rglob("subject[0-9][0-9]"))
    }
    if not files:
        raise click.ClickException(f"There are no recordings in {folder}. Give --data.")

    class LocalExoskeleton(BaseDataset):  # type: ignore[misc]
        """The files in a folder."""

        def data_path(self, subject: int, *_: object, **__: object) -> list[Path]:
            return files[subject]

        def _get_single_subject_data(self, subject: int) -> dict[str, dict[str, Any]]:
            runs = {}
            for index, path in enumerate(files[subject]):
                raw = mne.io.read_raw_fif(path, preload=True)
                events = mne.read_events(str(path).replace("_raw.fif", "-eve.fif"))
                names = {code: name for name, code in _EVENTS.items()}
                marks = mne.annotations_from_events(
                    events, raw.info["sfreq"], names, raw.first_samp
                )
                runs[str(index)] = raw.pick("eeg").set_annotations(marks)
            return {"0": runs}

    return LocalExoskeleton(list(files), 1, _EVENTS, "LocalExoskeleton", [2, 4], "ssvep")


def scores(data: Path, events: list[str], scratch: str) -> dict[str, float]:
    from moabb.evaluations import WithinSessionEvaluation
    from moabb.paradigms import SSVEP
    from moabb.pipelines import SSVEP_CCA
    from sklearn.pipeline import make_pipeline

    pipelines = {name: make_pipeline(SsvepClassifier(name)) for name in ("adaptive", "fbcca")}
    if "rest" not in events:
        pipelines["MOABB's SSVEP_CCA"] = make_pipeline(SSVEP_CCA())
    evaluation = WithinSessionEvaluation(
        paradigm=SSVEP(events=events, n_classes=len(events)),
        datasets=[local_dataset(data / "exoskeleton")],
        random_state=0,
        overwrite=True,
        hdf5_path=scratch,
        return_epochs=True,
        mne_labels=True,  # or the classes lose their names
    )
    return dict(evaluation.process(pipelines).groupby("pipeline")["score"].mean())


@click.command()
@click.option("--data", type=click.Path(path_type=Path), default=DEFAULT_FOLDER)
def main(data: Path) -> None:
    """Print the mean accuracy over subjects, in MOABB's five folds within each."""
    with tempfile.TemporaryDirectory() as scratch:
        # MOABB would otherwise write into the user's own settings of MNE.
        os.environ.update(_MNE_FAKE_HOME_DIR=scratch, MNE_DATA=scratch, MNE_LOGGING_LEVEL="error")
        print("| Classes | Pipeline | Accuracy % |\n|---|---|---|")
        for events in (["13", "17", "21"], ["13", "17", "21", "rest"]):
            for name, score in scores(data, events, scratch).items():
                print(f"| {', '.join(events)} | {name} | {100 * score:.1f} |", flush=True)


if __name__ == "__main__":
    main()
