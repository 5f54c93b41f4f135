"""A stated phase holds. A proposed one gives way to clear evidence, and the result says so."""

import CoolProp.CoolProp as CP
import pytest
from pytest import approx

import eoval
from eoval import Tag
from eoval.thermo import Fluid, IdealGas
from eoval.unit_models import Condenser, Flowsheet, Heater

P = 2e5
BOILING = CP.PropsSI("T", "P", P, "Q", 0, "Water")


def h(**state):
    (name, value), *_ = state.items()
    return CP.PropsSI("H", "P", P, name, value, "Water")


def heater(phase, duty, *tags):
    plant = Flowsheet()
    cold = plant.stream(Fluid("Water"), "cold").fix(mass_flow=1, P=P, T=300)
    hot = plant.stream(Fluid("Water"), "hot", phase=phase)
    plant.add(Heater("heater", cold, hot).fix(pressure_drop=0))
    return plant, eoval.validate(plant, [Tag("Q", "heater.duty", duty, 2e3), *tags])


@pytest.mark.parametrize("tags", [[], [Tag("T", "hot.T", BOILING, 1)]], ids=["computed", "measured"])
def test_a_stated_liquid_does_not_boil_and_the_meter_fails_the_test(tags):
    duty = h(Q=0.1) - h(T=300)
    plant, free = heater(None, duty, *tags)
    assert (plant.phases(free)["hot"], free.passed) == ("two-phase", True)
    plant, result = heater("liquid", duty, *tags)
    assert (plant.phases(result)["hot"], result.passed, result.suspects) == ("liquid", False, [("Q",)])
    assert result["Q"].value == approx(h(Q=0) - h(T=300), rel=1e-3)
    assert result.active_bounds == ["hot is liquid"]


@pytest.mark.parametrize(("phase", "state"), [("liquid", {"T": 350}), ("two-phase", {"Q": 0.5}), ("vapor", {"T": 450})])
def test_a_phase_that_the_readings_bear_out_changes_nothing(phase, state):
    result = heater(phase, h(**state) - h(T=300))[1]
    assert (result["hot.h"].value, result["hot.h"].sigma, result.warnings) == (approx(h(**state)), approx(2e3), [])


def test_a_stated_phase_settles_a_reading_close_to_saturation():
    plant = Flowsheet()
    plant.stream(Fluid("Water"), "steam", phase="vapour").fix(mass_flow=1, P=P)
    result = eoval.validate(plant, [Tag("T", "steam.T", BOILING + 0.5, 1)])
    assert (result["steam.h"].value, result.warnings) == (approx(h(T=BOILING + 0.5)), [])


def test_cooling_water_boils_only_by_clear_evidence_and_with_a_warning():
    plant = Flowsheet()
    steam, drain, cold, hot = plant.streams(Fluid("Water"), "steam", "drain", "cold", "hot")
    steam.fix(P="10 bar", vapor_fraction=1), cold.fix(mass_flow=1, P=P, T=300)
    plant.add(Condenser("condenser", (steam, drain), (cold, hot)).fix(pressure_drop=0))
    tags = [Tag("Q", "condenser.duty", h(Q=0.3) - h(T=300), "1%"), Tag("T", "hot.T", BOILING, 1)]
    result = eoval.validate(plant, tags)
    assert result["hot.vapor_fraction"].value == approx(0.3)
    assert any("hot is two-phase" in warning and "usually liquid" in warning for warning in result.warnings)


def test_a_phase_that_cannot_be_is_refused():
    with pytest.raises(eoval.ModelError, match="'gas' is no phase"):
        Flowsheet().stream(Fluid("Water"), "a", phase="gas")
    with pytest.raises(eoval.ModelError, match="cannot be liquid"):
        Flowsheet().stream(IdealGas("N2"), "a", phase="liquid")
