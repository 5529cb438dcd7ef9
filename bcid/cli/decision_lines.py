"""Decisions as lines of output."""

import json

import click

from bcid.pipeline.pipeline import Decision

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one line of JSON for each decision."
)


def json_line(decision: Decision) -> str:
    return json.dumps(decision.as_json())


def text_line(decision: Decision) -> str:
    scores = "  ".join(f"{name} {score:6.2f}" for name, score in decision.scores.items())
    width = max(7, *map(len, decision.scores))
    names = f"{decision.command:<{width}}  best {decision.best or '-':<{width}}"
    reason = f"  ({decision.reason.replace('_', ' ')})" if decision.reason else ""
    return f"{decision.t:8.2f} s  {names}  {scores}{reason}"
