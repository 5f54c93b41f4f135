"""A series as a short text."""

import math

from eoval.reports.layout import document, figure, paragraph, section, table
from eoval.series.periods import iso
from eoval.series.records import Header
from eoval.series.summary import Totals

_SHOWN = 10
_VERDICTS = {
    "passed": "passed",
    "failed": "failed the global test",
    "untested": "had no redundancy to test",
    "unsolved": "had no solution",
    "no data": "had no data",
}
_LEGEND = (
    "Bias is the reading less what the other meters say, as if this meter alone were wrong, so a bad meter lends "
    "its neighbours some. It is blank where they hardly check it. Suspected counts the snapshots in which no test "
    "could clearly tell it from another."
)


def series_report(header: Header, totals: Totals) -> str:
    count, zone = totals.verdicts.total(), header.zone
    verdicts = ", ".join(f"{totals.verdicts[key]} {text}" for key, text in _VERDICTS.items() if totals.verdicts[key])
    span = f"from {iso(totals.first, zone)} to {iso(totals.last, zone)}"
    opening = f"{header.about['model']}: {count} snapshot{'s' * (count > 1)} {span}: {verdicts}."
    if totals.unsteady:
        opening += f" Not steady, and left out of biases and blame: {totals.unsteady}."
    if totals.warned:
        opening += f" With warnings, whatever the verdict: {totals.warned}."
    warnings = [paragraph(f"{iso(time, zone)}: {text}") for time, text in totals.warnings]
    failures = [paragraph(f"{iso(time, zone)}: {reason}") for time, reason in totals.failures]
    counts, figures = ("readings", "missing", "blamed", "suspected"), ("bias", "drift", "drift_sigma", "severity")
    rows = [
        [row["tag"], row["unit"], *(str(row[name]) for name in counts)]
        + [figure(math.nan if row[name] is None else row[name]) for name in figures]
        for row in totals.instruments.slice(0, _SHOWN).to_pylist()
    ]
    heading = ["<Tag", "<Unit", *map(str.capitalize, counts), "Bias", "Drift/day", "+/-", "Severity"]
    title = f"The worst {_SHOWN} of {len(totals.instruments)} instruments"
    return document(
        [
            paragraph(opening),
            section("First snapshots without a solution", failures),
            section("First snapshots with warnings", warnings),
            section(
                title if len(totals.instruments) > _SHOWN else "Instruments, worst first",
                [table(heading, rows), paragraph(_LEGEND)] if rows else [],
            ),
        ]
    )
