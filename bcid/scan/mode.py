"""The frequency scan of Rejer and Cieszyński 2018, section 2.1: one flicker at a time."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bcid.common.arrays import Mask
from bcid.decoders.registry import decoder_settings
from bcid.errors import BcidError, InputError
from bcid.live.modes.mode import Mode, trial_event
from bcid.pipeline.health import CHECK_EVERY_S
from bcid.pipeline.mending import MOST_MENDED
from bcid.pipeline.pipeline import Decision, Pipeline
from bcid.pipeline.standing import find_lines
from bcid.ports import DARK, Display, DriverSettings
from bcid.recording.own.header import Event
from bcid.scan.model import Epoch, Scan
from bcid.scan.plan import Flicker, Plan
from bcid.subject.drivers import NONE
from bcid.subject.model import Subject

log = logging.getLogger(__name__)

_MOST_TRIES = 8  # of one frequency, so that a lasting fault cannot keep the LED going for ever
_SETTLING_S = 1.0  # for so long, a flicker's first sample may still be corrected
_SPARE_HISTORY_S = 3.0


@dataclass
class _Attempt:
    flicker: Flicker
    dark_lines_hz: tuple[float, ...]
    start: int | None = None  # None until the frame has confirmed it
    usable: Mask | None = None
    light: tuple[float, float] | None = None  # as in `Epoch`


class FrequencyScan(Mode):
    """Adds an epoch to `scan` for each flicker that no fault or pause has interrupted.

    The pipeline's window must outlast the longest chunk, so that no defect passes unseen.
    """

    name = "scan"
    drives = allows_checks = False

    def __init__(self, scan: Scan, announce: Callable[[], None] = lambda: None) -> None:
        """`announce` makes the sound before the wait, and must not block."""
        super().__init__(scan.subject)
        self.display = DARK
        self.history_s = scan.subject.scan.on_s / (1 - MOST_MENDED) + _SPARE_HISTORY_S
        self._scan, self._plan, self._announce = scan, Plan(scan), announce
        self._place, _ = scan.light
        self.refresh_hz: Callable[[], float | None] = lambda: None  # of the screen
        self._pipeline: Pipeline | None = None
        self._attempt: _Attempt | None = None
        self._dark_until = self._tries = 0
        self._remaining_s = self._plan.wait_s + self._plan.remaining_s

    def advance(
        self, pipeline: Pipeline, sample_now: int, decisions: Sequence[Decision]
    ) -> list[Event]:
        if pipeline is not self._pipeline:
            self._begin(pipeline, sample_now)
        events = []
        if self._attempt:
            events = self._follow(self._attempt, pipeline, sample_now)
        elif not self._plan.finished:
            flicker = self._plan.next()  # which can take a moment, so it is done in the break
            seen_dark = pipeline.drive_from is None
            if sample_now >= self._dark_until and seen_dark and _usable(pipeline).any():
                self._attempt = _Attempt(flicker, _lines_in_dark(pipeline))
                self.display = Display.of({self._place: flicker.frequency_hz})
        since = (self._attempt and self._attempt.start) or max(self._dark_until, sample_now)
        self._remaining_s = self._plan.remaining_s + (since - sample_now) / pipeline.rate_hz
        self.finished = self._plan.finished
        return events

    def _begin(self, pipeline: Pipeline, sample_now: int) -> None:
        nyquist_hz = pipeline.rate_hz / 2
        if max(self._scan.subject.scan.frequencies_hz) >= nyquist_hz:
            raise InputError(
                f"The scan goes past Nyquist for this source's {pipeline.rate_hz:g} Hz.",
                f"Set `scan.high_hz` below {nyquist_hz:g}.",
            )
        self._pipeline, self._attempt, self.display = pipeline, None, DARK
        self._scan.channels = pipeline.montage.names[: pipeline.montage.n_channels]
        self._dark_until = sample_now + round(self._plan.wait_s * pipeline.rate_hz)
        self._announce()

    def _follow(self, attempt: _Attempt, pipeline: Pipeline, sample_now: int) -> list[Event]:
        since, rate_hz, usable = pipeline.drive_from, pipeline.rate_hz, pipeline.health.usable
        if attempt.start is None or attempt.usable is None:
            attempt.start, attempt.usable = since, usable.copy()
            return []
        if since is not None and pipeline.count < attempt.start + _SETTLING_S * rate_hz:
            attempt.start = since
        end = attempt.start + round(attempt.flicker.on_s * rate_hz)
        interrupted = self.display != DARK and since != attempt.start
        if interrupted or (attempt.usable & ~usable).any() or not _usable(pipeline).any():
            self._repeat(attempt.flicker)
            self._rest(sample_now, rate_hz)
            return []
        if pipeline.count >= end and self.display != DARK:
            attempt.light = _light_since(attempt.start, pipeline)
            self.display = DARK
        # The last samples have not been checked until a little later.
        if pipeline.count < end + CHECK_EVERY_S * rate_hz:
            return []
        self._rest(end, rate_hz)
        return self._keep(attempt, attempt.start, end, attempt.usable, pipeline)

    def _keep(
        self, attempt: _Attempt, start: int, end: int, usable: Mask, pipeline: Pipeline
    ) -> list[Event]:
        flicker, montage = attempt.flicker, pipeline.montage
        since_start = pipeline.ring.count - pipeline.mender.position(start)
        if since_start > pipeline.ring.capacity or not usable[: montage.n_channels].any():
            self._repeat(flicker)  # a backlog has pushed it out, or it began with no signal
            return []
        eeg = montage.referenced(pipeline.ring.latest(since_start), usable)
        self._scan.epochs.append(
            Epoch(
                flicker.frequency_hz,
                eeg[:, : end - start],
                usable[: montage.n_channels],
                pipeline.rate_hz,
                attempt.dark_lines_hz,
                attempt.light,
            )
        )
        self._tries, self._scan.refresh_hz = 0, self.refresh_hz() or self._scan.refresh_hz
        extras = {
            "scan": self._scan.name,
            "source": self._scan.source,
            "usable": usable.tolist(),
            "dark_lines_hz": list(attempt.dark_lines_hz),
            "light": attempt.light,
        }
        return [trial_event(start, end, flicker.frequency_hz) | extras]

    def _repeat(self, flicker: Flicker) -> None:
        self._tries += 1
        if self._tries >= _MOST_TRIES:
            self.display = DARK
            raise BcidError(
                f"{flicker.frequency_hz:g} Hz was spoilt {self._tries} times in a row.",
                "Find the fault with `bcid doctor`. The same command then takes the scan up again.",
            )
        log.info("%g Hz was interrupted, and will be shown again.", flicker.frequency_hz)

    def _rest(self, since: int, rate_hz: float) -> None:
        self._attempt, self.display = None, DARK
        self._dark_until = since + round(self._plan.off_s * rate_hz)

    def status(self) -> dict[str, object]:
        return {
            "done": len(self._scan.epochs),
            "total": self._plan.total,
            "frequency_hz": self._lit_hz(),
            "remaining_s": 0.0 if self.finished else max(self._remaining_s, 0.0),
        }

    def summary(self) -> str:
        # It changes once a flicker, since a pipe gets a line for each change.
        done, total = len(self._scan.epochs), self._plan.total
        if done == total:
            return f"Scan: all {total} flickers are done"
        minutes, seconds = divmod(round(self._plan.remaining_s), 60)
        return f"Scan: {done} of {total} flickers, {minutes}:{seconds:02d} left"

    def _lit_hz(self) -> float | None:
        attempt = self._attempt
        if attempt is None or attempt.start is None or self.display == DARK:
            return None
        return attempt.flicker.frequency_hz


def daemon_subject(scan: Scan) -> Subject:
    """Nothing moves, and the decoder is a cheap one that learns nothing."""
    return scan.subject.changed(
        robot=DriverSettings(driver=NONE),
        markers=DriverSettings(driver=NONE),
        decoder=decoder_settings("psd", window_s=1, step_s=0.25),
        recording=scan.subject.recording.model_copy(update={"folder": scan.folder}),
    )


def _lines_in_dark(pipeline: Pipeline) -> tuple[float, ...]:
    """In the spell that is going on. The usual break is too short to show any."""
    spells = pipeline.dark_log.spells() if pipeline.dark_log.spell_s else []
    return find_lines(spells[-1], pipeline.rate_hz) if spells else ()


def _light_since(start: int, pipeline: Pipeline) -> tuple[float, float] | None:
    """The cycles at that sample and the frequency, of a line through the light's phase."""
    phases = pipeline.lone_light.latest(pipeline.ring.count - pipeline.mender.position(start))
    if phases is None:
        return None
    frequency_hz, cycles = np.polyfit(
        np.arange(phases.shape[1]) / pipeline.rate_hz, np.unwrap(phases[0], period=1), 1
    )
    return float(cycles % 1), float(frequency_hz)


def _usable(pipeline: Pipeline) -> Mask:
    return pipeline.health.usable[: pipeline.montage.n_channels]
