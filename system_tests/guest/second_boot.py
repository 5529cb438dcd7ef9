"""After the power cut: the recording, and then the other links and the other kind of brick."""

import json
import sys
from pathlib import Path

from bcid.errors import DeviceError
from bcid_drivers import bluetooth
from system_tests.cases import stays, until
from system_tests.guest import radio, subject
from system_tests.guest.bench import Bench
from system_tests.guest.gadgets import UsbBrick
from system_tests.guest.shell import SHARE, manual, sh
from tests.drivers.bricks import SERIAL, WifiBrick
from tests.drivers.ev3dev.brick import Sysfs


def set_up():
    radio.start()
    return Bench()


def case_boot(bench):
    """After a boot it stays dark and still until `resume`, though it was driving before"""
    bench.person.gaze = "forward"

    def is_ready():
        status = bench.ask()
        return all(status.get(part, {}).get("connected") for part in ("source", "frame", "robot"))

    until(is_ready, poll_s=0.5)
    stays(lambda: not bench.frame.flickers() and not bench.brick.moving, 7)
    assert "machine has just started" in bench.unit("StatusText")
    sh("bcid resume s01", "student")
    bench.drives()


def case_power_cut(bench):
    """After a power cut the recording opens, with under a second missing"""
    bench.ask("pause")
    cut = json.loads((SHARE / "at-the-cut.json").read_text())
    printed = sh(f"bcid replay {cut['recording']} --json", "student").splitlines()
    last = json.loads(next(line for line in reversed(printed) if line.startswith("{")))
    missing_s = cut["decision"]["t"] - last["t"]
    assert -0.5 < missing_s < 1, missing_s
    return f"{max(missing_s, 0):g} s"


def case_usb_found(bench):
    """`init` finds the bricks on USB and Bluetooth, and a user's `doctor` reaches one by cable"""
    bench.usb = UsbBrick()
    bench.usb.plug()
    until(Path("/dev/hidraw0").exists)
    sh("udevadm settle")
    init = "BCID_EV3_BEACONS=off bcid init /tmp/u.yaml --source simulated --frame none"
    listed = sh(init, "student", check=False, answers="1\n" + "\n" * 9)
    assert f"{SERIAL} on USB" in listed and radio.BRICK in listed
    doctor = "BCID_EV3_BEACONS=off bcid doctor /tmp/u.yaml"
    Path("/tmp/u.yaml").write_text(
        subject.text(
            subject="u", source="none", frame="none", robot={"driver": "ev3", "address": "usb"}
        )
    )
    assert sh("stat -c %G:%a /dev/hidraw0") == "dialout:660\n"
    sh("usermod -aG dialout student")
    assert "the brick answers" in sh(doctor, "student", check=False)


def case_usb(bench):
    """The service drives a brick by cable, through a late reply and a pulled plug"""
    bench.reload(robot={"driver": "ev3", "address": "usb"})
    bench.brick = bench.usb.brick
    bench.ask("resume")
    bench.survives_a_late_reply()
    bench.usb.unplug()
    bench.stops(within_s=0.55)
    bench.fault("No brick is on USB")
    bench.usb.plug()
    return f"drove {bench.drives():.0f} s after it was plugged in"


def case_wifi(bench):
    """The service drives a brick by Wi-Fi on loopback, and regains it after an outage"""
    with WifiBrick(beacons_to=("127.0.0.1", 3015), strict=True, port=5555) as far:
        bench.reload(robot={"driver": "ev3", "address": "wifi://127.0.0.1"})
        bench.brick = far.brick
        bench.drives()
        with far.outage():
            bench.stops(within_s=0.55)
            bench.fault("does not acknowledge a stop")
        return f"drove {bench.drives():.0f} s after its end"


def case_serial_device(bench):
    """The service drives a brick that is bound to /dev/rfcomm0"""
    sh(f"rfcomm -i hci0 bind 0 {radio.BRICK} 1")
    bench.reload(robot={"driver": "ev3", "address": "/dev/rfcomm0"})
    bench.brick = bench.stock.brick
    bench.drives()


def case_agent(bench):
    """The ev3dev agent runs from its unit, and is driven over Bluetooth"""
    bench.reload(robot={"driver": "ev3dev", "address": radio.BRICK})
    bench.stock.switch_off()
    radio.power(1, on=True)
    motors = Sysfs(Path("/srv/motors"))
    sh(f"cp -r {SHARE}/../wheels/brick/ev3dev2 /usr/lib/python3/dist-packages")
    Path("/usr/lib/python3/dist-packages/motors.pth").write_text(
        f"import ev3dev2; ev3dev2.Device.DEVICE_ROOT_PATH = '{motors.root}'\n"
    )
    copying, _, *on_the_brick = manual("enable --now bcid-agent")
    sh(copying.replace("scp", "sudo cp").replace("robot@ev3dev.local:", "~robot"), "student")
    sh(f"chown -R robot {motors.root}")
    for line in on_the_brick:
        sh(line, "robot")
    bench.person.gaze = "left"
    until(lambda: [speed[:4] for speed in motors.read("speed_sp")] == ["-158", "158"], 60, 0.1)
    assert all(0 < int(ms) <= 500 for ms in motors.read("time_sp"))
    bench.motors = motors


def case_stop(bench):
    """`systemctl stop` brakes the wheels and darkens the frame, and the daemon exits with 0"""
    until(lambda: bench.motors.read("command") == ["run-timed"] * 2)
    sh("systemctl stop bcid@s01")
    assert all(command.startswith("stop") for command in bench.motors.read("command"))
    assert not bench.frame.flickers()
    assert (bench.unit("Result"), bench.unit("ExecMainStatus")) == ("success", "0")
    assert "Traceback" not in bench.log()


def case_refusals(_):
    """Each way of opening the socket names a refusal, a brick that is off and a dead adapter"""
    sh("systemctl stop bcid-agent")
    sys.path.append("/usr/lib/python3/dist-packages")
    routes = bluetooth.connect_by_socket, bluetooth.connect_by_pybluez, bluetooth.connect_by_libc
    wrong = []
    for adapter, words in ((None, "refused"), (1, "does not answer"), (0, "No Bluetooth adapter")):
        if adapter is not None:
            radio.power(adapter, on=False)
        for route in routes:
            bluetooth.connect_by_socket = route
            try:
                bluetooth.connect(radio.BRICK).close()
                wrong.append((route.__name__, words, "connected"))
            except DeviceError as error:
                print(route.__name__, error, repr(error.__cause__), error.__cause__.errno)
                if words not in error.cause or not error.__cause__.errno:
                    wrong.append((route.__name__, words, error.cause, error.__cause__))
    assert not wrong, wrong
