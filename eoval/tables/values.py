"""A column of readings as numbers. The rules are those of `numbers`, applied to whole columns at once."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eoval.arrays import Floats, Ints
from eoval.tables.columns import TEXT, Column, distinct, offsets_of
from eoval.tables.numbers import OTHER_MARK, PLAIN_FORM, grouped_form, read_number

# Summed over a cell, these tell at once whether it can be a number with at most one mark.
_WEIGHTS = bytes(0 if byte in b"0123456789+-eE" else 1 if byte in b".," else 2 for byte in range(256))
_TO_POINT = bytes.maketrans(b",", b".")
_FEW = 20


@dataclass
class Values:
    """NaN where a cell holds no number; `notes` then has its text. `units` has the cells that name a unit.

    `doubtful` has the cells such as 1,234, by their mark. They are read as if it were decimal. `shown` are the decimal
    marks that the other cells prove.
    """

    values: Floats
    notes: dict[int, str] = field(default_factory=dict)
    units: dict[str, list[int]] = field(default_factory=dict)
    doubtful: dict[str, Ints] = field(default_factory=dict)
    shown: set[str] = field(default_factory=set)

    def doubt(self, mark: str, rows: Ints) -> None:
        if len(rows):
            self.doubtful[mark] = np.concatenate([self.doubtful.get(mark, rows[:0]), rows])


def read_values(column: Column) -> Values:
    texts = column.texts
    found = Values(np.full(len(texts), np.nan) if column.numbers is None else column.numbers.copy())
    if column.percents is not None:
        found.units["%"] = np.flatnonzero(column.percents).tolist()
    if texts is not None and len(texts):
        if b" " in _bytes(texts)[0]:
            texts = pc.ascii_trim_whitespace(texts)
        rest = _plain(texts, found)
        for mark in ",." if len(rest) > _FEW else "":
            rest = _grouped(texts, rest, mark, found)
        _one_by_one(texts, rest, found)
    for row in np.flatnonzero(np.isinf(found.values)).tolist():
        found.values[row], found.notes[row] = np.nan, column.text(row)
    return found


def _bytes(texts: Any) -> tuple[bytes, Ints]:
    offsets, data = offsets_of(texts), texts.buffers()[2]
    return data[offsets[0] : offsets[-1]].to_pybytes() if data else b"", offsets - offsets[0]


def _texts(data: bytes, offsets: Ints, valid: Any = None) -> Any:
    bitmap = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, [bitmap, pa.py_buffer(offsets), pa.py_buffer(data)])


def _cast(data: bytes, offsets: Ints, valid: Any = None) -> Floats:
    cast = pc.cast(_texts(data.translate(_TO_POINT) if b"," in data else data, offsets, valid), pa.float64())
    numbers: Floats = cast.to_numpy(zero_copy_only=False)
    return numbers


def _sums(weights: bytes, offsets: Ints) -> Ints:
    """The running sum of these bytes at each offset."""
    sums = np.zeros(len(weights) + 1, dtype=np.int32 if len(weights) < 2**30 else np.int64)
    np.cumsum(np.frombuffer(weights, np.uint8), out=sums[1:], dtype=sums.dtype)
    return sums[offsets]


def _plain(texts: Any, found: Values) -> Ints:
    """Read the numbers without thousands separators, and return the other cells that are not blank."""
    data, offsets = _bytes(texts)
    lengths, weights = np.diff(offsets), np.diff(_sums(data.translate(_WEIGHTS), offsets))
    is_plain = (lengths > 0) & (weights < 2)
    raw = np.frombuffer(data, np.uint8)
    if not is_plain.any():
        return np.flatnonzero(lengths)
    # A dash is a common blank, and would fail the whole cast.
    is_plain &= raw[offsets[1:] - 1] != ord("-")
    try:
        numbers = _cast(data, offsets, is_plain)
    except pa.ArrowInvalid:
        is_plain = pc.match_substring_regex(texts, f"^{PLAIN_FORM}$").to_numpy(zero_copy_only=False)
        numbers = _cast(data, offsets, is_plain)
    np.copyto(found.values, numbers, where=is_plain)

    is_marked = is_plain & (weights == 1)
    fourth_last = raw[np.maximum(offsets[1:] - 4, 0)]
    rows = np.flatnonzero(is_marked & (lengths > 4) & (lengths < 9) & ((fourth_last | 2) == ord(".")))
    starts, ends = offsets[rows], offsets[rows + 1]
    starts += raw[starts] < ord(".")  # past a sign
    is_doubtful = (ends - starts < 8) & (raw[starts] > ord("0"))
    for back in (2, 3):
        is_doubtful &= raw[ends - back] <= ord("9")  # no exponent
    rows = rows[is_doubtful]
    is_marked[rows] = False
    present = [mark for mark in OTHER_MARK if mark.encode() in data]
    for mark in present:
        found.doubt(mark, rows[fourth_last[rows] == ord(mark)])
    if is_marked.any():
        if len(present) > 1:
            proofs = _bytes(texts.filter(is_marked))[0]
            present = [mark for mark in present if mark.encode() in proofs]
        found.shown.update(present)
    return np.flatnonzero(~is_plain & (lengths > 0))


def _grouped(texts: Any, rows: Ints, mark: str, found: Values) -> Ints:
    """Read those of these cells that have thousands separators and this decimal mark, and return the others."""
    cells = texts.take(rows)
    matches = pc.match_substring_regex(cells, f"^{grouped_form(mark)}$").to_numpy(zero_copy_only=False)
    if not matches.any():
        return rows
    data, offsets = _bytes(cells if matches.all() else cells.filter(matches))
    kept = b"0123456789-" + mark.encode()
    if b"." in data or b"," in data:
        found.shown.add(mark)
    offsets = _sums(data.translate(bytes(byte in kept for byte in range(256))), offsets).astype(np.int64)
    found.values[rows[matches]] = _cast(data.translate(None, bytes(set(range(256)) - set(kept))), offsets)
    rest: Ints = rows[~matches]
    return rest


def _one_by_one(texts: Any, rows: Ints, found: Values) -> None:
    if not len(rows):
        return
    different, codes = distinct(texts.take(rows))
    groups = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    doubtful: dict[str, list[Ints]] = {}
    for text, own in zip(different, groups, strict=True):
        number = read_number(text)
        if number is None:
            found.notes.update(dict.fromkeys(own.tolist(), text) if text else {})
            continue
        found.values[own] = number.value
        if number.unit:
            found.units.setdefault(number.unit, []).extend(own.tolist())
        if number.is_doubtful:
            doubtful.setdefault(number.mark, []).append(own)
        elif number.mark:
            found.shown.add(number.mark)
    for mark, parts in doubtful.items():
        found.doubt(mark, np.concatenate(parts))
