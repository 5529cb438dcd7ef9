"""The photosensitivity questions. docs/reference/safety.md gives the same ones."""

import click

from bcid.setup.asking import Asker

WARNING = (
    "The frame's flicker can cause a seizure, even in someone who has never had one.\n"
    "These questions are about the subject, and about any onlookers too."
)
# With the answer that passes. They differ, so that one word repeated cannot pass.
QUESTIONS = (
    ("Has any of them ever had a seizure?", False),
    ("Has any of them epilepsy in the family?", False),
    ("Is any of them made ill by flashing light?", False),
    ("Have you explained the risk, and got their consent?", True),
    ("Will someone stay with the subject throughout?", True),
)


def passes_screening(asker: Asker) -> bool:
    """Only a typed answer to every question passes."""
    if not asker.may_ask:
        return False
    click.echo(f"\n{WARNING}")
    passed = all(asker.yes(question) is passing for question, passing in QUESTIONS)
    if passed:
        click.echo("Lack of sleep and alcohol raise the risk. Keep a way to stop within reach.")
    return passed
