"""Writes the manual's pages on commands and settings: `python scripts/write_reference.py`.

Commands come wholly from the code. So do the settings' keys, defaults and ranges, while their
meanings are in settings_text.yaml.
"""

import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import click
import yaml
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bcid.cli.main import cli
from bcid.decoders.registry import DECODER_NAMES, decoder_class
from bcid.subject.model import FrameSection, Subject
from bcid.subject.targets import Target

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
_TEXT = Path(__file__).with_name("settings_text.yaml")
_NOTICE = "<!-- Written by scripts/write_reference.py. Change that, or the code. -->\n"
_DRIVER_GROUPS = {"source": "sources", "frame": "frames", "robot": "robots", "markers": "markers"}


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    columns = [column for column in zip(heads, *rows, strict=True) if any(column[1:])]
    head, *body = (f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    return "\n".join([head, "|---" * len(columns) + "|", *body]) + "\n"


def _command_parts(command: click.Command, context: click.Context) -> Iterator[str]:
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            child = command.get_command(context, name)
            assert child
            yield from _command_parts(child, click.Context(child, context, name))
        return
    yield f"## {context.command_path}\n"
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield f"```text\n{usage}\n```\n"
    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        is_example = paragraph.startswith("\b")
        yield f"```text\n{paragraph[2:]}\n```\n" if is_example else f"{paragraph}\n"
    options = (option for option in command.params if isinstance(option, click.Option))
    records = filter(None, (option.get_help_record(context) for option in options))
    # A bar would end the table's cell.
    if rows := [(f"`{flags.replace('|', '/')}`", _plain(text)) for flags, text in records]:
        yield _table(("Option", "Meaning"), rows)


def _plain(text: str) -> str:
    text = re.sub(r"\[(-?[\d.]+)<=x<=([\d.]+)\]", r"From \1 to \2.", text)
    text = re.sub(r"\[default: (.*?)\]", r"Default: \1.", text)
    return " ".join(text.replace("[required]", "Required.").split())


def commands_page(text: Mapping[str, Any]) -> str:
    parts = _command_parts(cli, click.Context(cli, info_name="bcid", **cli.context_settings))
    return "\n".join([_NOTICE, text["commands"], *parts])


def _written(value: object) -> str:
    """As in a subject file."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_written, value))}]"
    return f"{value:g}" if isinstance(value, float) else yaml.safe_dump(value).split("\n")[0]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "" if field.default in (None, ()) else f"`{_written(field.default)}`"


def _range(field: FieldInfo) -> str:
    least, most = (
        next((getattr(rule, bound) for rule in field.metadata if hasattr(rule, bound)), None)
        for bound in ("ge", "le")
    )
    if least is None:
        return ""
    return f"{least:g} or more" if most is None else f"{least:g} to {most:g}"


def _keys(fields: Mapping[str, FieldInfo], meanings: Mapping[str, str]) -> str:
    if stray := set(fields) ^ set(meanings):
        raise KeyError(f"{_TEXT.name} and the code disagree on {', '.join(sorted(stray))}")
    rows = [(f"`{k}`", _default(fields[k]), _range(fields[k]), meanings[k]) for k in meanings]
    return _table(("Key", "Default", "Range", "Meaning"), rows)


def _driver_parts(section: str, text: Mapping[str, Any]) -> Iterator[str]:
    points = entry_points(group=f"bcid.{_DRIVER_GROUPS[section]}")
    ours = {p.name: p.load().Settings for p in points if p.dist and p.dist.name == "bcid"}
    added = FrameSection.model_fields if section == "frame" else {}
    fields = {name: {**added, **settings.model_fields} for name, settings in ours.items()}
    first = next(iter(fields.values()))
    shared = {key: first[key] for key in text.get("shared", {})}
    if shared:
        yield _keys(shared, text["shared"])
    for name in sorted(fields):
        own = {key: field for key, field in fields[name].items() if key not in (*shared, "driver")}
        yield f"### {section}: {name}\n"
        yield _keys(own, text["drivers"][name])


def _decoder_parts(meanings: Mapping[str, str]) -> Iterator[str]:
    fields = {name: decoder_class(name).Settings.model_fields for name in DECODER_NAMES}
    of_all = {key: field for own in fields.values() for key, field in own.items() if key != "name"}
    rows = [(f"`{key}`", _range(field), meanings[key]) for key, field in of_all.items()]
    yield _table(("Key", "Range", "Meaning"), rows)
    defaults = [
        (f"`{name}`", ", ".join(_with_default(k, f) for k, f in own.items() if k != "name"))
        for name, own in fields.items()
    ]
    yield _table(("Decoder", "Its keys, with their defaults"), defaults)


def _with_default(key: str, field: FieldInfo) -> str:
    return f"`{key}`" if field.default is None else f"`{key}: {_written(field.default)}`"


def settings_page(text: Mapping[str, Any]) -> str:
    fields = Subject.model_fields
    sections = {key: f.default for key, f in fields.items() if isinstance(f.default, BaseModel)}
    plain = {key: field for key, field in fields.items() if key not in sections}
    parts = [_NOTICE, text["settings"], _keys(plain, text["keys"])]
    targets = text["targets"]
    parts += ["## targets\n", targets["text"], _keys(Target.model_fields, targets["keys"])]
    for name, default in sections.items():
        parts += [f"## {name}\n", text[name]["text"]]
        if name == "decoder":
            parts += _decoder_parts(text[name]["keys"])
        elif name in _DRIVER_GROUPS:
            parts += _driver_parts(name, text[name])
        else:
            parts.append(_keys(type(default).model_fields, text[name]["keys"]))
    return "\n".join(parts)


def pages() -> dict[Path, str]:
    text = yaml.safe_load(_TEXT.read_text())
    return {
        FOLDER / "commands.md": commands_page(text),
        FOLDER / "settings.md": settings_page(text),
    }


if __name__ == "__main__":
    for path, page in pages().items():
        path.write_text(page)
