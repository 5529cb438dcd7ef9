import numpy as np

from bcid.ports import Context, Display
from bcid_drivers.simulated.frame import SimulatedFrame
from bcid_drivers.simulated.source import SimulatedSource
from tests.support import FakeClock


def test_the_subject_responds_to_the_lights_and_not_to_the_subject_file():
    clock = FakeClock()
    context = Context(targets={"left": 13, "right": 21}, clock=clock)
    context.scene.chosen_gaze = "left"
    source = SimulatedSource(SimulatedSource.Settings(driver="simulated"), context)
    frame = SimulatedFrame(SimulatedFrame.Settings(driver="simulated"), context)
    frame.open()

    def prominence(hz):
        power = (abs(np.fft.rfft(source.take(20 * 256))) ** 2).sum(axis=0)
        return power[20 * hz] / np.median(power[20 * (hz - 1) : 20 * (hz + 1)])

    frame.show(Display((17.0, 21.0, 0.0, 0.0)))
    assert prominence(17) > 5 > prominence(13)
    clock.now_s += 2  # the frame goes dark by itself
    assert prominence(17) < 5
