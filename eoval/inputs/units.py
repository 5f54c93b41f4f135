"""Engineering units: how a number in a tag's unit becomes one in its variable's unit."""

import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from eoval.errors import InputError

if TYPE_CHECKING:
    import pint

_SPELLINGS = {
    "c": "degC",
    "degc": "degC",
    "f": "degF",
    "degf": "degF",
    "degk": "K",
    "degr": "degR",
    "bar": "bar",
    "bara": "bar",
    "psi": "psi",
    "psia": "psi",
    "kpa": "kPa",
    "kw": "kW",
    "kg": "kg",
    "hr": "h",
}
# Pint reads each of these as one thing, and plants mean several.
_AMBIGUOUS = {
    "ton": "t (1000 kg) or short_ton (2000 lb)",
    "tons": "t (1000 kg) or short_ton (2000 lb)",
    "mt": "t (1000 kg) or Gg (1000 t)",
    "mlb": "klb (1000 lb) or Gg (1000 t)",
    "mbtu": "kBtu (1000 Btu) or GJ",
}
_WORD = re.compile(r"[^\W\d]\w*")
_POWER = r"(?:\*\*|\^)-?\d"
# Pint evaluates arithmetic, so only products, quotients and one-digit powers of names get that far.
_WELL_FORMED = re.compile(rf"(?:1/)?(?:[^\W\d]\w*+|[%‰/() ·]|{_POWER}(?![\d^]|\*\*)|\*(?!\*))*")
_LONGEST = 60


@dataclass(frozen=True)
class Conversion:
    """The affine map from one unit to another."""

    slope: float = 1.0
    offset: float = 0.0


def is_plain(unit: str) -> bool:
    """Whether the text says that there is no unit."""
    return unit.strip() in ("", "-", "1")


@cache
def conversion(source: str, target: str) -> Conversion:
    """The map from `source` to `target`. Into a `delta_` unit, degrees count as differences."""
    if source == target or (is_plain(source) and is_plain(target)):
        return Conversion()
    have, want = _parse(source), _parse(target)
    if have.dimensionality != want.dimensionality:
        raise InputError(f'"{source}" is {_kind(have)}, but {_kind(want)} is needed, such as "{target or "-"}"')
    registry = _registry()
    (have_size, have_zero), (want_size, want_zero) = _line(registry, have), _line(registry, want)
    if "delta_" in str(want):
        have_zero = 0.0
    elif "delta_" in str(have) and _is_temperature(want):
        raise InputError(f'"{source}" is a temperature difference, but a temperature is needed, such as "{target}"')
    return Conversion(have_size / want_size, (have_zero - want_zero) / want_size)


@cache
def absolute_zero(unit: str) -> float | None:
    """Absolute zero in a unit of temperature, or None for any other unit."""
    try:
        parsed = _parse(unit)
    except InputError:
        return None
    if not _is_temperature(parsed) or "delta_" in str(parsed):
        return None
    size, zero = _line(_registry(), parsed)
    return -zero / size


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint  # slow, and not needed when every tag is in its variable's unit

    return pint.UnitRegistry()


def _parse(text: str) -> Any:
    if is_plain(text):
        return _registry().dimensionless
    spelled = re.sub(r"(?:[°º]|\bdeg)\s*([CFKR])\b", r"deg\1", text.strip(), flags=re.IGNORECASE)
    spelled = spelled.translate(str.maketrans({"²": "2", "³": "3", ".": "*"}))
    spelled = _WORD.sub(_respell, spelled)
    if len(text) <= _LONGEST and _WELL_FORMED.fullmatch(spelled):
        try:
            return _registry().parse_units(spelled)
        except Exception:  # Pint's parser lets tokenizer, type and assertion errors through
            pass
    raise InputError(f'"{text}" is not a known unit. Write units like kg/s, t/h, degC, bar, MW or W/m2/K')


def _respell(match: re.Match[str]) -> str:
    word, power = match[0], ""
    if word[-1] in "23" and word[:-1].isalpha():
        word, power = word[:-1], f"**{word[-1]}"
    if word.lower() in _AMBIGUOUS:
        raise InputError(f'"{word}" is ambiguous. Write {_AMBIGUOUS[word.lower()]}')
    return _SPELLINGS.get(word.lower(), word) + power


def _line(registry: "pint.UnitRegistry[Any]", unit: Any) -> tuple[float, float]:
    """The size of one step of the unit, and where its zero lies, in base units."""
    zero, one = registry.Quantity(0.0, unit), registry.Quantity(1.0, unit)
    return float((one - zero).to_base_units().magnitude), float(zero.to_base_units().magnitude)


def _is_temperature(unit: Any) -> bool:
    return bool(dict(unit.dimensionality) == {"[temperature]": 1})


def _kind(unit: Any) -> str:
    kinds = {
        "kg/s": "a mass flow",
        "mol/s": "a molar flow",
        "m**3/s": "a volume flow",
        "K": "a temperature",
        "Pa": "a pressure",
        "W": "a power",
        "J": "an energy",
        "J/kg": "a specific energy",
        "kg": "a mass",
        "m": "a length",
        "m**2": "an area",
        "m**3": "a volume",
        "kg/m**3": "a density",
        "W/m**2/K": "a heat transfer coefficient",
        "": "a plain number",
    }
    for sample, kind in kinds.items():
        if _registry().parse_units(sample).dimensionality == unit.dimensionality:
            return kind
    return f"a unit of {unit.dimensionality}"
