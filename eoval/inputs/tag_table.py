"""Reading a tag table."""

import csv
import io
import os
import re
from pathlib import Path

from eoval.errors import InputError, listing
from eoval.inputs.numbers import Numbers
from eoval.inputs.tags import Tag
from eoval.inputs.text_files import read_text

FORMAT = 1
_REQUIRED = ("tag", "variable", "value", "accuracy", "unit")
_OPTIONAL = ("minimum", "confidence", "trusted", "description")
_NUMERIC = ("value", "accuracy", "minimum", "confidence")
_FLAGS = {"": False, "no": False, "false": False, "0": False, "yes": True, "true": True, "1": True, "x": True}
_VERSION = re.compile(r"\W*eoval tag table, format (\d{1,9})", re.IGNORECASE)

_Rows = list[tuple[int, list[str]]]


def read_tags(path: str | os.PathLike[str]) -> list[Tag]:
    """The tags in a CSV or TSV file with the columns tag, variable, value, accuracy and unit."""
    path = Path(path)
    text = read_text(path)
    if (version := _VERSION.match(text)) and int(version[1]) > FORMAT:
        raise InputError(f"{path.name} is in format {version[1]}, and this eoval reads up to {FORMAT}. Upgrade eoval.")
    delimiter, header, rows = _table(path.name, text)
    records = []
    for line, cells in rows:
        origin = f"{path.name}, line {line}"
        if any(cells[len(header) :]):
            raise InputError(
                f'{origin} has more cells than the header. Put quotes around any cell that holds "{delimiter}".'
            )
        records.append((origin, dict.fromkeys(_REQUIRED + _OPTIONAL, "") | dict(zip(header, cells, strict=False))))
    cells = [record[column].rstrip("%") for _, record in records for column in _NUMERIC]
    numbers = Numbers(cells, None if delimiter == ";" else ".")
    return [_tag(origin, record, numbers) for origin, record in records]


def _table(name: str, text: str) -> tuple[str, list[str], _Rows]:
    """The delimiter, the header and the rows below it. Titles, comments and blank rows are passed over."""
    lines = io.StringIO(text, newline="").readlines()
    closest: list[str] = []
    for start, line in enumerate(lines[:100]):
        for delimiter in ",;\t|":
            header = [cell.strip(" \"'\r\n\t#\N{NO-BREAK SPACE}\ufeff").lower() for cell in line.split(delimiter)]
            found = [column for column in _REQUIRED if column in header]
            closest = max(closest, found, key=len)
            if len(found) == len(_REQUIRED):
                (_, first), *rows = _rows(name, lines, start, delimiter)
                header = [cell.lstrip("#\ufeff ").lower() for cell in first]
                if twice := [column for column in _REQUIRED + _OPTIONAL if header.count(column) > 1]:
                    raise InputError(f'{name}, line {start + 1}: the column "{twice[0]}" is there twice.')
                while not header[-1]:
                    header.pop()
                return delimiter, header, [(n, cells) for n, cells in rows if cells != first and not _is_remark(cells)]
    missing = listing(column for column in _REQUIRED if column not in closest)
    problem = f"lacks the column{'s' if len(closest) < 4 else ''} {missing}" if closest else "has no header"
    raise InputError(f"{name} {problem}. A tag table has the columns {listing(_REQUIRED)}.")


def _rows(name: str, lines: list[str], start: int, delimiter: str) -> _Rows:
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    rows: _Rows = []
    done = 0
    try:
        for cells in reader:
            line, done = start + done + 1, reader.line_num
            if any(delimiter in cell and re.search(r"[\r\n]", cell) for cell in cells) and line < start + done:
                list(csv.reader(lines[line - 1 : start + done], delimiter=delimiter, strict=True))
            rows.append((line, [cell.strip() for cell in cells]))
    except csv.Error as error:
        raise InputError(
            f"{name}, line {start + done}: a quotation mark is not closed, or a cell is too long."
        ) from error
    return rows


def _is_remark(cells: list[str]) -> bool:
    return (
        not any(cells)
        or re.match(r"#(\s|#|$)", cells[0]) is not None
        or (cells[0].startswith("#") and not any(cells[1:]))
    )


def _tag(origin: str, record: dict[str, str], numbers: Numbers) -> Tag:
    def number(column: str, text: str) -> float | None:
        try:
            return numbers(text)
        except InputError as error:
            raise InputError(f"{origin}: the {column} of tag {record['tag']} is ambiguous: {error}.") from None

    def required(column: str, text: str) -> float | None:
        found = number(column, text)
        if text and found is None:
            raise InputError(
                f'{origin}: tag {record["tag"]} has the {column} "{record[column]}", which is not a number.'
            )
        return found

    accuracy: str | float | None = record["accuracy"]
    if (size := number("accuracy", record["accuracy"].removesuffix("%"))) is not None:
        accuracy = f"{size:.15g}%" if record["accuracy"].endswith("%") else size
    confidence = required("confidence", record["confidence"].removesuffix("%"))
    if confidence is not None and record["confidence"].endswith("%"):
        confidence = round(confidence / 100, 12)
    trusted = _FLAGS.get(record["trusted"].lower())
    if trusted is None:
        raise InputError(f'{origin}: tag {record["tag"]} has "{record["trusted"]}" under trusted. Write yes or no.')
    return Tag(
        record["tag"],
        record["variable"],
        required("value", record["value"]),
        accuracy,
        record["unit"] or None,
        minimum=required("minimum", record["minimum"]),
        confidence=confidence,
        trusted=trusted,
        description=record["description"],
        origin=origin,
    )
