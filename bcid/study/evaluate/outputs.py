"""An evaluation as JSON and as CSV."""

import csv
import io
from dataclasses import asdict, fields, replace
from typing import Any

from bcid.study.evaluate.evaluation import Evaluation
from bcid.study.evaluate.plan import Method
from bcid.study.evaluate.results import Result, Score

FORMAT_VERSION = 1
OVERALL = "(all)"


def _method(method: Method) -> dict[str, Any]:
    return {key: value for key, value in asdict(method).items() if key != "condition"}


def _result(result: Result) -> dict[str, Any]:
    subjects = {name: asdict(score) for name, score in result.subjects.items()}
    return {**asdict(result.method), **asdict(result.overall), "subjects": subjects}


def as_json(evaluation: Evaluation) -> dict[str, Any]:
    channel_sets = dict.fromkeys(result.method.channels for result in evaluation.results)
    return {
        "version": FORMAT_VERSION,
        "simulated": evaluation.simulated,
        "by": list(evaluation.by),
        "results": [_result(result) for result in evaluation.results],
        "comparison": evaluation.comparison and asdict(evaluation.comparison),
        "condition_tests": [
            {**_method(method), "comparison": comparison and asdict(comparison)}
            for method, comparison in evaluation.condition_tests.items()
        ],
        "ica_gain": [
            {
                "channels": row.channels,
                "condition": row.on.method.condition,
                "gain": row.gain,
                **asdict(row.test),
                "off": _result(row.off),
                "on": _result(row.on),
            }
            for row in evaluation.ica_gains
        ],
        "recordings": [
            {
                "name": session.run.name,
                "subject": session.run.subject,
                "conditions": session.run.recording.conditions,
                "simulated": session.run.recording.simulated,
                "rate": session.run.recording.rate_hz,
                "trials": len(session.run.trials),
                "targets_hz": list(session.targets_hz),
                "targets": [
                    {"name": name, "label": target.label or name, "hz": target.hz}
                    for name, target in session.targets.items()
                ],
                "channels": {name: list(session.montage(name).names) for name in channel_sets},
                "reference": session.reference,
                "mains_hz": session.mains_hz,
                "notes": list(session.run.recording.notes),
            }
            for session in evaluation.sessions
        ],
        "warnings": list(evaluation.warnings),
    }


def _against_best(evaluation: Evaluation, method: Method, is_overall: bool) -> dict[str, Any]:
    """The paired test of a condition against the same method's best one."""
    comparison = evaluation.condition_tests.get(replace(method, condition=None))
    pairs = comparison.pairs if comparison and is_overall else ()
    pair = next((pair for pair in pairs if pair.worse == method), None)
    columns = {
        "against": pair and pair.better.condition,
        "difference": pair and -pair.difference,
        "p": pair and pair.p,
    }
    return columns if evaluation.by else {}


def as_rows(evaluation: Evaluation) -> list[dict[str, Any]]:
    """A flat row for each method overall, and for each of its subjects."""
    figures = [field.name for field in fields(Score) if field.name != "confusion"]
    return [
        {
            **_method(result.method),
            "subject": name,
            **{key: getattr(score, key) for key in figures},
            "simulated": evaluation.simulated,
            "condition": result.method.condition,
            **_against_best(evaluation, result.method, name == OVERALL),
        }
        for result in evaluation.results
        for name, score in [(OVERALL, result.overall), *result.subjects.items()]
    ]


def _cell(value: object) -> object:
    if isinstance(value, str) and (value.lstrip()[:1] in "=+-@" or value[0] in "\t\r\n"):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    if isinstance(value, float) and 0 < value < 1e-4:
        return float(f"{value:.3g}")  # a small p is not 0
    return round(value, 6) if isinstance(value, float) else value


def as_csv(evaluation: Evaluation) -> str:
    rows, text = as_rows(evaluation), io.StringIO()
    # Quoted, so that a spreadsheet that splits at semicolons cannot start a formula in a name.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([list(rows[0]), *(map(_cell, row.values()) for row in rows)])
    return text.getvalue()
