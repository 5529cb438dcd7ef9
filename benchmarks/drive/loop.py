"""Closes the loop: lights, EEG, the whole daemon, the wheels, and the driver who watches them."""

import copy
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcid.common.arrays import Floats
from bcid.errors import InputError
from bcid.ports import COMMANDS, LONGEST_MOVE_S, MOTIONS, Layout, Motion
from bcid.subject.model import Subject
from bcid_drivers.brick import WheelSettings
from bcid_drivers.simulated.robot import SimulatedRobot
from bcid_drivers.simulated.wheels import Wheels, velocity
from benchmarks.drive.driver import Driver, Lap, View
from benchmarks.drive.measures import Figures, Moment, measure
from benchmarks.drive.people import MAINS_HZ, Person
from benchmarks.drive.sight import Delayed, Flicker
from tests.lockstep import Lockstep, simulated_subject
from tests.support import FakeClock

TICK_S = 1 / 16  # a whole number of samples at 128 and 256 Hz
REST_S = 15.0
PERFECT = "perfect decoder"


@dataclass(frozen=True)
class Plan:
    minutes: float = 30.0
    seed: int = 0
    rest_s: float = REST_S  # after each lap
    settings: tuple[tuple[str, Any], ...] = ()  # of the subject file, as ("decoder.caution", 0.25)


@dataclass(frozen=True)
class Drive:
    name: str
    figures: Figures
    laps: list[Lap]
    faults_s: Mapping[str, float]  # for how long the status showed each kind of fault


def subject_of(person: Person, plan: Plan) -> Subject:
    """The demo's robot, and otherwise the defaults."""
    sections: dict[str, Any] = {
        "channels": list(range(1, person.n_channels + 1)),
        "mains_hz": MAINS_HZ,
        "targets": dict(person.targets),
        "decoder": {"name": "adaptive"},
        "source": {"driver": "simulated", "rate_hz": person.rate_hz},
        "frame": {"driver": "simulated"},
        "robot": {"driver": "simulated", "course": True, "turn_speed_percent": 6},
    }
    for key, value in plan.settings:
        *parents, last = key.split(".")
        section = sections
        for parent in parents:
            section = section.setdefault(parent, {})
            if not isinstance(section, dict):
                raise InputError(f"In {key}, `{parent}` is no section.", "Set it as a whole.")
        section[last] = copy.deepcopy(value)
    subject: Subject = simulated_subject(**sections)
    devices = {subject.source.driver, subject.frame.driver, subject.robot.driver}
    if devices != {"simulated"} or not getattr(subject.robot, "course", False):
        raise InputError("A drive needs the simulated devices and the course.", "Leave them set.")
    if not set(MOTIONS) <= set(subject.targets):
        raise InputError("A drive needs left, right and forward.", "Give each a frequency.")
    person.check_targets(list(subject.targets_hz.values()))
    return subject


def drive(person: Person, plan: Plan) -> Drive:
    """From a cold start. Nothing but EEG passes from the person to the daemon."""
    subject = subject_of(person, plan)
    daemon = Lockstep(subject, tick_s=TICK_S, keeps_state=False)
    devices, rng = daemon.rig.devices, person.rng(plan.seed, "reactions")
    wheels = devices.robot.device.wheels
    driver = Driver(wheels, "stop" in subject.targets, plan.rest_s, rng)
    frame, cortex = devices.frame.device, person.cortex(plan.seed)
    delayed = Delayed(cortex, person.rate_hz)

    def take(n_samples: int) -> Floats:
        """The samples up to now. The frame is told of changes only after the source has read."""
        flicker = Flicker.steady(0, 0, n_samples, person.rate_hz)
        if driver.gaze and (light_hz := frame.lights().hz_at(driver.gaze)):
            now_cycles = frame.phases_cycles()[COMMANDS.index(driver.gaze)]
            phases_cycles = now_cycles - light_hz * np.arange(n_samples, 0, -1) / person.rate_hz
            # A challenge moves the phase alone. Its brief frequency could be another target's.
            flicker = Flicker(np.full(n_samples, subject.targets_hz[driver.gaze]), phases_cycles)
        return delayed.eeg(flicker)

    devices.source.prepare = lambda: Layout(person.rate_hz, ("",) * person.n_channels)
    devices.source.take = take
    fault_ticks: Counter[str] = Counter()

    def tick() -> bool:
        daemon.tick()
        daemon.decisions.clear()
        fault_ticks.update(fault.kind for fault in daemon.rig.faults.active())
        return bool(daemon.lit)

    figures = _run(driver, wheels, tick, plan)
    daemon.finish()
    figures["eeg_reuse"] = cortex.reuse()
    faults_s = {kind: n_ticks * TICK_S for kind, n_ticks in fault_ticks.items()}
    return Drive(person.name, figures, driver.laps, faults_s)


def perfect_drive(subject: Subject, plan: Plan) -> Drive:
    """The same driver and robot, if the robot obeyed each gaze at once."""
    clock = FakeClock()
    assert isinstance(subject.robot, WheelSettings)
    robot = SimulatedRobot(subject.robot, subject.context(clock=clock))
    robot.open()
    driver = Driver(robot.device.wheels, False, plan.rest_s, np.random.default_rng(plan.seed))

    def tick() -> bool:
        if driver.gaze in MOTIONS:
            robot.move(driver.gaze, LONGEST_MOVE_S)
        else:
            robot.stop()
        clock.now_s += TICK_S
        return True

    return Drive(PERFECT, _run(driver, robot.device.wheels, tick, plan), driver.laps, {})


def _run(driver: Driver, wheels: Wheels, tick: Callable[[], bool], plan: Plan) -> Figures:
    """`tick` moves the clock on, and says whether anything flickers."""
    moments, n_ticks = [], round(60 * plan.minutes / TICK_S)
    for count in range(1, n_ticks + 1):
        is_lit = tick()
        speed_m_s, turn_rad_s = velocity(*wheels.speeds_percent())
        motion = _motion(speed_m_s, turn_rad_s)
        moments.append(Moment(driver.activity, driver.gaze, motion, turn_rad_s, is_lit))
        driver.act(View(wheels.pose(), speed_m_s, turn_rad_s, is_lit), count * TICK_S)
    driver.finish(n_ticks * TICK_S)
    return measure(moments, driver.laps, TICK_S)


def _motion(speed_m_s: float, turn_rad_s: float) -> Motion | None:
    if turn_rad_s:
        return "left" if turn_rad_s > 0 else "right"
    return "forward" if speed_m_s else None
