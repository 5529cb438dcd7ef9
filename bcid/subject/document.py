"""A YAML file as plain values that remember their lines.

Every scalar stays text until a setting gives it a type, so YAML cannot turn `no`, `007` or a
Bluetooth address into something that the user did not mean.
"""

import re
from pathlib import Path

import yaml

from bcid.common.files import text_encoding
from bcid.errors import InputError
from bcid.subject.problems import KeyPath, Problem

_LARGEST_BYTES = 256_000
_MOST_VALUES = 10_000  # aliases can multiply a small file
_DEEPEST = 32
_MOST_CHARACTERS = 1_000_000
_NULL = "tag:yaml.org,2002:null"
_DECIMALS = re.compile(r"\d+\s*[a-zA-Z%]*")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the subject file {path}: {error.strerror}.",
            "Check the path, or write one with `bcid init`.",
        ) from None
    remedy = "Name a YAML file, such as `bcid init` writes."
    if len(content) > _LARGEST_BYTES:
        raise InputError(
            f"{path} is over the limit of {_LARGEST_BYTES // 1000} kB for a subject file.", remedy
        )
    try:
        return content.decode(text_encoding(content))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a subject file: it is not text.", remedy) from None


class Document:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.problems: list[Problem] = []
        self._lines: dict[KeyPath, int] = {}
        self._n_values = self._n_characters = 0
        # Text pasted from a web page has no-break spaces, which YAML takes for letters.
        text = text.replace("\xa0", " ").replace("\t", "  ")
        try:
            self._check_size(text)
            root = yaml.compose(text, yaml.SafeLoader)
            values = self._plain(root, ()) if root else None
        except yaml.YAMLError as error:
            raise self._syntax_error(error, text) from None
        if not isinstance(values, dict):
            raise InputError(
                f"{name}, line 1: there are no `key: value` lines.",
                "Write a subject file with `bcid init`.",
            )
        self.values: dict[str, object] = values

    def line(self, path: KeyPath) -> int:
        """The line of a key, or of the nearest section that holds it."""
        while path and path not in self._lines:
            path = path[:-1]
        return self._lines.get(path, 1)

    def describe(self, problem: Problem) -> str:
        key = ".".join(part for part in problem.path if isinstance(part, str))
        return f"{self.name}, line {self.line(problem.path)}: {key}: {problem.text}"

    def _check_size(self, text: str) -> None:
        """As it is written, and as far as the limits: PyYAML is slow, and more so in depth."""
        depth = n_values = 0
        for event in yaml.parse(text, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            n_values += isinstance(event, yaml.NodeEvent)
            self._check_limits(n_values, depth, "")

    def _count(self, node: yaml.Node, path: KeyPath) -> None:
        """Each time that an alias leads to it."""
        self._n_values += 1
        self._n_characters += len(node.value)
        self._check_limits(self._n_values, len(path), ", once its aliases are written out")

    def _check_limits(self, n_values: int, depth: int, how: str) -> None:
        for count, most, things in (
            (n_values, _MOST_VALUES, "keys and values"),
            (depth, _DEEPEST, "levels of nesting"),
            (self._n_characters, _MOST_CHARACTERS, "characters"),
        ):
            if count > most:
                raise InputError(
                    f"{self.name} has more than the limit of {most:,} {things}{how}.",
                    "Remove its aliases." if how else "A subject file needs only a few.",
                )

    def _plain(self, node: yaml.Node, path: KeyPath) -> object:
        self._lines.setdefault(path, node.start_mark.line + 1)
        self._count(node, path)
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*path, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        return None if node.tag == _NULL else node.value

    def _mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, object]:
        values: dict[str, object] = {}
        previous = ""
        for key_node, value_node in node.value:
            self._count(key_node, path)
            key = key_node.value if isinstance(key_node, yaml.ScalarNode) else "?"
            before = values.get(previous)
            is_whole = isinstance(before, str) and before.isdecimal()
            # Inside braces, YAML splits `left: 8,57` at the decimal comma.
            if value_node.tag == _NULL and _DECIMALS.fullmatch(key) and is_whole:
                values[previous] = f"{before},{key}"
                continue
            if key in values:
                first = self._lines[*path, key]
                self.problems.append(Problem((*path, key), f"is also on line {first}. Keep one."))
            self._lines[*path, key] = key_node.start_mark.line + 1
            values[key] = self._plain(value_node, (*path, key))
            previous = key
        return {key: value for key, value in values.items() if value is not None}

    def _syntax_error(self, error: yaml.YAMLError, text: str) -> InputError:
        if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
            line, cause = error.problem_mark.line + 1, error.problem
            if error.context_mark and error.context_mark.line + 1 != line:
                cause = f"{cause}, {error.context} from line {error.context_mark.line + 1}"
        else:
            line, cause = text.count("\n", 0, getattr(error, "position", 0)) + 1, "not a letter"
        return InputError(
            f"{self.name}, line {line}: this is not valid YAML ({cause}).",
            "Check the indentation, the brackets and the quotes, and put a space after each colon.",
        )
