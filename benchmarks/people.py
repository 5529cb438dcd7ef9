"""Which people `adaptive`'s constants were chosen on, and which are kept for scoring."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import click

Item = TypeVar("Item")
GROUPS = ("held-out", "tuning", "all")

people_option = click.option(
    "--people",
    type=click.Choice(GROUPS),
    default="held-out",
    show_default=True,
    help="The constants were chosen on the first, third, fifth... person of each set.",
)


def of_group(items: Sequence[Item], person_of: Callable[[Item], str], group: str) -> list[Item]:
    people = list(dict.fromkeys(map(person_of, items)))
    chosen = people if group == "all" else people[group == "held-out" :: 2]
    return [item for item in items if person_of(item) in chosen]
