"""The peers' figures, at the settings that suit each set best. Their answers are cached."""

import hashlib
import json
import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import mean

import numpy as np

from bcid.common.files import write_atomically
from bcid.errors import BcidError, InputError
from benchmarks.peers.windows import LONGEST_S, Cut, Material

NAMES = {"fbcca": "Toolbox FBCCA", "oacca": "Toolbox OACCA", "metabci": "MetaBCI FBSCCA"}
_WORKER = Path(__file__).with_name("worker.py")
_TIMEOUT_S = 3600
_SHORTLIST = 2


@dataclass(frozen=True)
class Setting:
    spacing_hz: float  # between the bands' lower edges; 0 is the toolbox's own filter bank
    top_hz: float
    harmonics: int
    bands: int = 5

    def __str__(self) -> str:
        bank = f"n × {self.spacing_hz:g} to {self.top_hz:g} Hz" if self.spacing_hz else "its own"
        return f"bands: {self.bands}, {bank}; harmonics: {self.harmonics}"


@dataclass(frozen=True)
class Figure:
    cut: Cut
    setting: Setting
    accuracies: list[float]  # of each subject

    @property
    def accuracy(self) -> float:
        return mean(self.accuracies)


def grid(targets_hz: Sequence[float], rate_hz: float) -> list[Setting]:
    lowest_hz, top_hz = min(targets_hz), min(88, int(0.47 * rate_hz))
    banks = [(lowest_hz - 1, top_hz), (lowest_hz - 1, 45), (round(0.6 * lowest_hz), top_hz)]
    if rate_hz > 200:  # the toolbox's own bank has a stop band from 100 Hz
        banks.insert(0, (0, 90))
    return [Setting(*bank, harmonics) for bank in banks for harmonics in (2, 3, 5)]


@dataclass(frozen=True)
class Peers:
    material: Material
    toolbox_python: Path
    metabci_python: Path
    cache: Path

    def best(self) -> dict[str, tuple[Figure, Figure, Figure]]:
        """For each peer: at 3 s, at 2 s, and at the answer time that gives the highest ITR.

        The toolbox's filter-bank CCA, the quickest, tries every setting and time. The other two
        are built on the same correlations, and try those that it did best with.
        """
        material = self.material
        long, short = material.scored(LONGEST_S), material.scored(2)
        at_long = self.best_at(long)
        shortlist = [figure.setting for figure in self._searched(long)[:_SHORTLIST]]
        timed = max(self._ranked("fbcca", material.answer_cuts, shortlist[:1]), key=self.itr)
        found = {"fbcca": (at_long["fbcca"], self._ranked("fbcca", [short], shortlist)[0], timed)}
        for peer in ("oacca", "metabci"):
            others = self._ranked(peer, [short, timed.cut], [at_long[peer].setting])
            at_short, at_time = (next(f for f in others if f.cut == c) for c in (short, timed.cut))
            found[peer] = (at_long[peer], at_short, at_time)
        return found

    def best_at(self, cut: Cut) -> dict[str, Figure]:
        """For each peer, with the settings searched on these very windows."""
        ranked = self._searched(cut)
        settings = [figure.setting for figure in ranked]
        portable = [setting for setting in settings if setting.spacing_hz]
        return {
            "fbcca": ranked[0],
            "oacca": self._ranked("oacca", [cut], settings[:_SHORTLIST])[0],
            "metabci": self._ranked("metabci", [cut], portable[:1])[0],
        }

    def itr(self, figure: Figure) -> float:
        return self.material.itr(figure.cut, figure.accuracies)

    def _searched(self, cut: Cut) -> list[Figure]:
        return self._ranked("fbcca", [cut], grid(self.material.targets_hz, self.material.rate_hz))

    def _ranked(self, peer: str, cuts: Sequence[Cut], settings: Sequence[Setting]) -> list[Figure]:
        """From the most accurate down, with each cut and setting once, at its best bands."""
        material, pairs = self.material, [(cut, s) for cut in cuts for s in settings]
        tasks = [
            asdict(setting)
            | {"peer": peer, "ends": material.ends(cut)}
            | {"samples": round(cut.length_s * material.rate_hz)}
            for cut, setting in pairs
        ]
        figures = []
        for (cut, setting), answers in zip(pairs, self._answers(peer, tasks), strict=True):
            by_bands = [
                Figure(
                    cut,
                    replace(setting, bands=count) if peer == "fbcca" else setting,
                    material.accuracies(cut, column),
                )
                for count, column in enumerate(zip(*answers, strict=True), 1)
            ]
            figures.append(max(by_bands, key=lambda figure: figure.accuracy))
        return sorted(figures, key=lambda figure: -figure.accuracy)

    def _answers(self, peer: str, tasks: Sequence[object]) -> list[list[list[int]]]:
        material = self.material
        about = {key: getattr(material, key) for key in ("rate_hz", "mains_hz", "targets_hz")}
        job = json.dumps(about | {"tasks": tasks})
        digest = hashlib.sha256(job.encode() + _WORKER.read_bytes())
        for eeg in material.eegs:
            digest.update(eeg.tobytes())
        path = self.cache / f"{material.name}-{peer}-{digest.hexdigest()[:16]}.json"
        if not path.exists():
            python = self.metabci_python if peer == "metabci" else self.toolbox_python
            write_atomically(path, self._work(python, job))
        answers: list[list[list[int]]] = json.loads(path.read_text())
        return answers

    def _work(self, python: Path, job: str) -> bytes:
        if not python.exists():
            raise InputError(f"There is no {python}.", "Run `benchmarks/compare peers`.")
        with tempfile.TemporaryDirectory() as folder:
            given, answers = Path(folder, "job.npz"), Path(folder, "answers.json")
            np.savez(given, *self.material.eegs, job=np.array(job))
            environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
            words = list(map(str, (python, "-I", _WORKER, given, answers)))
            if subprocess.run(words, env=environment, timeout=_TIMEOUT_S).returncode:
                raise BcidError(f"A peer has failed under {python}.", "See its message above.")
            return answers.read_bytes()
