"""What the releases offered to programs. Add to these lists at a release, and never take away."""

import csv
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

from bcid import Decoder, ports, read_recording
from bcid.cli.main import cli
from bcid.decoders.registry import decoder_class
from bcid.subject.drivers import driver_class
from bcid.subject.model import Subject
from tests.lockstep import TARGETS, simulated_subject, subject_file
from tests.support import BCID, ROOT, bcid, wait_for

NAMES = {
    "bcid": """Decoder InputError Recording Trial find_trials read_recording
        Recording.duration_s SsvepClassifier""",
    "bcid.errors": """BcidError DeviceError InputError BcidError.exit_status DecoderError
        LateReplyError""",
    "bcid.ports": """COMMANDS DARK FLICKER_RANGE_HZ IDLE LONGEST_MOVE_S MOTIONS Battery Chunk
        Command Context Display Driver DriverSettings Floats Found Frame Gaze Layout Markers Motion
        Pose Robot RobotSettings Scene Section Source
        Driver.Settings Driver.real Driver.discover Source.expected_layout
        FilePath Hertz Number Percent Screen Seconds Driver.quiet_s Source.unit_v""",
    "bcid.decoders.base": """LONGEST_WINDOW_S Decoder DecoderSettings Setup TrainedSettings Verdict
        Window Decoder.Settings Decoder.can_idle Decoder.learns_while_driving
        Decoder.needs_training Decoder.state Decoder.listens_in_dark Decoder.memory_s
        Decoder.method""",
}
# In order. `=` marks one that may be left out, and those after `*` are given by name.
ARGUMENTS = {
    "bcid:read_recording": "path rate_hz= * stream= events=",
    "bcid:find_trials": "recording labels= * start_s= end_s= trigger=",
    "bcid:Decoder": "name frequencies_hz * channels= reference= mains_hz=",
    "bcid:Decoder.decode": "self recording dark_s=",
    "bcid:Decoder.score": "self recording trials= * overlap=",
    "bcid:SsvepClassifier": "decoder= frequencies_hz= rate_hz= mains_hz= settings=",
    "bcid:SsvepClassifier.fit": "self X y",
    "bcid:SsvepClassifier.predict": "self X",
    "bcid:SsvepClassifier.decision_function": "self X",
    "bcid:SsvepClassifier.score": "self X y sample_weight=",
    "bcid:Recording": "eeg rate_hz channels annotations= * unit_v= notes= conditions= simulated=",
    "bcid:Trial": "start_s end_s frequency_hz",
    "bcid.errors:BcidError": "cause remedy=",
    "bcid.ports:Battery": "volts percent= low=",
    "bcid.ports:Chunk": "eeg stamps_s= gaps=",
    "bcid.ports:Context": "targets= channels= mains_hz= scene= clock= frame_driver=",
    "bcid.ports:Display": "frequencies_hz= cue=",
    "bcid.ports:Display.of": "targets cue=",
    "bcid.ports:Found": "description settings layout=",
    "bcid.ports:Layout": "rate_hz labels",
    "bcid.ports:Pose": "x_m= y_m= heading_rad=",
    "bcid.ports:Scene": """lights= pose= has_subject= gaze= chosen_gaze= course= restart_course=
        next_gaze= on_goal=""",
    "bcid.ports:Driver": "settings context",
    "bcid.ports:Driver.survives_reload": "self before after",
    "bcid.ports:Frame.details": "self",
    "bcid.ports:Screen.exchange": "self report",
    "bcid.ports:Screen.expect": "self frequencies_hz",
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
    "bcid.decoders.base:Window": "eeg usable continues n_new mended= dark=",
}
# All that a subclass must write. One more would break every subclass that exists.
ABSTRACT_METHODS = {
    "bcid.ports:Source": "__init__ open close read",
    "bcid.ports:Frame": "__init__ open close show",
    "bcid.ports:Screen": "__init__ open close show exchange expect",
    "bcid.ports:Robot": "__init__ open close move stop battery",
    "bcid.ports:Markers": "__init__ open close send",
    "bcid.decoders.base:Decoder": "decide",
}
# A driver may count, index or compare with these.
VALUES = {
    "COMMANDS": ("left", "right", "forward", "stop"),
    "MOTIONS": ("left", "right", "forward"),
    "IDLE": "idle",
    "LONGEST_MOVE_S": 0.5,
    "FLICKER_RANGE_HZ": (1, 60),
    "DARK.frequencies_hz": (0, 0, 0, 0),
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
        --by --conditions --simulated {_LABELLING}"""),
    "export": (2, "--rate --stream --force"),
    "flash": (0, "--port --build-only --sources"),
    "init": (1, """--simulated --subject --source --frame --robot --channels --reference --mains=50
        --mains=60 --screened --not-screened --yes --force --headset=muse2 --headset=muses
        --headset=cyton --headset=daisy --headset=ganglion --headset=unicorn --headset=crown"""),
    "inspect": (1, "--rate --stream --json"),
    "pause": (1, ""),
    "replay": (1, "--config --decoder --rate --stream --json --dark"),
    "resume": (1, ""),
    "run": (1, "--mode=free --mode=test --service --json --condition"),
    "scan": (1, """--quick --yes --rule=evidence --rule=highest --low --high --avoid --restart
        --from --report --force"""),
    "service install": (0, "--dry-run -n --root"),
    "status": (1, "--json"),
    "train": (-1, f"--config --dry-run --simulated {_LABELLING}"),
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
    ("source", "bcid.sources", "lsl"): "name type source_id scope labels",
    ("source", "bcid.sources", "simulated"): "seed rate_hz alpha response gaze_s steers",
    ("frame", "bcid.frames", "arduino"): "brightness_percent trim_clock port",
    ("frame", "bcid.frames", "screen"): "brightness_percent",
    ("frame", "bcid.frames", "simulated"): "brightness_percent trim_clock",
    ("robot", "bcid.robots", "ev3"): f"address {_WHEELS}",
    ("robot", "bcid.robots", "ev3dev"): f"address secret {_WHEELS}",
    ("robot", "bcid.robots", "simulated"): f"course {_WHEELS}",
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
    "course": {},
}
GET_ROUTES = ("/", "/api/status", "/api/signal", "/stimulus")
# Of the answer to `signal`, which holds the status.
ANSWER_KEYS = {
    "": """subject targets mains_hz state text remedy faults t decoder step_s can_idle decision mode
        last_mode source frame robot simulation recording dashboard pid signal listening conditions
        simulated stimulus""",
    "decision": "t best command scores",
    "mode": "name summary",
    "source": "driver connected rate_hz true_rate_hz lost_samples channels unit_v lost_share",
    "frame": "driver connected lit cue",
    "robot": "driver connected motion battery",
    "simulation": "has_subject steerable gaze chosen_gaze pose course",
    "simulation.pose": "x_m y_m heading_rad",
    "simulation.course": "state run result best",
    "simulation.course.best": "time_s path_m bumps",
    "robot.battery": "volts percent low",
    "source.channels.0": "name defect",
    "signal.channels.0": "name quality rms trace",
    "signal.spectrum": "power_db step_hz",
    "signal.decisions.0": "t best command",
    "signal": "channels unit rate_hz t spectrum decisions",
}
TEST_MODE_KEYS = "cues done cue_s accuracy itr_bits_per_min right wrong confusion targets can_end"
_FIGURES = """accuracy ci_low ci_high chance eeg_s itr_bits_per_min right wrong moves_at_rest trials
    windows rest_windows commanded command_accuracy command_s command_itr_bits_per_min"""
_METHOD = "decoder channels window_s overlap condition"
# Of what each command prints with --json.
OUTPUT_KEYS = {
    "evaluate": {
        "": """version results comparison by condition_tests ica_gain simulated recordings
            warnings""",
        "results.0": f"{_METHOD} {_FIGURES} confusion subjects",
        "results.0.confusion": "truths answers counts",
        "recordings.0": """name subject conditions simulated rate trials targets_hz channels
            reference mains_hz notes""",
    },
    "inspect": {
        "": """format rate samples seconds channels events other_signals gaps doubts notes
            conditions simulated"""
    },
    "replay": {"": "t best command scores", "scores": "left right forward stop"},
}
CSV_COLUMNS = f"{_METHOD} subject simulated {_FIGURES}"
CUED = ROOT / "tests/formats/recording-2-cued.xdf"


def missing(words, present):
    return set(words.split()) - set(present)


def assert_has_keys(answer, keys_by_path):
    for path, keys in keys_by_path.items():
        part = answer
        for step in filter(None, path.split(".")):
            part = part[int(step) if step.isdecimal() else step]
        assert not missing(keys, part), path


@pytest.mark.parametrize("name", VALUES)
def test_values(name):
    assert attrgetter(name)(ports) == VALUES[name]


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


@pytest.mark.parametrize("driver", ["arduino", "screen", "simulated", "none"])
def test_every_frame_takes_listen_s(driver):
    frame = {"driver": driver, "listen_s": 3}
    subject = simulated_subject(frame=frame, photosensitivity_screened=True, dashboard=True)
    assert subject.frame.driver == driver


@pytest.mark.parametrize("command", OUTPUT_KEYS)
def test_keys_of_json_output(command):
    options = ["--decoder", "cca"] * (command == "evaluate")
    printed = bcid(command, CUED, "--json", *options).stdout
    assert_has_keys(json.JSONDecoder().raw_decode(printed)[0], OUTPUT_KEYS[command])


def test_columns_of_the_csv():
    printed = bcid("evaluate", CUED, "--decoder", "cca", "--csv", "-").stdout
    assert not missing(CSV_COLUMNS, next(csv.reader(printed.splitlines())))


def test_attributes_of_what_the_python_api_gives():
    recording = read_recording(CUED)
    attrgetter("onset_s", "duration_s", "label")(recording.annotations[0])
    decoder = Decoder("cca", [13, 15, 17, 21])
    attrgetter("t", "best", "command")(decision := decoder.decode(recording)[0])
    assert list(decision.scores) == ["13 Hz", "15 Hz", "17 Hz", "21 Hz"]
    score = decoder.score(recording)
    attrgetter(*_FIGURES.split(), "confusion.counts")(score)
    assert score.confusion.truths == score.confusion.answers == tuple(decision.scores)


@pytest.fixture
def socket_path(tmp_path):
    """That of a daemon on simulated devices, which has made a decision."""
    decoder = {"name": "cca", "window_s": 0.5, "step_s": 0.25}
    robot = {"driver": "simulated", "course": True}
    config = subject_file(tmp_path, dashboard={"port": 0}, decoder=decoder, robot=robot)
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

    wait_for(lambda: over_socket("signal")["signal"]["spectrum"])
    answer = over_socket("signal")
    assert_has_keys(answer, ANSWER_KEYS)
    assert answer["targets"] == answer["frame"]["lit"] == TARGETS
    for route in GET_ROUTES:
        assert fetch(route)
    for ask in (over_socket, over_http):
        for command, arguments in REQUESTS.items():
            assert ask(command, arguments).get("subject") == "s01", command
            mode = "test" if command == "test" else "free"
            wait_for(lambda mode=mode: over_socket("status")["mode"]["name"] == mode)
            if command == "test":
                assert not missing(TEST_MODE_KEYS, over_socket("status")["mode"])
