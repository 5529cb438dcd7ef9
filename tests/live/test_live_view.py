from rich.console import Console

from bcid.cli.live_view import picture
from bcid.live.daemon import Daemon, Options
from tests.lockstep import simulated_subject


def test_the_address_stays_whole_in_80_columns():
    daemon = Daemon(simulated_subject(targets={"forward": 21.5, "stop": 15}), Options())
    daemon.dashboard_url = "http://192.168.1.20:43639/?token=" + "x" * 32
    console = Console(width=80)
    with console.capture() as shown:
        console.print(picture(daemon.status()))
    assert daemon.dashboard_url in shown.get()
