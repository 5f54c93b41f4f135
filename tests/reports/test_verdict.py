"""What the verdict says about a fault."""

import math
from dataclasses import replace

import pytest

import eoval
from eoval import Tag
from eoval.reports.verdict import verdict_lines


def header(readings, unit="bar", **options):
    model = eoval.Model()
    model.variable("P", unit)
    return eoval.validate(model, [Tag(f"P{k}", "P", value, 0.02) for k, value in enumerate(readings)], **options)


def verdict(result):
    return " ".join(result.report().split("\n\n")[0].split())


@pytest.mark.parametrize("eliminate", [False, True])
@pytest.mark.parametrize(("value", "unit", "is_asked"), [(4, "bar", True), (3, "bar", False), (4, "kg/s", False)])
def test_a_bias_of_one_atmosphere_asks_for_gauge_or_absolute(eliminate, value, unit, is_asked):
    text = verdict(header([5, 5, value], unit, eliminate=eliminate))
    assert ("P2 is off by about one atmosphere. Is it gauge or absolute?" in text) == is_asked
    assert ("in the model or in a constant" in text) != eliminate


def test_a_close_rival_is_named():
    model = eoval.Model()
    model.variable("x")
    tags = [Tag("A", "x", 10, 1), Tag("B", "x", 0, 1), Tag("C", "x", 2, 4)]
    assert "A fault in B would explain it nearly as well" in verdict(eoval.validate(model, tags, eliminate=True))
    assert "nearly as well" not in verdict(header([5, 5, 3], eliminate=True))


def test_a_bias_that_cannot_be_told_is_not_printed():
    record = header([5, 5, 3], eliminate=True)._record([], is_full=False)
    record = replace(record, faults=[replace(record.faults[0], size=math.nan, sigma=math.nan)])
    assert verdict_lines(record)[1] == "Eliminated P2: the other readings cannot tell its value."


def test_an_absurd_bias_is_left_out():
    model = eoval.Model()
    a, b, c = map(model.variable, "abc")
    model.equation("balance", a, b + 1e-5 * c)
    text = verdict(eoval.validate(model, [Tag("A", "a", 0, 1), Tag("B", "b", 500, 1), Tag("C", "c", 5, 1)]))
    assert "A, B and C are equally suspect" in text
    assert "It would take a bias of about -500 in A or 500 in B." in text
