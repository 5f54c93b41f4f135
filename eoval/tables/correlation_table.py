"""Reading the correlations between tags."""

from collections.abc import Iterator

from eoval.errors import InputError
from eoval.tables import limits, openmodelica
from eoval.tables.grid import Grid, Row, is_remark, quoted
from eoval.tables.numbers import read_number
from eoval.tables.options import Options
from eoval.tables.sources import Source, open_table


def read_correlations(
    source: Source, *, encoding: str | None = None, delimiter: str | None = None, sheet: str | int | None = None
) -> dict[tuple[str, str], float]:
    """The correlations in a matrix, such as OpenModelica's lower triangle, by pair of tags.

    The first row and the first column name the tags. Empty cells are zero.
    """
    options = Options(encoding, delimiter, None, sheet, reader="read_correlations")
    grid = open_table(source, options, _fit, limits.TAG_FILE_BYTES)
    header = _header(grid)
    if header is None:
        raise InputError(f"{grid.name} is no correlation matrix: its first row and first column must name the tags.")
    names = header.texts
    found: dict[tuple[str, str], float] = {}
    for row in _rows(grid):
        place, own = grid.place(row.line), row.text(0)
        if row.line <= header.line:
            continue
        if not own or own not in names[1:]:
            raise InputError(f"{place}: {quoted(own)} is not among the tags of the first row. Spell both alike.")
        for column, text in enumerate(row.texts[1:], 1):
            if not text:
                continue
            number, other = read_number(text), header.text(column)
            if not other:
                raise InputError(f"{place} has more cells than the first row has tags.")
            if number is None or number.unit or not (number.value in (0, 1) if other == own else abs(number.value) < 1):
                wanted = "1 or nothing, not a variance" if other == own else "a number strictly between -1 and 1"
                raise InputError(f"{place}: the correlation of {own} and {other} is {quoted(text)}. Give {wanted}.")
            pair = (other, own) if column < names.index(own, 1) else (own, other)
            if other != own and number.value and found.setdefault(pair, number.value) != number.value:
                raise InputError(
                    f"{place}: the correlation of {own} and {other} is given twice, as {found[pair]:g} and {text}."
                )
    return found


def _rows(grid: Grid) -> Iterator[Row]:
    return (Row(row.line, openmodelica.cells(grid, row)) for row in grid.rows() if not is_remark(row))


def _header(grid: Grid) -> Row | None:
    """The first row that lists the name that the next row starts with."""
    above = None
    for row, _ in zip(_rows(grid), range(200), strict=False):
        if above and row.text(0) and row.text(0) in above.texts[1:]:
            return above
        above = row
    return None


def _fit(grid: Grid) -> int:
    header = _header(grid)
    # The delimiter is the one that splits the header as it stands.
    return len(next(row for row in grid.rows() if row.line == header.line).cells) if header else 0
