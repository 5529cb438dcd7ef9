"""The `targets` section. A target is a name, a label to show, and a light."""

import unicodedata
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    model_serializer,
    model_validator,
)

from bcid.common.settings import Hertz, Section
from bcid.ports import ALL_MOTIONS, COMMANDS, IDLE, PLACES

DRIVING_NAMES = (*ALL_MOTIONS, "stop")
Led = Literal["left", "right", "top", "bottom"]
_PLACE_OF_LED = {"left": "left", "right": "right", "top": "forward", "bottom": "stop"}
LED_OF_PLACE = {place: led for led, place in _PLACE_OF_LED.items()}
_LONGEST_TEXT = 40
_UNSHOWABLE = ("Cc", "Cs", "Zl", "Zp")  # Unicode's controls, surrogates and line breaks
_Frequency = Annotated[Hertz, Field(gt=0, allow_inf_nan=False)]


def _one_line(text: str) -> str:
    text = unicodedata.normalize("NFC", text.strip())
    if not 0 < len(text) <= _LONGEST_TEXT:
        raise ValueError(f"has {len(text)} characters. Write 1 to {_LONGEST_TEXT}")
    if any(unicodedata.category(character) in _UNSHOWABLE for character in text):
        raise ValueError("holds a line break or a control character. Write it on one line")
    return text


def target_name(written: object) -> str:
    name = _one_line(str(written))
    if name.lower() == IDLE:
        raise ValueError(f"`{IDLE}` means that no target is chosen. Make it the label of another")
    return name.lower() if name.lower() in DRIVING_NAMES else name


class Target(Section):
    hz: _Frequency
    label: Annotated[str, AfterValidator(_one_line)] | None = None  # by default, its name
    led: Annotated[Led, BeforeValidator(lambda led: str(led).lower())] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_frequency(cls, value: object) -> object:
        """A bare frequency is checked here, so that its mistake names no `hz` key."""
        if isinstance(value, dict | Target):
            return value
        return {"hz": TypeAdapter(_Frequency).validate_python(value)}

    @model_serializer
    def _as_written(self) -> object:
        return {k: v for k, v in self if v is not None} if self.label or self.led else self.hz


def _distinct_names(targets: object) -> object:
    """Before the names are tidied, which would merge two that differ only in case."""
    seen: dict[str, object] = {}
    for written in targets if isinstance(targets, dict) else ():
        key = unicodedata.normalize("NFC", str(written).strip()).casefold()
        if seen.setdefault(key, written) != written:
            raise ValueError(f"{seen[key]!r} and {written!r} are the same name. Rename one")
    return targets


def _has_places(targets: dict[str, Target]) -> dict[str, Target]:
    if not 1 <= len(targets) <= len(PLACES):
        raise ValueError(f"has {len(targets)}. Give 1 to {len(PLACES)}, as in `left: 13`")
    leds = [target.led for target in targets.values() if target.led]
    if leds and len(targets) > len(COMMANDS):
        raise ValueError(f"`led` places only up to {len(COMMANDS)} targets. Remove it")
    for led in leds:
        if leds.count(led) > 1:
            raise ValueError(f"two of them have `led: {led}`. Give each its own")
    return targets


Targets = Annotated[
    dict[Annotated[str, BeforeValidator(target_name)], Target],
    BeforeValidator(_distinct_names),
    AfterValidator(_has_places),
]


def places_of(targets: Mapping[str, Target]) -> dict[str, str]:
    """Up to four take the LED that they ask for, else their name's, else the first free one.

    More than four are in the order in which they were written.
    """
    if len(targets) > len(COMMANDS):
        return dict(zip(targets, PLACES, strict=False))
    wishes = [
        *((name, _PLACE_OF_LED[target.led]) for name, target in targets.items() if target.led),
        *((name, name) for name in COMMANDS),
        ("back", "stop"),
        *((name, place) for name in targets for place in COMMANDS),
    ]
    places: dict[str, str] = {}
    for name, place in wishes:
        if name in targets and name not in places and place not in places.values():
            places[name] = place
    return {name: places[name] for name in targets}
