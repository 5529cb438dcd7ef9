"""The subject file of the service."""

import json

from system_tests.guest.radio import BRICK

TARGETS = {"left": 9, "right": 10, "forward": 12, "stop": 15}


def text(**changes):
    sections = {
        "subject": "s01",
        "photosensitivity_screened": True,
        "channels": list(range(1, 9)),
        "targets": TARGETS,
        "decoder": "adaptive",
        "source": {"driver": "lsl", "name": "cap", "scope": "machine"},
        "frame": {"driver": "arduino", "listen_s": 4},
        "robot": {"driver": "ev3", "address": BRICK},
        "recording": {"keep_free_mb": 0},  # so that it meets a disk that is really full
    }
    return json.dumps(sections | changes)
