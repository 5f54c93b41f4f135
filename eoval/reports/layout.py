"""Numbers and tables as plain text."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence

_WIDTH = 110


def figure(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent for everyday sizes; blank for NaN."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if value == 0:
        return "0"
    rounded = float(f"{value:.{digits}g}")
    if not 1e-4 <= abs(rounded) < 1e10:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def beside(value: float, sigma: float) -> str:
    """A value with five digits, or more if its sigma warrants them."""
    if not (sigma > 0 and math.isfinite(value) and value):
        return figure(value, 5)
    if abs(value) < 1e-9 * sigma:
        return "0"
    return figure(value, min(max(5, 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(sigma))), 15))


def fixed(value: float, decimals: int = 2) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.{decimals}f}" if abs(value) < 1e9 else f"{value:.2e}"


def with_sigma(value: float, sigma: float, unit: str) -> str:
    return f"{beside(value, sigma)} +/- {figure(sigma) or '?'} {unit}".rstrip(" -")


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "  ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def section(title: str, parts: Iterable[str]) -> str:
    """A titled block, or nothing if it has no content."""
    body = [part for part in parts if part]
    return "\n".join([title, "-" * len(title), *body]) if body else ""


def document(parts: Iterable[str]) -> str:
    return "\n\n".join(part for part in parts if part) + "\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Columns align right, or left where the heading starts with "<"."""
    cells = [[re.sub(r"[\x00-\x1f]+", " ", cell) for cell in row] for row in rows]
    if not cells:
        return ""
    cells.insert(0, [heading.lstrip("<") for heading in header])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.ljust if heading.startswith("<") else str.rjust for heading in header]
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in cells
    )
