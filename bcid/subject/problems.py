"""Mistakes in a subject file, and the words for them."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

from pydantic_core import ErrorDetails

KeyPath = tuple[str | int, ...]

_NUMBER = "is not a number. Write one, as in 2 or 8.57."
_SECTION = "must be a section. Write `key: value` lines below it, indented."
_WORDING = {
    "float_parsing": "{input} " + _NUMBER,
    "float_type": "{input} " + _NUMBER,
    "finite_number": "{input} " + _NUMBER,
    "int_parsing": "{input} is not a whole number. Write one, as in 4.",
    "int_type": "{input} is not a whole number. Write one, as in 4.",
    "bool_parsing": "{input} is neither true nor false. Write one of them.",
    "bool_type": "{input} is neither true nor false. Write one of them.",
    "string_type": "must be one value, not a list or a section. Put it in quotes.",
    "path_type": "must be one path, not a list or a section. Put it in quotes.",
    "tuple_type": "must be a list. Write it as in [a, b].",
    "dict_type": _SECTION,
    "model_type": _SECTION,
    "missing": "is missing. Add it.",
    "literal_error": "{input} is not allowed. Write {expected}.",
    "greater_than_equal": "{input} is too low. Write {ge} or more.",
    "greater_than": "{input} is too low. Write more than {gt}.",
    "less_than_equal": "{input} is too high. Write {le} or less.",
    "less_than": "{input} is too high. Write less than {lt}.",
    "value_error": "{error}.",
}


@dataclass(frozen=True)
class Problem:
    path: KeyPath
    text: str  # the cause, then the fix
    is_warning: bool = False


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.55)
    return f"Did you mean `{nearest[0]}`?" if nearest else f"Choose from: {', '.join(choices)}."


def explain(error: ErrorDetails, path: KeyPath, known_keys: Iterable[str]) -> Problem:
    """One of pydantic's errors, found in the section at `path` that has `known_keys`."""
    where = path + tuple(part for part in error["loc"] if part != "[key]")
    if error["type"] == "extra_forbidden":
        return Problem(where, f"is not a known key. {suggestion(str(where[-1]), known_keys)}")
    if error["type"] not in _WORDING:
        return Problem(where, f"{error['msg']}.")
    text = _WORDING[error["type"]].format(input=repr(error["input"])[:60], **error.get("ctx", {}))
    return Problem(where, text.replace("?.", "?"))
