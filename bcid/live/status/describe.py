"""A rig's state as plain values, for `bcid status`, the live view and the dashboard."""

import math
from dataclasses import asdict, replace
from typing import Any

from bcid.decoders.registry import decoder_class
from bcid.live.devices.links import Link
from bcid.live.modes.mode import Mode
from bcid.live.rig import Rig
from bcid.live.status.phase import locking_text, why_no_phase
from bcid.ports import DARK, PLACES
from bcid.subject.model import Subject

Status = dict[str, Any]


def describe(rig: Rig, pause_reason: str | None) -> Status:
    engine, subject = rig.engine, rig.subject
    state, text, remedy = _state(rig, pause_reason)
    decisions = tuple(engine.decisions)
    return {
        "subject": subject.subject,
        "state": state,
        "text": text,
        "remedy": remedy,
        "faults": [asdict(fault) for fault in rig.faults.active()],
        "listening": _listening(rig),
        "t": engine.eeg_s,
        "decoder": subject.decoder.name,
        "step_s": subject.decoder.step_s,
        "can_idle": decoder_class(subject.decoder.name).can_idle,
        "mains_hz": subject.mains_hz,
        "targets": subject.targets_hz,
        "lights": lights_of(subject),
        "muted": engine.lines.muted if engine.lines else {},
        "phase": _phase(rig),
        "challenges": _challenges(rig),
        "decision": decisions[-1].as_json() if decisions else None,
        "mode": _mode(engine.mode),
        "last_mode": _mode(engine.last_mode) if engine.last_mode else None,
        "source": _link(subject.source.driver, rig.source) | _stream(rig) | _unit(rig),
        "frame": _link(subject.frame.driver, rig.frame) | _frame(rig),
        "robot": _link(subject.robot.driver, rig.robot) | _robot(rig),
        "simulation": _simulation(rig),
        "recording": rig.recorder.path,
        "conditions": rig.recorder.conditions,
        "simulated": rig.recorder.simulated,
    }


def is_steerable(rig: Rig) -> bool:
    """Whether a visitor may choose the gaze and the decoder, as nothing real would move."""
    return rig.scene.has_subject and not (rig.devices.robot and rig.devices.robot.real)


def _state(rig: Rig, pause_reason: str | None) -> tuple[str, str, str]:
    if pause_reason:
        return "paused", pause_reason, f"Run `bcid resume {rig.subject.subject}` to drive."
    for fault in rig.faults.active():
        if fault.stops:
            return "fault", fault.cause, fault.remedy
    missing = [
        link.name for link in (rig.source, rig.frame, rig.robot) if link and not link.connected
    ]
    intake = rig.engine.intake
    if missing or intake is None:
        return "waiting", f"Connecting to the {' and the '.join(missing) or 'source'}.", ""
    if not rig.engine.mode.drives:
        return "running", f"The {rig.engine.mode.name} is running.", ""
    if listening := _listening(rig):
        left = f"{max(math.ceil(listening['remaining_s']), 1)} s left."
        if command := listening["checks"]:
            return (
                "waiting",
                f"Checking in the dark that the long `{command}` is a gaze: {left}",
                "",
            )
        return "waiting", f"Listening in the dark before the first flicker: {left}", "Keep still."
    pipeline, decisions = intake.pipeline, tuple(rig.engine.decisions)
    start = pipeline.drive_from
    if (
        start is None
        or not decisions
        or decisions[-1].sample < start + pipeline.decoder.window_samples
    ):
        return "waiting", "Waiting for a whole window of fresh EEG.", ""
    muted = list(rig.engine.lines.muted) if rig.engine.lines else []
    return "driving", f"Driving. Muted: {', '.join(muted)}." if muted else "Driving.", ""


def _listening(rig: Rig) -> Status | None:
    intake = rig.engine.intake
    checks = intake.controller.dark_checks if intake else None
    if not (checks and (wait := checks.wait)):
        return None
    remaining_s = checks.remaining_s(wait)
    return {"remaining_s": remaining_s, "total_s": wait.length_s, "checks": wait.command}


def _phase(rig: Rig) -> Status:
    frame, intake = rig.frame, rig.engine.intake
    locking = intake.pipeline.phase_locking if intake else None
    if frame is None or frame.gives_phase is False:
        cause, remedy = why_no_phase(rig.subject.frame.driver)
    elif not frame.gives_phase:
        cause, remedy = "The frame is not connected.", ""
    elif not all(frame.shown.hz_at(place) for place in rig.subject.places.values()):
        cause, remedy = "It is known only while every target flickers.", ""
    elif rig.subject.source.driver == "file":
        cause, remedy = "The EEG comes from a file.", ""
    elif intake is None or not intake.pipeline.phases.is_known:
        cause, remedy = "The EEG's arrival is not yet steady enough to be timed.", ""
    else:
        text = "Known." if locking is None else f"Known. {locking_text(locking)}"
        return {"known": True, "text": text, "remedy": "", "locking": locking}
    return {"known": False, "text": f"Not known. {cause}", "remedy": remedy, "locking": None}


def _challenges(rig: Rig) -> Status:
    return {
        "on": rig.engine.challenger is not None,
        "given": rig.frame.challenges.count if rig.frame else 0,
        "failed": rig.engine.n_failed_challenges,
    }


def _mode(mode: Mode) -> Status:
    return {"name": mode.name, "summary": mode.summary(), **mode.status()}


def _link(driver: str, link: Link | None) -> Status:
    return {"driver": driver, "connected": bool(link and link.connected)}


def _stream(rig: Rig) -> Status:
    intake = rig.engine.intake
    if intake is None:
        nothing_lost = {"lost_samples": 0, "lost_share": 0.0}
        return {"rate_hz": None, "true_rate_hz": None, **nothing_lost, "channels": []}
    pipeline = intake.pipeline
    return {
        "rate_hz": pipeline.rate_hz,
        "true_rate_hz": intake.clock.true_rate_hz,
        "lost_samples": pipeline.mender.lost_samples,
        "lost_share": pipeline.mender.lost_share,
        "channels": [
            {"name": name, "defect": defect}
            for name, defect in zip(pipeline.montage.names, pipeline.health.defects(), strict=True)
        ],
    }


def _unit(rig: Rig) -> Status:
    return {"unit_v": rig.devices.source.unit_v if rig.devices.source else None}


def _frame(rig: Rig) -> Status:
    """Each light goes by its target's name. A scan may also light a place that has no target."""
    places = rig.subject.places
    names = {place: f"{place} LED" if place in places else place for place in PLACES}
    names |= {place: name for name, place in places.items()}
    shown = rig.frame.shown if rig.frame else replace(DARK, cue=rig.engine.mode.display.cue)
    lit = {names[place]: hz for place, hz in zip(PLACES, shown.frequencies_hz, strict=False) if hz}
    details = rig.devices.frame.details() if rig.devices.frame else {}
    return {**details, "lit": lit, "cue": shown.cue and names[shown.cue]}


def lights_of(subject: Subject) -> list[Status]:
    """A list, since a browser would put names such as "2" and "1" in order."""
    labels, places = subject.labels, subject.places
    return [
        {"name": name, "label": labels[name], "hz": hz, "place": PLACES.index(places[name])}
        for name, hz in subject.targets_hz.items()
    ]


def _robot(rig: Rig) -> Status:
    battery = rig.robot and rig.robot.battery
    return {
        "motion": rig.robot and rig.robot.motion,
        "battery": asdict(battery) if battery else None,
    }


def _simulation(rig: Rig) -> Status:
    scene = rig.scene
    return {
        "has_subject": scene.has_subject,
        "steerable": is_steerable(rig),
        "gaze": scene.gaze,
        "chosen_gaze": scene.chosen_gaze,
        "pose": asdict(scene.pose()) if scene.pose else None,
        "course": scene.course() if scene.course else None,
    }
