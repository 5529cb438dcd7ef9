import uuid

import pytest

from tests.support import wait_for


def test_each_decision_reaches_an_lsl_inlet(serve):
    try:
        import pylsl
    except RuntimeError as error:
        pytest.skip(f"needs liblsl: {error}")
    name = f"bcid-{uuid.uuid4().hex}"
    served = serve(markers={"driver": "lsl", "name": name})  # conftest keeps LSL on loopback
    served.ask("gaze", gaze="forward")
    (stream,) = pylsl.resolve_byprop("name", name, timeout=20)
    assert (stream.type(), stream.channel_count(), stream.nominal_srate()) == ("Markers", 1, 0)
    inlet = pylsl.StreamInlet(stream, recover=False)
    inlet.open_stream(timeout=20)
    markers = []

    def hears(command):
        markers.extend(sample[0] for sample in inlet.pull_chunk()[0])
        return markers[-3:] == [command] * 3

    wait_for(lambda: hears("forward"))
    served.ask("pause")
    wait_for(lambda: hears("idle"))
    decisions = served.daemon.rig.engine.decisions
    wait_for(lambda: " ".join(markers) in " ".join(d.command for d in tuple(decisions)), 5)
