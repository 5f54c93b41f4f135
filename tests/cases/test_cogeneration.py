"""The VALI example. data/vali.csv holds the results in Heyen's Table 2; data/independent.json is a separate
reduced-space calculation on CoolProp's properties."""

import csv
import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from simulated import cogeneration
from simulated.readings import case, noisy, recovery
from support import ROOT, linear_sigma

import eoval
from eoval.cases.cogeneration.model import build

DATA = Path(__file__).parent / "data"


@cache
def validated(table, eliminate=False):
    return eoval.validate(build(), ROOT / "cases" / "cogeneration" / table, eliminate=eliminate)


def test_agrees_with_vali():
    result = validated("tags.csv")
    assert (result.redundancy, result.passed, result.warnings) == (7, True, [])
    for row in csv.DictReader((DATA / "vali.csv").read_text("utf-8").splitlines()):
        found, sigma = result[row["tag"]], float(row["sigma"])
        assert found.value == approx(float(row["value"]), abs=sigma), row["tag"]
        if row["tag"] not in ("E-1_UGLOB", "E-4_UGLOB"):
            assert found.sigma == approx(sigma, rel=0.03), row["tag"]


@pytest.mark.parametrize("table", ["tags.csv", "tags_gross_error.csv", "tags_pinch_crossed.csv"])
def test_agrees_with_the_independent_calculation(table):
    expected, result = json.loads((DATA / "independent.json").read_text("utf-8"))[table], validated(table)
    assert (result.objective, result.redundancy) == (approx(expected["objective"], rel=1e-3), expected["redundancy"])
    for name, figures in expected["tags"].items():
        if figures["value"] is None:
            assert result[name].status == "undefined"
        else:
            assert result[name].value == approx(figures["value"], abs=0.02 * figures["sigma"] + 1e-9), name
            assert linear_sigma(result, name) == approx(figures["sigma"], rel=0.01, abs=1e-9), name
            # These two exchangers have a pinch within a few sigmas of zero.
            is_widened = result[name].sigma > 1.01 * figures["sigma"] + 1e-9
            assert is_widened == (name in ("E-1_UGLOB", "E-4_UGLOB")), name


def test_the_contributions_to_the_economizers_u_are_those_of_table_3():
    table = {"9_T": 38.74, "206_MASSF": 30.10, "3_MASSF": 13.45, "5_T": 5.09, "201_MASSF": 4.48, "1_MASSF": 2.81}
    table |= {"4_T": 1.57, "202_T": 1.32, "W-3_POWER": 1.30, "2_T": 0.46}
    found = {row.tag: row.contribution for row in validated("tags.csv").sensitivity("E-4_UGLOB")}
    assert {tag: found[tag] for tag in table} == approx(table, abs=2.5)
    assert sum(found.values()) == approx(100)


def test_a_derivative_is_what_a_changed_reading_does():
    validator = eoval.Validator(*case("cogeneration"))
    row = validator.run().sensitivity("8_T")[0]
    reading = validator.run()[row.tag].measured
    up, down = (validator.run({row.tag: reading + step})["8_T"].value for step in (0.01, -0.01))
    assert row.derivative == approx((up - down) / 0.02, rel=0.01)


def test_the_fuel_meter_alone_is_eliminated():
    assert not validated("tags_gross_error.csv").passed
    result = validated("tags_gross_error.csv", eliminate=True)
    assert (result.eliminated, result.passed) == (["3_MASSF"], True)
    assert result["3_MASSF"].value == approx(0.294, abs=5e-4)


def test_a_crossed_pinch_is_explained():
    (warning,) = validated("tags_pinch_crossed.csv").warnings
    assert "E-1_UGLOB" in warning
    assert "temperatures cross" in warning


def test_simulated_snapshots_converge_from_cold_and_hold_the_truth():
    found = recovery("cogeneration", runs=100, seed=1)
    assert found.converged == 100
    assert 0.93 < np.mean(list(found.coverage.values())) < 0.97


@pytest.mark.parametrize(
    ("tag", "reading"), [("4_T", 12.0), ("9_MFCO2", 0.38), ("1_MASSF", 0.1), ("206_MASSF", 2700.0), ("5_T", 1050.0)]
)
def test_a_wild_reading_is_found_though_it_wrecks_the_fit(tag, reading):
    model, tags = case("cogeneration")
    truth = noisy(tags, cogeneration.state(1.0, 25e5, 293.15), None)
    result = eoval.Validator(model, tags).run(truth | {tag: reading}, eliminate=True)
    assert result.eliminated == [tag]
    assert result[tag].value == approx(truth[tag], rel=1e-4)
