"""Runs the whole daemon before a frame, with a decoder that notes its phases and challenges."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

from bcid.common.arrays import Floats
from bcid.decoders.base import Verdict, Window
from bcid.decoders.psd import PsdDecoder
from bcid.live.devices.source_link import READ_S
from bcid.live.rig import Rig
from bcid.ports import LightPhases
from bcid_drivers.simulated.source import SimulatedSource
from benchmarks.arrivals import ArrivingSource, Pattern
from benchmarks.phase_error.lights import Light
from tests.drivers.frame.uno import OnUsb, Uno
from tests.lockstep import SIMULATED, TARGETS, Lockstep, simulated_subject
from tests.web.served import Served
from tests.web.stimulus import SCREEN, Stimulus

CLOCK_ERROR = 0.005  # the amplifier is fast by this share, and the frame is slow by it
_CHALLENGE_EVERY_S = 2.0
_SECTIONS = {"decoder": {"name": "psd", "window_s": 1, "step_s": 0.25}}
_SPARE_S = 120.0


@dataclass(frozen=True)
class Errors:
    """At each moment at which some light's true phase was seen. NaN where none was claimed."""

    lit_s: Floats  # since the lights came on
    reported_s: Floats  # by the frame's driver
    given_s: Floats  # to the decoder
    known_share: float  # of the samples, those that came with a phase
    shifts_cycles: Floats  # (challenges,), as commanded
    faults: frozenset[str]


class _Watch:
    """Stands in for the amplifier and for the decoder's verdicts."""

    def __init__(self, pattern: Pattern, length_s: float) -> None:
        self._pattern, self._length_s = pattern, length_s
        self._rng = np.random.default_rng(0)
        self._rig: Rig | None = None
        self._recorded_s: list[float] = []
        self._given = np.full((len(TARGETS), round((length_s + _SPARE_S) * 300)), np.nan)
        self._n_seen = 0
        self._reports: list[LightPhases] = []
        self._shifts_cycles: list[float] = []
        self._faults: set[str] = set()

    @contextlib.contextmanager
    def in_place(
        self, clock: Callable[[], float], sleep: Callable[[float], None]
    ) -> Iterator[None]:
        source = ArrivingSource(
            self._pattern,
            tuple(SIMULATED["channels"]),
            self._eeg_at,
            clock,
            sleep,
            clock_error=CLOCK_ERROR,
            longest_s=self._length_s + _SPARE_S,
        )
        with (
            mock.patch.multiple(
                SimulatedSource,
                open=lambda _: source.open(),
                read=lambda _, __, wanted: source.read(READ_S, wanted),
            ),
            mock.patch.multiple(PsdDecoder, asks_for_challenges=True, decide=self._decide),
        ):
            yield

    def follow(self, rig: Rig) -> None:
        frame = rig.devices.frame
        assert frame
        phases = frame.phases

        def noted() -> LightPhases | None:
            if report := phases():
                self._reports.append(report)
            return report

        frame.phases = noted  # type: ignore[method-assign]
        self._rig = rig

    def errors(self, lights: list[Light]) -> Errors:
        times_s, given = np.array(self._recorded_s[: self._n_seen]), self._given[:, : self._n_seen]
        reported_s, given_s = [], []
        for place, light in enumerate(lights):
            reported_s.append(light.errors_s(light.as_reported(self._reports, place)))
            given_s.append(light.errors_s(light.as_sampled(times_s, given[place])))
        steps_cycles = np.diff(self._shifts_cycles, prepend=0)
        return Errors(
            np.concatenate([light.times_s - light.times_s[0] for light in lights]),
            np.concatenate(reported_s),
            np.concatenate(given_s),
            float(np.isfinite(given[0, times_s > lights[0].times_s[0]]).mean()),
            steps_cycles[np.abs(steps_cycles) > 1e-6],
            frozenset(self._faults),
        )

    def _eeg_at(self, times_s: Floats) -> Floats:
        self._recorded_s += times_s.tolist()
        return self._rng.normal(0, 10, (len(SIMULATED["channels"]), len(times_s)))

    def _decide(self, window: Window) -> Verdict:
        rig = self._rig
        if rig is None or rig.frame is None or rig.engine.intake is None:
            return Verdict(np.zeros(len(TARGETS)), None)
        count = rig.engine.intake.pipeline.count
        if window.phases is not None:
            arrived = slice(None) if window.mended is None else ~window.mended.any(axis=0)
            new = window.phases[:, arrived][:, self._n_seen - count :]
            self._given[:, count - new.shape[1] : count] = new
        self._n_seen = count
        shifts = rig.frame.challenges.shifts
        if not any(shifts.frequencies_hz):
            self._shifts_cycles.append(sum(shifts.cycles))
        if self._reports:
            self._faults |= {fault.kind for fault in rig.faults.active() if fault.stops}
        turn, into_s = divmod(count / self._pattern.rate_hz, _CHALLENGE_EVERY_S)
        challenge = int(turn) % len(TARGETS) if into_s < _CHALLENGE_EVERY_S / 4 else None
        return Verdict(np.zeros(len(TARGETS)), None, challenge=challenge)


def with_leds(simulator: Any, image: bytes, pattern: Pattern, length_s: float) -> Errors:
    """The compiled firmware in simavr, under a simulated clock."""
    watch, uno = _Watch(pattern, length_s), Uno(simulator, image, -CLOCK_ERROR)

    def sleep(seconds: float) -> None:
        daemon.clock.now_s += seconds

    def clock() -> float:
        return float(daemon.clock())

    with watch.in_place(clock, sleep):
        daemon = Lockstep(simulated_subject(**_SECTIONS), tick_s=0.0, keeps_state=False)
        board = daemon.rig.devices.frame.device = OnUsb(uno, daemon.clock)
        watch.follow(daemon.rig)
        daemon.until(lambda: uno.clock() > length_s, length_s + _SPARE_S)
        daemon.finish()
    lights = enumerate(TARGETS.values())
    return watch.errors([Light.of_pin(uno, led, hz, board.power_up_s) for led, hz in lights])


def with_screen(browser: Any, pattern: Pattern, length_s: float, refresh_hz: float = 60) -> Errors:
    """The page in Chromium, in real time. With a `refresh_hz` of 0, on its own video frames."""
    watch, speed = _Watch(pattern, length_s), 1 - CLOCK_ERROR
    with (
        watch.in_place(time.monotonic, time.sleep),
        contextlib.closing(Served(**_SECTIONS, **SCREEN)) as served,
        contextlib.closing(
            Stimulus(browser, served.daemon.stimulus_url, refresh_hz, 0.02, speed)
        ) as screen,
    ):
        watch.follow(served.daemon.rig)
        screen.start(keeps_time=True).set_monitor(drawn=[])
        origin_s = screen.origin_s()
        time.sleep(length_s)
        drawn = screen.drawn()
    times_s = origin_s + drawn[:, 0] / 1000 / speed
    lights = zip(drawn[:, 2:].T, TARGETS.values(), strict=True)
    return watch.errors([Light.of_pixels(times_s, levels, hz) for levels, hz in lights])
