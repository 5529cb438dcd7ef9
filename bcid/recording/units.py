"""Units of voltage, as files spell them."""

import re

MICROVOLT = 1e-6
_PREFIXES = {
    **dict.fromkeys(("u", "µ", "μ", "micro", "\x83\xca", "âµ", "î¼"), MICROVOLT),  # some misdecoded
    **{"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9},
}
_IN_NAME = re.compile(r"(.+?)(?:\s*[(\[]\s*(\w+)\s*[)\]]|(?: in)?[\s_/]+([uµμmn]V))")


def volts_in(unit: str) -> float | None:
    """None if it is no unit of voltage."""
    unit = unit.strip()
    match = re.fullmatch(r"(.*?)[ -]?v(?:olts?)?", unit, re.I)
    return _PREFIXES.get(match[1], _PREFIXES.get(match[1].lower())) if match else None


def split_unit(name: str) -> tuple[str, float | None]:
    """'O1 (mV)' gives 'O1' and 0.001."""
    match = _IN_NAME.fullmatch(name)
    unit_v = match and volts_in(match[2] or match[3])
    return (match[1], unit_v) if match and unit_v else (name, None)
