"""What one subject's scan shows, and the targets that follow from it."""

from dataclasses import dataclass
from typing import Literal

from bcid.scan.detection import detected_hz
from bcid.scan.evidence import Evidence, Spectra
from bcid.scan.model import Scan, standing_lines
from bcid.scan.rules import by_evidence, highest, meets_line

Rule = Literal["evidence", "highest"]


@dataclass(frozen=True)
class Findings:
    scan: Scan
    rule: Rule
    responses: dict[float, Evidence]
    detected_hz: list[float]  # by the paper's test
    alpha_hz: float | None
    chosen_hz: tuple[float, ...]  # the strongest first; too few where good ones are lacking
    lines_hz: tuple[float, ...] = ()  # standing lines

    @classmethod
    def of(cls, scan: Scan, rule: Rule = "evidence") -> "Findings":
        spectra, size = Spectra(scan.epochs), len(scan.subject.targets)
        responses, alpha_hz, detected = spectra.responses(), spectra.alpha_hz(), detected_hz(scan)
        lines_hz = standing_lines(scan.epochs)
        chosen = (
            highest(detected, scan.rules, size, lines_hz)
            if rule == "highest"
            else by_evidence(responses, scan.rules, alpha_hz, size, lines_hz)
        )
        strongest_first = sorted(chosen, key=lambda hz: -responses[hz].strength)
        return cls(scan, rule, responses, detected, alpha_hz, tuple(strongest_first), lines_hz)

    @property
    def targets(self) -> dict[str, float] | None:
        """`stop` gets the strongest, and the others rise in the order of the subject file."""
        names, left = self.scan.subject.targets, list(self.chosen_hz)
        if len(left) < len(names):
            return None
        stop_hz = left.pop(0) if "stop" in names else 0.0
        rising = iter(sorted(left))
        return {name: stop_hz if name == "stop" else next(rising) for name in names}

    def about_lines(self) -> str:
        """The standing lines and what they rule out, if they rule out anything."""
        barred = ", ".join(f"{hz:g}" for hz in self.responses if meets_line(hz, self.lines_hz))
        lines = ", ".join(f"{hz:.1f}" for hz in self.lines_hz)
        return (
            barred and f"Standing lines at {lines} Hz, which no light causes, rule out {barred} Hz."
        )

    def shortfall(self) -> str:
        """Why there are no `targets`."""
        wanted, found = len(self.scan.subject.targets), len(self.chosen_hz)
        start = f"There are not {wanted} good frequencies:"
        if self.rule == "highest":
            detected = f"{len(self.detected_hz)} of {len(self.responses)}"
            usable = f", and {found} of those can be used together" * bool(self.detected_hz)
            return f"{start} the paper's test detects {detected}{usable}."
        clear = sum(evidence.is_significant for evidence in self.responses.values())
        text = f"{start} {clear} of {len(self.responses)} gave a clear response"
        if not clear:
            return f"{text}."
        usable = ", ".join(f"{hz:g}" for hz in sorted(self.chosen_hz))
        listed = f"only {usable} Hz" if found else "none"
        lines = ", from standing lines" * bool(self.about_lines())
        told = f"can be told from each other{lines}, from alpha and from the mains"
        return f"{text}, and {listed} {told}."
