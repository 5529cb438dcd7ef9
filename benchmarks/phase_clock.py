"""How far the phase that a decoder is given strays from the light's, apart from a constant.

The whole daemon runs under a simulated clock, with the simulated frame and real arrival times.

    python -m benchmarks.phase_clock
"""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.base import Verdict, Window
from bcid.live.modes.mode import Mode
from bcid.live.rig import Rig, Wiring
from bcid.subject.load import parse_subject
from benchmarks.arrivals import FILES, ArrivingSource, Pattern, real_pattern

_SUBJECT = """
subject: clock
channels: [O1, O2]
targets: {left: 13, right: 17, forward: 21, stop: 15}
source: {driver: simulated}
frame: {driver: simulated, listen_s: 0}
decoder: {name: psd, window_s: 1, step_s: 0.25}
recording: false
dashboard: false
"""
_CASES: dict[str, dict[str, object]] = {
    "0.5% fast": {},
    "0.5% slow": {"clock_error": -0.005, "seed": 11},
    "wandering by 3 ms": {"wander_s": 0.003, "seed": 12},
    "no stamps": {"stamps": None, "seed": 13},
}


@dataclass(frozen=True)
class Strays:
    settled_s: float  # when a decoder was first given a phase
    share_known: float  # of the windows since then
    worst_ms: float  # from the median
    largest_step_ms: float  # between two windows

    def __str__(self) -> str:
        return (
            f"known after {self.settled_s:.0f} s and in {self.share_known:.1%} of later windows, "
            f"within {self.worst_ms:.2f} ms, in steps of up to {self.largest_step_ms:.2f} ms"
        )


class ClockedDaemon:
    """Its decoder notes, for each window, by how many seconds each light's phase is off."""

    def __init__(self, pattern: Pattern, **faults: Any) -> None:
        """`faults` are those of `ArrivingSource`."""
        self.now_s, self._random = 0.0, np.random.default_rng(0)
        self.times_s: list[float] = []
        self.errors_s: list[Floats] = []  # each (targets,), and NaN where no phase was given
        subject = parse_subject(_SUBJECT, Path("clock.yaml"))
        self._targets_hz = np.array(list(subject.targets_hz.values()))
        wiring = Wiring(keeps_state=False, clock=lambda: self.now_s)
        self.rig = Rig(subject, Mode(subject), wiring)
        self.source = ArrivingSource(
            pattern, ("O1", "O2"), self._eeg_at, wiring.clock, self._sleep, **faults
        )
        driver: Any = self.rig.devices.source
        driver.open, driver.read = self.source.open, self.source.read
        frame: Any = self.rig.devices.frame
        self._leds = frame.device
        self._recorded_s: dict[float, float] = {}  # of the latest samples, by their value

    def run(self, seconds: float) -> None:
        rig, until_s = self.rig, self.now_s + seconds
        while self.now_s < until_s:
            self.now_s += 1e-5
            rig.source.step()
            while not rig.engine._inbox.empty():
                rig.engine.step()
                if rig.engine.intake:
                    decoder: Any = rig.engine.intake.pipeline.decoder
                    decoder.decide = self._decide
            if rig.frame:
                rig.frame.step()

    def strays(self) -> Strays | None:
        errors_ms = 1000 * np.array(self.errors_s)
        known = np.flatnonzero(~np.isnan(errors_ms[:, 0]))
        if len(known) < 2:
            return None
        return Strays(
            self.times_s[known[0]],
            len(known) / (len(errors_ms) - int(known[0])),
            float(np.abs(errors_ms[known] - np.median(errors_ms[known], axis=0)).max()),
            float(np.nanmax(np.abs(np.diff(errors_ms, axis=0)))),
        )

    def _sleep(self, seconds: float) -> None:
        self.now_s += seconds

    def _eeg_at(self, times_s: Floats) -> Floats:
        eeg = self._random.normal(0, 10, (2, len(times_s)))
        self._recorded_s = dict(zip(eeg[0].tolist(), times_s.tolist(), strict=True))
        return eeg

    def _decide(self, window: Window) -> Verdict:
        error_s = np.full(len(self._targets_hz), np.nan)
        if window.phases is not None:
            since_s = self._recorded_s[window.eeg[0, -1]] - self.now_s
            true = np.array(self._leds.phases_cycles()) + self._targets_hz * since_s
            error_s = ((window.phases[:, -1] - true + 0.25) % 1 - 0.25) / self._targets_hz
        self.times_s.append(self.now_s)
        self.errors_s.append(error_s)
        return Verdict(np.zeros(len(self._targets_hz)), None)


def main() -> None:
    logging.disable(logging.WARNING)
    for name in FILES:
        for case, faults in _CASES.items():
            daemon = ClockedDaemon(real_pattern(name), **faults)
            daemon.run(600)
            print(f"{name}, {case}: {daemon.strays() or 'no phase'}", flush=True)


if __name__ == "__main__":
    main()
