"""What version 0.1.0 offered to programs. Add to these lists at a release, and never take away."""

import inspect
import json
import os
import pkgutil
import socket
import subprocess
import tomllib
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

import click
import pytest

from bcid.cli.main import cli
from bcid.decoders.registry import decoder_class
from bcid.subject.drivers import driver_class
from bcid.subject.model import Subject
from tests.lockstep import subject_file
from tests.support import BCID, ROOT, bcid, wait_for

NAMES = {
    "bcid": """Decoder InputError Recording Trial find_trials read_recording
        Recording.duration_s""",
    "bcid.errors": "BcidError DeviceError InputError BcidError.exit_status",
    "bcid.ports": """COMMANDS DARK FLICKER_RANGE_HZ IDLE LONGEST_MOVE_S MOTIONS Battery Chunk
        Command Context Display Driver DriverSettings Floats Found Frame Gaze Layout Markers Motion
        Pose Robot RobotSettings Scene Section Source
        Driver.Settings Driver.real Driver.discover Source.expected_layout""",
    "bcid.decoders.base": """LONGEST_WINDOW_S Decoder DecoderSettings Setup TrainedSettings Verdict
        Window Decoder.Settings Decoder.can_idle Decoder.learns_while_driving
        Decoder.needs_training Decoder.state""",
}
# In order. `=` marks one that may be left out, and those after `*` are given by name.
ARGUMENTS = {
    "bcid:read_recording": "path rate_hz= * stream= events=",
    "bcid:find_trials": "recording labels= * start_s= end_s= trigger=",
    "bcid:Decoder": "name frequencies_hz * channels= reference= mains_hz=",
    "bcid:Decoder.decode": "self recording",
    "bcid:Decoder.score": "self recording trials * overlap=",
    "bcid:Recording": "eeg rate_hz channels annotations= * unit_v= notes=",
    "bcid:Trial": "start_s end_s frequency_hz",
    "bcid.errors:BcidError": "cause remedy=",
    "bcid.ports:Battery": "volts percent= low=",
    "bcid.ports:Chunk": "eeg stamps_s= gaps=",
    "bcid.ports:Context": "targets= channels= mains_hz= scene= clock=",
    "bcid.ports:Display": "frequencies_hz= cue=",
    "bcid.ports:Display.of": "targets cue=",
    "bcid.ports:Found": "description settings layout=",
    "bcid.ports:Layout": "rate_hz labels",
    "bcid.ports:Pose": "x_m= y_m= heading_rad=",
    "bcid.ports:Scene": "lights= pose= has_subject= gaze= chosen_gaze=",
    "bcid.ports:Driver": "settings context",
    "bcid.ports:Source.read": "self timeout_s wanted=",
    "bcid.ports:Frame.show": "self display",
    "bcid.ports:Robot.move": "self motion duration_s",
    "bcid.ports:Markers.send": "self text",
    "bcid.decoders.base:Decoder": "setup settings",
    "bcid.decoders.base:Decoder.decide": "self window",
    "bcid.decoders.base:Decoder.restore": "self state",
    "bcid.decoders.base:Setup": "rate_hz frequencies_hz n_channels mains_hz=",
    "bcid.decoders.base:Verdict": "scores choice",
    "bcid.decoders.base:Verdict.highest": "scores",
    "bcid.decoders.base:Window": "eeg usable continues n_new",
}
# All that a subclass must write. One more would break every subclass that exists.
ABSTRACT_METHODS = {
    "bcid.ports:Source": "__init__ open close read",
    "bcid.ports:Frame": "__init__ open close show",
    "bcid.ports:Robot": "__init__ open close move stop battery",
    "bcid.ports:Markers": "__init__ open close send",
    "bcid.decoders.base:Decoder": "decide",
}

_LABELLING = "--label --trial --trigger --events --rate --stream --subject-pattern"
# Each command's count of arguments (-1 is any number), and its flags.
COMMANDS = {
    "": (0, "--version -v --verbose -h --help"),
    "check": (1, ""),
    "demo": (0, "--decoder --seconds --no-browser --json"),
    "doctor": (1, ""),
    "evaluate": (-1, f"""--decoder --channels --window --overlap --targets --reference --mains=50
        --mains=60 --config --ica-gain --no-ica-gain --json --csv --html --force --jobs --dask
        {_LABELLING}"""),
    "export": (2, "--rate --stream --force"),
    "flash": (0, "--port --build-only --sources"),
    "init": (1, """--simulated --subject --source --frame --robot --channels --reference --mains=50
        --mains=60 --screened --not-screened --yes --force"""),
    "inspect": (1, "--rate --stream --json"),
    "pause": (1, ""),
    "replay": (1, "--config --decoder --rate --stream --json"),
    "resume": (1, ""),
    "run": (1, "--mode=free --mode=test --service --json"),
    "scan": (1, """--quick --yes --rule=evidence --rule=highest --low --high --avoid --restart
        --from --report --force"""),
    "service install": (0, "--dry-run -n --root"),
    "status": (1, "--json"),
    "train": (-1, f"--config --dry-run {_LABELLING}"),
}  # fmt: skip

SUBJECT_KEYS = {
    "": """version subject photosensitivity_screened autostart channels reference mains_hz targets
        decoder source frame robot markers test scan recording dashboard""",
    "test": "cues cue_s seed",
    "scan": "low_hz high_hz step_hz avoid_hz wait_s on_s off_s detect_s led quick",
    "recording": "enabled folder file_mb keep_free_mb",
    "dashboard": "enabled host port",
}
# Besides name, window_s and step_s.
DECODER_KEYS = {
    "adaptive": "caution",
    "band-power": "model harmonics band_hz classifier",
    "cca": "harmonics band_hz",
    "fbcca": "harmonics bands",
    "harmonic-cca": "model band_hz",
    "ica": "",
    "msi": "harmonics band_hz",
    "phase-cca": "model harmonics band_hz average_order",
    "psd": "",
    "psda": "harmonics band_hz",
}
_WHEELS = """allow_non_live_source left_motor right_motor speed_percent turn_speed_percent
    reverse_left reverse_right"""
# By section, entry-point group and entry.
DRIVER_KEYS = {
    ("source", "bcid.sources", "brainflow"): """board master_board serial_port mac_address
        ip_address ip_port ip_protocol other_info serial_number timeout file commands labels""",
    ("source", "bcid.sources", "file"): "path rate_hz",
    ("source", "bcid.sources", "lsl"): "name type source_id scope",
    ("source", "bcid.sources", "simulated"): "seed rate_hz alpha response gaze_s",
    ("frame", "bcid.frames", "arduino"): "brightness_percent trim_clock port",
    ("frame", "bcid.frames", "simulated"): "brightness_percent trim_clock",
    ("robot", "bcid.robots", "ev3"): f"address {_WHEELS}",
    ("robot", "bcid.robots", "ev3dev"): f"address secret {_WHEELS}",
    ("robot", "bcid.robots", "simulated"): _WHEELS,
    ("markers", "bcid.markers", "lsl"): "name scope",
}

# Each is a command of the control socket, and also POST /api/COMMAND.
REQUESTS = {
    "status": {},
    "signal": {},
    "gaze": {"gaze": "left"},
    "decoder": {"name": "cca"},
    "pause": {},
    "resume": {},
    "test": {},
    "end_test": {},
}
GET_ROUTES = ("/", "/api/status", "/api/signal")
# Of the answer to `signal`, which holds the status.
ANSWER_KEYS = {
    "": """subject targets mains_hz state text remedy faults t decoder step_s can_idle decision mode
        last_mode source frame robot simulation recording dashboard pid signal""",
    "decision": "t best command scores",
    "mode": "name summary",
    "source": "driver connected rate_hz true_rate_hz lost_samples channels",
    "frame": "driver connected lit cue",
    "robot": "driver connected motion battery",
    "simulation": "has_subject steerable gaze chosen_gaze pose",
    "signal": "channels unit rate_hz t spectrum decisions",
}


def missing(words, present):
    return set(words.split()) - set(present)


@pytest.mark.parametrize("module", NAMES)
def test_names(module):
    attrgetter(*NAMES[module].split())(import_module(module))


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments(name):
    signature = inspect.signature(pkgutil.resolve_name(name))
    ordered, _, named = (part.split() for part in ARGUMENTS[name].partition("*"))
    every = {word.rstrip("="): word for word in ordered + named}
    assert every.keys() <= signature.parameters.keys()
    assert signature.bind(**every).arguments == every
    assert signature.bind(*ordered).arguments == {word.rstrip("="): word for word in ordered}
    signature.bind(*(word for word in ordered if not word.endswith("=")))


@pytest.mark.parametrize("name", ABSTRACT_METHODS)
def test_a_subclass_needs_no_new_method(name):
    base, methods = pkgutil.resolve_name(name), ABSTRACT_METHODS[name]
    assert not missing(methods, dir(base))
    assert base.__abstractmethods__ <= set(methods.split())


@pytest.mark.parametrize("words", COMMANDS)
def test_commands_and_flags(words):
    command, context = cli, click.Context(cli, **cli.context_settings)
    for word in words.split():
        command = command.get_command(context, word)
    flags, counts = [], []
    for parameter in command.get_params(context):
        if isinstance(parameter, click.Argument):
            counts.append(parameter.nargs)
        for flag in parameter.opts + parameter.secondary_opts:
            flags += [flag, *(f"{flag}={word}" for word in getattr(parameter.type, "choices", ()))]
    n_arguments, released = COMMANDS[words]
    assert not missing(released, flags)
    assert -1 in counts or 0 <= n_arguments <= sum(counts)


def test_both_ways_to_start_it():
    assert "Usage: bcid" in bcid("--help").stdout  # as `python -m bcid`
    assert callable(pkgutil.resolve_name(project()["scripts"]["bcid"]))


def project():
    return tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.mark.parametrize("section", SUBJECT_KEYS)
def test_subject_file_keys(section):
    model = Subject.model_fields[section].annotation if section else Subject
    assert not missing(SUBJECT_KEYS[section], model.model_fields)


@pytest.mark.parametrize("name", DECODER_KEYS)
def test_decoders_and_their_keys(name):
    keys = f"name window_s step_s {DECODER_KEYS[name]}"
    assert not missing(keys, decoder_class(name).Settings.model_fields)


@pytest.mark.parametrize(("section", "group", "name"), DRIVER_KEYS)
def test_entry_points_and_their_keys(section, group, name):
    driver = driver_class(section, name)
    assert driver is pkgutil.resolve_name(project()["entry-points"][group][name])
    assert not missing(f"driver {DRIVER_KEYS[section, group, name]}", driver.Settings.model_fields)


@pytest.fixture
def socket_path(tmp_path):
    """That of a daemon on simulated devices, which has made a decision."""
    decoder = {"name": "cca", "window_s": 0.5, "step_s": 0.25}
    config = subject_file(tmp_path, dashboard={"port": 0}, decoder=decoder)
    with subprocess.Popen([*BCID, "run", config, "--json"], stdout=subprocess.PIPE) as daemon:
        try:
            assert daemon.stdout.readline()
            yield Path(os.environ["XDG_RUNTIME_DIR"], "bcid/s01.sock")
        finally:
            daemon.terminate()
            daemon.communicate(timeout=30)


def test_commands_routes_and_answers(socket_path):
    def over_socket(command, arguments=()):
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(20)
            link.connect(str(socket_path))
            link.sendall(json.dumps(dict(arguments, command=command)).encode() + b"\n")
            return json.loads(link.makefile().readline())

    address = urlsplit(wait_for(lambda: over_socket("status")["dashboard"]))

    def fetch(path, body=None):
        token = {"Authorization": f"Bearer {address.query.removeprefix('token=')}"}
        request = Request(f"http://{address.netloc}{path}", body, token)
        with build_opener(ProxyHandler({})).open(request, timeout=20) as response:
            return response.read()

    def over_http(command, arguments):
        return json.loads(fetch(f"/api/{command}", json.dumps(arguments).encode()))

    answer = over_socket("signal")
    for part, keys in ANSWER_KEYS.items():
        assert not missing(keys, answer[part] if part else answer)
    for route in GET_ROUTES:
        assert fetch(route)
    for ask in (over_socket, over_http):
        for command, arguments in REQUESTS.items():
            assert ask(command, arguments).get("subject") == "s01", command
            mode = "test" if command == "test" else "free"
            wait_for(lambda mode=mode: over_socket("status")["mode"]["name"] == mode)
