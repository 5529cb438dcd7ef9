"""Which frequencies go together, for `check`, `doctor`, `init`, the scan and the daemon alike."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, permutations, product
from typing import Literal, NamedTuple

from bcid.subject.model import Subject

# Whoever chooses frequencies tries these in turn. With 0, any set that goes together will do.
MARGINS_HZ = (1.0, 0.5, 0.0)
_HARMONICS = (1, 2, 3)
_ALIAS_CLEARANCE_HZ = 0.5
_ROUNDING_HZ = 1e-6
_MOST_SEARCH_STEPS = 5000
_USUAL_HZ = (13.0, 17.0, 21.0, 15.0)
_UNSCANNED_HZ = tuple(half / 2 for half in range(26, 60))  # above alpha, and fit for a 60 Hz screen

ConflictKind = Literal["equal", "close", "harmonic", "mains", "alias"]


class Conflict(NamedTuple):
    kind: ConflictKind
    target: str
    cause: str
    remedy: str


def near(first_hz: float, second_hz: float, clearance_hz: float) -> bool:
    return abs(first_hz - second_hz) < clearance_hz - _ROUNDING_HZ


@dataclass(frozen=True)
class FrequencyRules:
    mains_hz: float = 50.0
    window_s: float = 2.0
    refresh_hz: float | None = None  # of the screen, where it is known
    allows_doubles: bool = False

    @classmethod
    def of(cls, subject: Subject, refresh_hz: float | None = None) -> "FrequencyRules":
        decoder = subject.decoder
        return cls(subject.mains_hz, decoder.window_s, refresh_hz, decoder.name == "harmonic-cca")

    def conflicts(self, targets_hz: Mapping[str, float]) -> Iterator[Conflict]:
        """The targets go together if there is none."""
        for (other, other_hz), (name, hz) in combinations(targets_hz.items(), 2):
            if hz == other_hz:
                cause = f"{hz:g} Hz is the same as {other}."
                yield Conflict("equal", name, cause, "Give each target its own frequency.")
            elif self._unresolved(hz, other_hz):
                yield Conflict(
                    "close",
                    name,
                    f"{hz:g} Hz is too close to {other} ({other_hz:g} Hz) for a "
                    f"{self.window_s:g} s window.",
                    f"Keep them {1 / self.window_s:.2g} Hz apart, or raise decoder.window_s.",
                )
        for (other, other_hz), (name, hz) in permutations(targets_hz.items(), 2):
            harmonic = f"a harmonic of {other} ({other_hz:g} Hz)"
            if self._is_harmonic(hz, other_hz):
                cause = f"{hz:g} Hz is {harmonic}, so the two will be confused."
                yield Conflict("harmonic", name, cause, "Move one of them.")
            if alias_hz := self._alias_on_harmonic(hz, other_hz):
                cause = (
                    f"On this screen, {name} ({hz:g} Hz) also flickers at {alias_hz:.1f} Hz, "
                    f"which is {harmonic}."
                )
                yield Conflict("alias", name, cause, "If the two are confused, move one by 1 Hz.")
        for name, hz in targets_hz.items():
            if self.meets_mains(hz):
                cause = (
                    f"{hz:g} Hz or its second harmonic meets the {self.mains_hz:g} Hz mains, "
                    "which can pass for a response."
                )
                yield Conflict("mains", name, cause, "Move it by 1 Hz.")

    def meets_mains(self, hz: float, margin_hz: float = 0.0) -> bool:
        return any(self._unresolved(n * hz, self.mains_hz) for n in (1, 2)) or any(
            near(n * hz, self.mains_hz, margin_hz) for n in _HARMONICS
        )

    def clash(self, first_hz: float, second_hz: float, margin_hz: float = 0.0) -> bool:
        """A margin also keeps their harmonics so far apart, and themselves twice as far."""
        return (
            self._unresolved(first_hz, second_hz)
            or near(first_hz, second_hz, 2 * margin_hz)
            or any(
                self._is_harmonic(*pair) or self._alias_on_harmonic(*pair)
                for pair in permutations((first_hz, second_hz))
            )
            or any(
                near(m * first_hz, n * second_hz, margin_hz)
                for m, n in product(_HARMONICS, repeat=2)
            )
        )

    def fits(self, hz: float, others_hz: Iterable[float], margin_hz: float = 0.0) -> bool:
        """Whether this frequency can join the others."""
        return not self.meets_mains(hz, margin_hz) and not any(
            self.clash(hz, other_hz, margin_hz) for other_hz in others_hz
        )

    def best_set(self, merits: Mapping[float, float], size: int) -> tuple[float, ...]:
        """Up to `size` that go together, with the widest margin that gives so many, and then
        with the most merit. The best is first."""
        found: list[tuple[float, ...]] = []
        for margin_hz in MARGINS_HZ:
            ranked = [hz for hz in merits if not self.meets_mains(hz, margin_hz)]
            ranked.sort(key=lambda hz: -merits[hz])
            clashes = {hz: {hz} for hz in ranked}
            for first, second in combinations(ranked, 2):
                if self.clash(first, second, margin_hz):
                    clashes[first].add(second)
                    clashes[second].add(first)
            found.append(_best_independent_set(merits, clashes, size))
            if len(found[-1]) == size:
                break
        return max(found, key=len)

    def pick(self, size: int) -> tuple[float, ...]:
        """For a subject with no scan: rising, and fewer only if the window is too short."""
        merits = {hz: -abs(hz - 17) for hz in _UNSCANNED_HZ}
        merits |= {hz: 100.0 - rank for rank, hz in enumerate(_USUAL_HZ)}
        return tuple(sorted(self.best_set(merits, size)))

    def _unresolved(self, first_hz: float, second_hz: float) -> bool:
        return near(first_hz, second_hz, 1 / self.window_s)

    def _is_harmonic(self, hz: float, of_hz: float) -> bool:
        orders = (3,) if self.allows_doubles else (2, 3)
        return any(near(hz, n * of_hz, 0.5 / self.window_s) for n in orders)

    def _alias_on_harmonic(self, hz: float, of_hz: float) -> float | None:
        """A screen samples the flicker, which adds an alias at the refresh rate less `hz`."""
        if not self.refresh_hz:
            return None
        alias_hz = self.refresh_hz - hz
        meets = any(near(alias_hz, n * of_hz, _ALIAS_CLEARANCE_HZ) for n in (2, 3))
        return alias_hz if meets else None


def _best_independent_set(
    merits: Mapping[float, float], clashes: Mapping[float, set[float]], size: int
) -> tuple[float, ...]:
    """Branch and bound over the keys of `clashes`, which fall in merit.

    A large search ends early, with the best so far. It counts steps, so that it is repeatable.
    """
    best: tuple[float, ...] = ()
    best_score, steps = (0, 0.0), 0

    def extend(chosen: tuple[float, ...], total: float, candidates: list[float]) -> None:
        nonlocal best, best_score, steps
        if (len(chosen), total) > best_score:
            best, best_score = chosen, (len(chosen), total)
        for index, hz in enumerate(candidates):
            steps += 1
            hoped = _clique_leaders(candidates[index:], clashes, size - len(chosen))
            bound = (len(chosen) + len(hoped), total + sum(merits[other] for other in hoped))
            if not hoped or bound <= best_score or steps > _MOST_SEARCH_STEPS:
                return
            fitting = [other for other in candidates[index:] if other not in clashes[hz]]
            extend((*chosen, hz), total + merits[hz], fitting)

    extend((), 0.0, list(clashes))
    return best


def _clique_leaders(
    candidates: list[float], clashes: Mapping[float, set[float]], most: int
) -> list[float]:
    """The first of each group whose members all clash. A set can hold only one of each group."""
    groups: dict[float, set[float]] = {}  # each leader, and what clashes with all of its group
    for hz in candidates:
        if len(groups) == most:
            break
        leader = next((leader for leader, common in groups.items() if hz in common), hz)
        groups[leader] = groups.get(leader, clashes[hz]) & clashes[hz]
    return list(groups)
