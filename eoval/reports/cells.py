"""Keeping text as text in a spreadsheet."""

import math
from typing import Any

# The start of text that a spreadsheet would run if it came from a CSV file. A lone "-" is a unit.
FORMULA = r"\s*(?:[=+@'#]|-.)|[\t\r]"


def write_cell(sheet: Any, row: int, column: int, cell: str | float, style: Any = None) -> None:
    """Into an XlsxWriter sheet, whose own `write` would turn text into formulas and links."""
    if isinstance(cell, str) and not cell.isascii():
        cell = cell.encode(errors="backslashreplace").decode()  # half a character would spoil the whole file
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell, style)
    elif isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
        sheet.write_rich_string(row, column, "<", "r", cell[2:])  # or it would be taken for markup
    elif isinstance(cell, str) or not math.isfinite(cell):
        sheet.write_string(row, column, str(cell), style)
    else:
        sheet.write_number(row, column, cell, style)
