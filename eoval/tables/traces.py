"""From a data file's columns to the traces of its tags."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eoval.arrays import Ints
from eoval.errors import InputError
from eoval.inputs.history import Trace
from eoval.inputs.tags import Tag
from eoval.inputs.units import Conversion
from eoval.tables import quality
from eoval.tables.columns import TEXT, Column, read_body
from eoval.tables.grid import folded, keyword, quoted
from eoval.tables.headings import Names, role_of
from eoval.tables.layouts import Channel, Layout, number_in
from eoval.tables.numbers import decimal_mark, doubt, is_mistyped, read_number, require_mark
from eoval.tables.ordering import Ordering
from eoval.tables.stated_units import Units
from eoval.tables.times import NO_TIME, read_times
from eoval.tables.values import Values, read_values
from eoval.tables.zones import zone_in

_STATES = dict.fromkeys(("true", "on", "running", "open"), 1.0) | dict.fromkeys(
    ("false", "off", "stopped", "closed"), 0.0
)


@dataclass
class _Part:
    """One tag's cells. `rows` are those of the body that have a time, and `key` is alike where these are."""

    tag: str
    channel: Channel
    key: object
    rows: Ints
    found: Values


class Traces:
    """Reads the body of a table. `seen` are the names that it has, for advice on missing tags."""

    def __init__(self, layout: Layout, tags: Sequence[Tag], names: Names, units: Units) -> None:
        self._layout, self._names, self._units = layout, names, units
        self._table = table = layout.table
        self._grid, self._options = table.grid, table.options
        self._constants = {tag.name for tag in tags if tag.accuracy.kind == "constant"}
        self._warnings: dict[str, str] = {}
        self._verdicts: dict[int, tuple[list[str], list[bool | None], Ints]] = {}
        self.seen = table.header.texts
        is_ignored = isinstance(self._options.quality, str) and keyword(self._options.quality) == "ignore"
        wanted = {layout.tag_column}
        for channel in layout.channels:
            channel.qualities = [] if is_ignored else channel.qualities
            wanted |= {*channel.time, channel.value, channel.unit, *channel.qualities}
        columns = sorted(column for column in wanted if column is not None)
        usual = Counter(len(row.cells) for row in table.sample).most_common(1)[0][0]
        width = max(len(table.header.cells) or usual, columns[-1] + 1, *(len(row.cells) for row in table.below))
        self._body = read_body(self._grid, table.sample[0].line, width, usual, columns)
        self._read_times()

    @property
    def warnings(self) -> list[str]:
        return [*self._body.warnings, *self._warnings.values()]

    def _warn(self, kind: str, text: str) -> None:
        self._warnings.setdefault(kind, text)

    def _place(self, row: int) -> str:
        return self._grid.place(self._body.lines[row])

    def _read_times(self) -> None:
        """All time columns are read as one, so that each helps to tell day from month."""
        body, header, count = self._body, self._table.header, len(self._body.lines)
        clocks = list(dict.fromkeys(channel.time for channel in self._layout.channels))
        self._texts = {clock: Column(self._stamp_texts(clock)) for clock in clocks}
        rows = (header, *self._table.below)
        zones = {zone_in(" ".join(row.text(column) for row in rows for column in clock)) for clock in clocks}
        if len(zones) > 1:
            raise InputError(f"{self._table.place}: the time columns are in different zones. Export them in one.")
        serials = [column for column, text in enumerate(header.texts) if keyword(text) == "timems"]
        serial = number_in(self._table.sample[0].cell(serials[0])) if serials else None
        # Columns that are alike, as in most tables of pairs, are read once.
        different: list[tuple[int, ...]] = []
        slots = {}
        for clock in clocks:
            if not different or not self._texts[clock].texts.equals(self._texts[different[-1]].texts):
                different.append(clock)
            slots[clock] = len(different) - 1
        stamps = read_times(
            pa.concat_arrays([self._texts[clock].texts for clock in different]),
            lambda cell: self._place(cell % count),
            self._options,
            zones.pop(),
            body.columns[clocks[0][0]].zone,
            (0, serial) if serial else None,
        )
        self.zone, self._slots = stamps.zone, slots
        self._early, self._late = (times.reshape(len(different), count) for times in (stamps.early, stamps.late))
        self._warnings |= {text: text for text in stamps.warnings}

    def _stamp_texts(self, clock: tuple[int, ...]) -> object:
        texts = [self._body.columns[column].as_texts() for column in clock]
        if len(texts) == 1:
            return texts[0]
        days = pc.replace_substring_regex(texts[0], r"[T ]00:00(:00(\.0+)?)?\s*$", "")
        joined = pc.binary_join_element_wise(days, texts[1], pa.scalar(" ", TEXT))
        # A date without its clock is not midnight.
        is_half = pc.and_(pc.match_substring_regex(days, r"\d"), pc.match_substring_regex(texts[1], r"^\s*$"))
        return pc.if_else(
            is_half, pc.binary_join_element_wise(days, pa.scalar("?", TEXT), pa.scalar(" ", TEXT)), joined
        )

    def read(self) -> dict[str, Trace]:
        parts = self._long_parts() if self._layout.tag_column is not None else self._wide_parts()
        if len(set(self._slots.values())) == 1 and len(self._slots) == 1:
            timed = self._body.lines[self._early[0] != NO_TIME]
            if len(uneven := np.intersect1d(timed, self._body.uneven)):
                self._warn(
                    "uneven",
                    f"{self._grid.place(uneven[0])}{_more(len(uneven))} has more or fewer cells than the other rows. "
                    "Check that its values are in their columns.",
                )
        self._settle_marks(parts)
        groups: dict[object, list[_Part]] = {}
        for part in parts:
            self._apply_quality(part)
            self._apply_units(part)
            self._apply_states(part)
            groups.setdefault(part.key, []).append(part)
        ordering = Ordering(self._grid, self._options, self.zone is not None, self._warn)
        traces = {}
        for group in groups.values():
            slot, rows = self._slots[group[0].channel.time], group[0].rows
            values = {part.tag: part.found.values for part in group}
            times, order = ordering(self._early[slot, rows], self._late[slot, rows], self._body.lines[rows], values)
            stamps, places = times.view("datetime64[us]"), np.full(len(rows), -1)
            places[slice(None) if order is None else order] = np.arange(len(times))
            for part in group:
                notes = part.found.notes
                if order is not None:
                    moved = zip(places[list(notes)].tolist(), notes.values(), strict=True)
                    notes = {place: note for place, note in moved if place >= 0}
                traces[part.tag] = Trace(
                    stamps, part.found.values if order is None else part.found.values[order], notes
                )
        return traces

    def _wide_parts(self) -> list[_Part]:
        timed = [(np.flatnonzero(times != NO_TIME), np.flatnonzero(times == NO_TIME)) for times in self._early]
        parts = []
        for channel in self._layout.channels:
            slot = self._slots[channel.time]
            parts.append(self._part(channel.tag, channel, slot, *timed[slot]))
        return parts

    def _long_parts(self) -> list[_Part]:
        channel, column = self._layout.channels[0], self._layout.tag_column or 0
        self.seen, codes = self._body.columns[column].distinct()
        found = [self._names.find(text) for text in self.seen]
        # Where a tag is there as it is spelled, a name in another letter case is taken as the same tag too.
        tags = list(dict.fromkeys(filter(None, found)))
        numbers = {tag: number for number, tag in enumerate(tags)}
        owners = np.array([numbers.get(tag, len(tags)) for tag in found], dtype=np.int32)[codes]
        is_timed = self._early[0] != NO_TIME
        nameless = np.flatnonzero(is_timed & np.array([not text for text in self.seen])[codes])
        if len(nameless):
            self._warn("nameless", f"{self._place(nameless[0])}{_more(len(nameless))} names no tag, and is left out.")
        groups = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners, minlength=len(tags))))
        return [
            self._part(tag, channel, tag, rows[is_timed[rows]], rows[~is_timed[rows]])
            for tag, rows in zip(tags, groups, strict=False)
        ]

    def _part(self, tag: str, channel: Channel, key: object, rows: Ints, untimed: Ints) -> _Part:
        column = self._body.columns[channel.value]
        if len(untimed):
            self._check_untimed(tag, channel, untimed)
        return _Part(
            tag, channel, key, rows, read_values(column if len(rows) == len(self._body.lines) else column.take(rows))
        )

    def _check_untimed(self, tag: str, channel: Channel, rows: Ints) -> None:
        """Rows without a time are titles, totals and blanks; or else a mistake."""
        texts, codes = self._body.columns[channel.value].take(rows).distinct()
        stamps, which = self._texts[channel.time].take(rows).distinct()
        table, is_wide = self._table, self._layout.tag_column is None
        known = {
            row.text(column)
            for row in (table.header, *table.below, *table.above)
            for column in (channel.value, channel.time[0])
        }
        for pair in np.unique(codes.astype(np.int64) * len(stamps) + which).tolist():
            text, stamp = texts[pair // len(stamps)], stamps[pair % len(stamps)]
            if not (text or stamp):
                continue
            place = self._place(rows[np.argmax(codes.astype(np.int64) * len(stamps) + which == pair)])
            is_number = number_in(text) is not None and text != table.header.text(channel.value)
            if is_number and re.search(r"\d", stamp) and not re.match(r"#|//|[^\W\d]{5}", stamp):
                raise InputError(
                    f"{place}: {quoted(stamp)} is not a date and time. Correct it, or give the format, as in "
                    f"{self._options.spell('time_format', '%d.%m.%Y %H:%M')}."
                )
            if is_number:
                self._warn("untimed", f"{place} has numbers but no time. Such rows are left out.")
            elif is_wide and any(
                cell
                and cell not in known
                and (
                    self._names.heading(cell).tag
                    or self._units.suits(cell, tag)
                    or (role_of(stamp) == "time" and cell is text)
                )
                for cell in (text, stamp)
            ):
                raise InputError(f"{place} starts a second table, with other columns or units. Split the file there.")

    def _settle_marks(self, parts: list[_Part]) -> None:
        """Decide for numbers such as 1,234."""
        grid, options = self._grid, self._options
        shown = {mark for part in parts for mark in part.found.shown}
        require_mark(shown, grid.name, options)
        if not shown and any(part.found.doubtful for part in parts):
            cells = (cell for row in self._table.sample for cell in row.cells if isinstance(cell, str))
            numbers = (read_number(cell) for cell in cells if not self._names.find(cell))
            shown = {n.mark for n in numbers if n and n.mark and not n.is_doubtful and not n.unit}
        for part in parts:
            values = part.found.values
            for doubted, cells_ in part.found.doubtful.items():
                evidence = part.found.shown if len(shown) > 1 and part.found.shown else shown
                mark = decimal_mark(doubted, evidence, grid.usual_mark, options)
                if mark not in (None, doubted) and not options.decimal:
                    # One number typed with the other mark must not make all the rest a thousand times larger.
                    others = np.abs(np.delete(values, cells_))
                    others = others[others > 0]
                    if len(others) and np.median(others) < 30 * np.median(np.abs(values[cells_])):
                        mark = None
                if mark is None:
                    row = part.rows[cells_.min()]
                    text = self._body.columns[part.channel.value].text(row)
                    raise doubt(self._place(row), text, values[cells_.min()], options)
                if mark != doubted:
                    values[cells_] = np.round(1000 * values[cells_])

    def _apply_quality(self, part: _Part) -> None:
        for column in part.channel.qualities:
            heading = next(
                (
                    text
                    for row in (*self._table.below, self._table.header)
                    if role_of(text := row.text(column)) == "quality"
                ),
                self._table.header.text(column),
            )
            if column not in self._verdicts:
                marks, codes = self._body.columns[column].distinct()
                system = quality.system_of(self._table.header.texts)
                self._verdicts[column] = marks, quality.verdicts(marks, heading, system, self._options), codes
            marks, verdicts, codes = self._verdicts[column]
            own = codes[part.rows]
            is_unknown = np.array([verdict is None for verdict in verdicts])[own] & ~np.isnan(part.found.values)
            if is_unknown.any():
                first = int(np.argmax(is_unknown))
                error = quality.unknown_mark(self._place(part.rows[first]), marks[own[first]], heading, self._options)
                if column not in self._layout.optional or number_in(marks[own[first]]) is not None:
                    raise error
                self._warn("quality", f"{error} For now it counts as good.")
            bad = np.flatnonzero(np.array([verdict is False for verdict in verdicts])[own])
            notes = [f"{heading or 'quality'} {mark}" for mark in marks]
            part.found.values[bad] = np.nan
            part.found.notes = {
                k: notes[code] for k, code in zip(bad.tolist(), own[bad].tolist(), strict=True)
            } | part.found.notes

    def _apply_units(self, part: _Part) -> None:
        tag, found, units = part.tag, part.found, self._units
        given = units.given(tag)
        if given is not None:
            scales = {units.scale(given, tag, "file_units (--file-unit)")}
        else:
            scales = {units.scale(text, tag, self._grid.place(line)) for line, text in part.channel.units if text}
        if len(scales) > 1:
            raise InputError(f"{self._table.place}: the rows around it give {tag} different units. Keep one.")
        whole = scales.pop() if scales else Conversion()
        own: list[tuple[Ints, Conversion]] = []
        if part.channel.unit is not None and given is None:
            texts, codes = self._body.columns[part.channel.unit].take(part.rows).distinct()
            stated = [
                code for code, text in enumerate(texts) if text and not np.isnan(found.values[codes == code]).all()
            ]
            for code in stated:
                cells = np.flatnonzero(codes == code)
                own.append((cells, units.scale(texts[code], tag, self._place(part.rows[cells[0]]))))
            # A unit that is written once holds for all the rows.
            whole = own[0][1] if len({scale for _, scale in own}) == 1 else whole
        column = self._body.columns[part.channel.value]
        for text, listed in found.units.items():
            cells = np.array(listed, dtype=np.intp)
            if len(cells) and (units.suits(text, tag) or text == units.own(tag)):
                own.append((cells, units.scale(text, tag, self._place(part.rows[cells[0]]))))
            else:
                found.values[cells] = np.nan
                found.notes = (
                    dict(zip(listed, (column.text(row) for row in part.rows[cells]), strict=True)) | found.notes
                )
        if own or whole != Conversion():
            raw, found.values = found.values, found.values * whole.slope + whole.offset
            for cells, scale in own:
                found.values[cells] = raw[cells] * scale.slope + scale.offset

    def _apply_states(self, part: _Part) -> None:
        """A switch may be logged in words. Any other text with digits in it is worth a warning."""
        values, notes = part.found.values, part.found.notes
        texts = set(notes.values())
        if part.tag in self._constants and np.isin(values[~np.isnan(values)], (0, 1)).all():
            for cell in [cell for cell, text in notes.items() if folded(text) in _STATES]:
                values[cell] = _STATES[folded(notes.pop(cell))]
        marks = {mark for marks, _, _ in self._verdicts.values() for mark in marks}
        slips = {text for text in texts if is_mistyped(text) and text.rpartition(" ")[2] not in marks}
        if slips:
            cells = [cell for cell, text in notes.items() if text in slips]
            self._warn(
                f"slip in {part.tag}",
                f"{self._place(part.rows[min(cells)])}{_more(len(cells))}: {part.tag} reads {quoted(notes[min(cells)])}, "
                "which is not a number, and counts as no reading.",
            )


def _more(count: int) -> str:
    return f" (and {count - 1} more)" if count > 1 else ""
