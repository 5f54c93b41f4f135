"""Numbers in a table, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

from eoval.errors import InputError

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ '{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_PLAIN = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    }
)


class Numbers:
    """Reads numbers. One such as 1,234 is read as the table's other numbers show that it must be."""

    def __init__(self, cells: Iterable[str], usual_mark: str | None) -> None:
        """`usual_mark` is the decimal mark to assume where the cells give no evidence."""
        shown = {next(iter(readings)) for readings in map(_readings, cells) if len(readings) == 1}
        self._mark = shown.pop() if len(shown) == 1 else None
        self._usual = usual_mark

    def __call__(self, text: str) -> float | None:
        """The number, or None if the text is none."""
        readings = _readings(text)
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), None)
        mark = self._mark or (self._usual if self._usual and self._usual in text else None)
        if mark is None:
            low, high = sorted(readings.values(), key=abs)
            raise InputError(f'"{text}" may mean {low:g} or {high:g}. Write {low:.4f} or {high:.0f}')
        return readings[mark]


def _readings(text: str) -> dict[str, float]:
    text = text.translate(_PLAIN).strip()
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }
