"""Checks of the stream, its true rate and each channel."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Protocol, runtime_checkable

import numpy as np

from bcid.control.safety import STALE_S
from bcid.errors import BcidError
from bcid.live.devices.links import Clock
from bcid.live.status.signal_faults import RECEIVER
from bcid.live.status.signal_view import describe_eeg
from bcid.pipeline.health import Defect
from bcid.pipeline.mending import LARGEST_VALUE, LONGEST_GAP_S, MOST_MENDED
from bcid.pipeline.spectrum import power_spectrum, prominence
from bcid.ports import Source
from bcid.setup.doctor.acquisition import ACQUISITION_S, Acquisition, acquire, plain_pipeline
from bcid.setup.doctor.finding import Finding, Grade
from bcid.setup.doctor.lines import check_lines
from bcid.subject.model import Subject

_RATE_FAILS, _RATE_WARNS = 0.05, 0.01
_LEAST_SLOPE = 1.7  # power at 2-14 Hz over that at 25-45 Hz; white noise gives 1 ± 0.2
_CLEAR_HUM = 30.0  # power at the mains, over that nearby

_ELECTRODE = "Part the hair, add gel, and check the electrode's lead."
_TROUBLES = {
    Defect.FLAT: (Grade.FAILED, "is flat, or stuck at a rail", _ELECTRODE),
    Defect.RAILED: (Grade.FAILED, "is railed", f"{_ELECTRODE} If that fails, lower the gain."),
    Defect.COPY: (Grade.FAILED, "is a copy of another", "Check the sender's list of channels."),
    Defect.LOST: (Grade.FAILED, "has missing values", RECEIVER),
    Defect.REPEATED: (Grade.FAILED, "repeats earlier samples", "Restart the sender."),
    Defect.CAP_OFF: (
        Grade.FAILED,
        "is only mains and noise",
        "Put the cap on, and check the reference and ground electrodes.",
    ),
    "noisy": (Grade.WARNING, "is far noisier than the others", _ELECTRODE),
    "mains": (
        Grade.WARNING,
        "has strong mains hum",
        "Add gel, also at the reference and ground, and move away from power cables.",
    ),
    "white": (
        Grade.WARNING,
        "is mostly noise: its spectrum is too flat for EEG",
        f"Relax the neck and jaw. {_ELECTRODE}",
    ),
}


@runtime_checkable
class _Warns(Protocol):
    """A source that can tell what is amiss with its own setup, once it has been read."""

    def setup_warnings(self) -> Sequence[BcidError]: ...


def check_eeg(subject: Subject, source: Source | None, clock: Clock) -> Iterator[Finding]:
    if source is None:
        yield Finding(Grade.FAILED, "stream", "The subject file names no source.", "Add one.")
        return
    acquired, warnings = None, list[BcidError]()
    with closing(source):
        try:
            layout = source.open()
            text = (
                f"{subject.source.driver}: {len(layout.labels)} channels at {layout.rate_hz:g} Hz"
            )
            pipeline = plain_pipeline(subject, layout)
            yield Finding(
                Grade.OK, "stream", f"{text}. Reading for {ACQUISITION_S:g} s: keep still."
            )
            try:
                acquired = acquire(source, pipeline, clock)
            finally:
                warnings += source.setup_warnings() if isinstance(source, _Warns) else []
        except BcidError as error:
            yield Finding.failure("stream", error)
    yield from (Finding(Grade.WARNING, "amplifier", w.cause, w.remedy) for w in warnings)
    if acquired is None:
        return
    yield from _timing(acquired, max(subject.targets_hz.values()))
    yield from _channels(acquired, subject)
    yield from check_lines(subject, pipeline)


def _timing(acquired: Acquisition, highest_target_hz: float) -> Iterator[Finding]:
    declared_hz, true_hz = acquired.pipeline.rate_hz, acquired.clock.true_rate_hz
    if true_hz is None:
        remedy = "Check that the source runs steadily, and for longer."
        yield Finding(Grade.WARNING, "rate", "There was too little EEG to measure it.", remedy)
    else:
        error = abs(true_hz / declared_hz - 1)
        text = f"{true_hz:.1f} Hz arrive, and {declared_hz:g} Hz are declared."
        remedy = "Correct the rate that the sender declares, or mend the link if it drops data."
        if error > _RATE_WARNS:
            yield Finding(
                Grade.FAILED if error > _RATE_FAILS else Grade.WARNING, "rate", text, remedy
            )
        else:
            yield Finding(Grade.OK, "rate", text)
    if highest_target_hz >= declared_hz / 2:
        text = f"The {highest_target_hz:g} Hz target is past Nyquist."
        yield Finding(Grade.FAILED, "rate", text, "Raise the amplifier's rate.")
    if acquired.longest_silence_s > STALE_S:
        text = f"It fell silent for {acquired.longest_silence_s:.1f} s, which would stop the robot."
        remedy = "Have the sender send smaller chunks, and use a cable in place of Wi-Fi."
        yield Finding(Grade.FAILED, "stream", text, remedy)
    if lost := acquired.pipeline.mender.lost_samples:
        text = (
            f"{lost} samples were lost or filled in, which is "
            f"{acquired.pipeline.mender.lost_share:.1%}. They are mended, but a gap of over "
            f"{LONGEST_GAP_S:g} s or a loss of over {MOST_MENDED:.0%} stops the robot."
        )
        yield Finding(Grade.WARNING, "stream", text, RECEIVER)


def _channels(acquired: Acquisition, subject: Subject) -> Iterator[Finding]:
    pipeline = acquired.pipeline
    eeg = pipeline.ring.latest(pipeline.ring.capacity)
    eeg = np.where(np.abs(eeg) < LARGEST_VALUE, eeg, 0)
    hz, power = power_spectrum(eeg, pipeline.rate_hz, eeg.shape[1], hop=1)
    # The dashboard's view, so that the two agree on what is noisy.
    views = describe_eeg(pipeline, max(subject.targets_hz.values()))["channels"]
    high = (hz >= 25) & (hz <= 45)
    for row, view in enumerate(views):
        seen = Counter(window[row] for window in acquired.defects if window[row])
        if seen[Defect.LOST] < len(acquired.defects):  # a passing loss is the stream's, not its own
            del seen[Defect.LOST]
        trouble = seen.most_common(1)[0][0] if seen else view["quality"]
        low_power = power[row, (hz >= 2) & (hz <= 14)].mean()
        if trouble == "good" and high.any() and low_power < _LEAST_SLOPE * power[row, high].mean():
            trouble = "white"
        if trouble in _TROUBLES and (seen or trouble != Defect.LOST):
            grade, text, remedy = _TROUBLES[trouble]
            yield Finding(grade, "channel", f"{view['name']} {text}.", remedy)
        else:
            text = (
                f"{view['name']} is good: {view['rms']:.3g} RMS at 2-40 Hz, in the source's unit."
            )
            yield Finding(Grade.OK, "channel", text)
    other_hz = 110 - subject.mains_hz
    own, other = (prominence(hz - at_hz, power, 0.5, 4) for at_hz in (subject.mains_hz, other_hz))
    if other > max(_CLEAR_HUM, 3 * own):
        text = f"The hum is at {other_hz:g} Hz, but the subject file says {subject.mains_hz:g}."
        yield Finding(Grade.WARNING, "mains", text, f"Write `mains_hz: {other_hz:g}`.")
