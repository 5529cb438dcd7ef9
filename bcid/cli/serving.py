"""Runs a daemon with all that surrounds it: the control socket, the dashboard and the output."""

import contextlib
import logging
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from bcid.cli.browser import open_page
from bcid.cli.decision_lines import json_line
from bcid.cli.results import Writer
from bcid.common.paths import subject_folder
from bcid.live.daemon import Daemon, Options
from bcid.live.requests.answers import answer
from bcid.live.requests.server import control_socket, subject_lock
from bcid.live.tasks import Errands
from bcid.subject.model import Subject
from bcid.web.server import dashboard

log = logging.getLogger(__name__)


def serve(
    subject: Subject,
    options: Options,
    *,
    write_json: Writer | None = None,
    on_ready: Callable[[Daemon], None] = lambda daemon: None,
) -> Daemon:
    """Returns once the daemon has stopped. `write_json` is given a line for each decision."""
    printer = Errands("output", most_waiting=10_000)
    if write_json:
        options = replace(
            options, on_decision=lambda d: printer.add(lambda: write_json(json_line(d) + "\n"))
        )
    daemon = Daemon(subject, options)
    with contextlib.ExitStack() as stack:
        if options.keeps_state:
            with contextlib.suppress(OSError):  # with no state folder there is nothing to share
                (folder := subject_folder(subject.subject)).mkdir(parents=True, exist_ok=True)
                stack.enter_context(subject_lock(subject.subject, folder / "daemon.lock"))
        stack.enter_context(control_socket(subject.subject, partial(answer, daemon)))
        address = stack.enter_context(dashboard(subject.dashboard, partial(answer, daemon)))
        daemon.dashboard_url = address
        if address:
            _announce(address, daemon, options.as_service)
        stack.enter_context(threadpool_limits(1))
        printer.start(lambda error: daemon.stop())  # whoever was reading has gone
        stack.callback(printer.join, 0.3)
        stack.callback(printer.stop)
        on_ready(daemon)
        if write_json or options.as_service:
            daemon.run()
        else:
            from bcid.cli.live_view import ChangeLines, live_view

            in_terminal = sys.stdout.isatty()
            show = stack.enter_context(live_view()) if in_terminal else ChangeLines(printer)
            daemon.run(lambda: show(daemon.status()))
    return daemon


def _announce(address: str, daemon: Daemon, as_service: bool) -> None:
    # More people can read a log file or the journal than may drive the robot.
    if as_service or not sys.stderr.isatty():
        place = address.partition("?")[0]
        log.info("The dashboard is at %s (`bcid status` gives the address with its token).", place)
    else:
        log.info("Dashboard: %s", address)
        if stimulus := daemon.stimulus_url:
            log.info("Stimulus page: %s", stimulus)
            # Other users can read a browser's command line, and so its token.
            if not ((robot := daemon.rig.devices.robot) and robot.real):
                open_page(stimulus)
