"""The hydrogen and nuclear plants, against true states worked out on CoolProp alone."""

import importlib
import re

import numpy as np
import pytest
from pytest import approx
from simulated import nuclear_plant
from simulated.readings import case, noisy, recovery
from support import ROOT

import eoval

CASES = ["hydrogen_plant", "nuclear_plant"]


@pytest.mark.parametrize("load", [0.5, 1.05])
@pytest.mark.parametrize("name", CASES)
def test_exact_readings_give_the_true_state(name, load):
    (model, tags), truth = case(name), importlib.import_module(f"simulated.{name}").state(load)
    result = eoval.Validator(model, tags).run(noisy(tags, truth, None))
    assert (result.objective < 1e-4, result.warnings, result.structure.advice) == (True, [], [])
    # These are small differences of large numbers, which test_simulated_plants.py compares with their sigmas.
    truth = {variable: value for variable, value in truth.items() if not re.search(r"approach\[|loss_", variable)}
    assert {variable: result[variable].value for variable in truth} == approx(truth, rel=5e-5)


@pytest.mark.parametrize("name", CASES)
def test_noisy_snapshots_converge_from_cold_and_hold_the_truth(name):
    found = recovery(name, runs=40, seed=1)
    assert found.converged == 40
    assert 0.92 < np.mean(list(found.coverage.values())) < 0.98


def test_validation_narrows_the_steam_to_carbon_ratio():
    model, tags = case("hydrogen_plant")
    raw = eoval.validate(model, [tag for tag in tags if tag.name in ("FI-101", "FI-102", "AI-101", "AI-102")])
    raw, validated = raw["steam_to_carbon"], eoval.validate(model, tags)["steam_to_carbon"]
    assert raw.sigma / raw.value == approx(np.hypot(0.08, 0.13), rel=1e-3)
    assert validated.value == approx(3, abs=2 * validated.sigma)
    assert 1.96 * validated.sigma < 0.01 * validated.value


def test_the_feedwater_meter_that_reads_high_is_found():
    model, _ = case("nuclear_plant")
    result = eoval.validate(model, ROOT / "cases" / "nuclear_plant" / "tags_gross_error.csv", eliminate=True)
    power = result["reactor_power"]
    assert result.eliminated == ["FI-101"]
    assert power.value == approx(nuclear_plant.state()["reactor_power"], abs=1.96 * power.sigma)
