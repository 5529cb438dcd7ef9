"""Acquires a few seconds of EEG from the source."""

from collections.abc import Callable
from dataclasses import dataclass, field

from bcid.decoders.registry import decoder_settings
from bcid.errors import DeviceError
from bcid.live.devices.links import Clock
from bcid.live.timing import SampleClock
from bcid.pipeline.health import Defect
from bcid.pipeline.pipeline import Pipeline
from bcid.pipeline.stamps import StampWatch
from bcid.ports import Layout, Source
from bcid.study.feeding import feed_with_gaps
from bcid.subject.model import Subject
from bcid.subject.start import start_pipeline

ACQUISITION_S = 7.5  # `SampleClock` needs 6 s
_PATIENCE_S = 3.0
_READ_S = 0.1


@dataclass
class Acquisition:
    pipeline: Pipeline
    clock: SampleClock
    longest_silence_s: float = 0.0
    defects: list[list[Defect | None]] = field(default_factory=list)  # for each window


def plain_pipeline(subject: Subject, layout: Layout) -> Pipeline:
    """One with a cheap decoder, which keeps all usable EEG in its `dark_log`."""
    plain = subject.changed(decoder=decoder_settings("psd", window_s=1, step_s=0.25))
    pipeline, _ = start_pipeline(plain, layout, history_s=ACQUISITION_S)
    pipeline.dark = True
    return pipeline


def acquire(
    source: Source, pipeline: Pipeline, clock: Clock, before_read: Callable[[], None] = lambda: None
) -> Acquisition:
    acquired, stamps = (
        Acquisition(pipeline, SampleClock(pipeline.rate_hz)),
        StampWatch(pipeline.rate_hz),
    )
    began_s = last_s = clock()
    while last_s - began_s < ACQUISITION_S or not pipeline.count:
        before_read()
        try:
            chunk = source.read(_READ_S, round(_READ_S * pipeline.rate_hz / 2))
        except EOFError:
            break
        now_s = clock()
        if chunk is None:
            if now_s - last_s > _PATIENCE_S:
                raise DeviceError(
                    f"The stream is connected, but has sent nothing for {_PATIENCE_S:g} s.",
                    "Switch the amplifier on, and start the acquisition in its program.",
                )
            continue
        if pipeline.count:
            acquired.longest_silence_s = max(acquired.longest_silence_s, now_s - last_s)
        else:
            began_s = now_s
        last_s = now_s
        gaps = stamps.gaps(chunk.stamps_s, chunk.gaps)
        acquired.clock.add(chunk.eeg.shape[1] + sum(lost for _, lost in gaps), now_s)
        if list(feed_with_gaps(pipeline, chunk.eeg, gaps)):
            acquired.defects.append(pipeline.health.defects())
    if not acquired.defects:
        raise DeviceError("There was under a second of EEG.", "Check the source and its rate.")
    return acquired
