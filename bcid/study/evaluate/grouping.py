"""Which recordings may be pooled, and which condition each belongs to."""

from collections.abc import Iterator, Sequence

from bcid.common.grouping import grouped
from bcid.errors import InputError
from bcid.recording.labelled import Labelled

_MOST_NAMED = 3
_MOST_CONDITIONS = 50
_REPETITIONS = ("run", "split")  # in BIDS, parts of one condition


def _named(runs: Sequence[Labelled]) -> str:
    names = ", ".join(run.name for run in runs[:_MOST_NAMED])
    return f"{names} and {len(runs) - _MOST_NAMED} more" if len(runs) > _MOST_NAMED else names


def of_one_origin(runs: Sequence[Labelled], simulated: bool, notes: list[str]) -> list[Labelled]:
    """Simulated and real EEG never share a figure. Real EEG goes first, unless `simulated`."""
    synthetic = [run for run in runs if run.recording.simulated]
    real = [run for run in runs if not run.recording.simulated]
    if simulated and not synthetic:
        raise InputError("None of the recordings is simulated.", "Leave out --simulated.")
    if simulated or not real:
        return synthetic
    if synthetic:
        notes.append(
            "Simulated EEG is not pooled with real EEG, so this was left out: "
            f"{_named(synthetic)}. For the simulated alone, give --simulated."
        )
    return real


def condition_of(run: Labelled, by: Sequence[str]) -> str | None:
    """Its values of these names, as one label."""
    return ", ".join(run.recording.conditions[name] for name in by) or None


def with_conditions(
    runs: Sequence[Labelled], by: Sequence[str], notes: list[str]
) -> list[Labelled]:
    """Those that have a value for each of these names."""
    known = sorted({name for run in runs for name in run.recording.conditions})
    kept = [run for run in runs if run.recording.conditions.keys() >= set(by)]
    wanted = " and ".join(by)
    if not kept:
        raise InputError(
            f"No recording has the condition {wanted}. They have: {', '.join(known) or 'none'}.",
            f"Record with `bcid run --condition {by[0]}=VALUE`, put {by[0]}-VALUE in each file's "
            "name, or give a table with --conditions.",
        )
    if lacking := [run for run in runs if not run.recording.conditions.keys() >= set(by)]:
        notes.append(f"Left out, for want of the condition {wanted}: {_named(lacking)}.")
    if len({condition_of(run, by) for run in kept}) > _MOST_CONDITIONS:
        raise InputError(
            f"{wanted} has over {_MOST_CONDITIONS} values.", "Compare fewer at a time."
        )
    notes += _pooled(kept, [name for name in known if name not in (*by, *_REPETITIONS)], by)
    return kept


def _pooled(runs: Sequence[Labelled], names: Sequence[str], by: Sequence[str]) -> Iterator[str]:
    groups = grouped(runs, lambda run: condition_of(run, by)).values()
    for name in names:
        if any(len({run.recording.conditions.get(name) for run in own}) > 1 for own in groups):
            yield f"Recordings that differ in {name} are pooled. To compare them, give --by {name}."
