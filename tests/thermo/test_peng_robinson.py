"""Peng-Robinson mixtures against CoolProp's cubic backend, and against the conditions of equilibrium."""

import math
import pickle
from functools import cache

import casadi as ca
import numpy as np
import pytest
from CoolProp import CoolProp as CP

from eoval.errors import ModelError
from eoval.thermo import IdealGas, PengRobinson

BAR = 1e5
LIGHT = PengRobinson("Methane", "Ethane", "Propane")
FEED = [0.5, 0.3, 0.2]
_GAS = "Methane", "Nitrogen", "CO2", "Ethane", "Propane", "n-Butane"
_LPG = "Propane", "IsoButane", "n-Butane"
_RECYCLE = "Hydrogen", "Methane", "n-Hexane"
GAS = PengRobinson(*_GAS, kij={("Methane", "CO2"): 0.09, ("Nitrogen", "Methane"): 0.03, ("CO2", "Ethane"): 0.13})
RECYCLE = PengRobinson(*_RECYCLE, kij={("Hydrogen", "n-Hexane"): -0.03, ("Methane", "n-Hexane"): 0.04})
WET = PengRobinson("Methane", "Propane", "Water", kij={("Methane", "Water"): 0.5, ("Propane", "Water"): 0.5})
# Mole fractions, and states in kelvin and bar. The first has two phases.
_GAS_GRID = [0.82, 0.03, 0.02, 0.07, 0.04, 0.02], [(200, 20), (200, 2), (230, 50), (260, 50), (200, 150), (400, 50)]
_LPG_GRID = [0.5, 0.2, 0.3], [(290, 4), (250, 1), (320, 9), (380, 28), (250, 9), (380, 1)]
_RECYCLE_GRID = [0.7, 0.2, 0.1], [(200, 50), (200, 5), (300, 50), (300, 200), (450, 5), (450, 200)]
CASES = {
    "natural gas": (PengRobinson(*_GAS), *_GAS_GRID),
    "natural gas with kij": (GAS, *_GAS_GRID),
    "LPG": (PengRobinson(*_LPG), *_LPG_GRID),
    "LPG with kij": (PengRobinson(*_LPG, kij={("Propane", "n-Butane"): 0.003}), *_LPG_GRID),
    "hydrogen": (PengRobinson(*_RECYCLE), *_RECYCLE_GRID),
    "hydrogen with kij": (RECYCLE, *_RECYCLE_GRID),
}


def oracle(medium, x, inputs=None, *values, phase=None):
    state = CP.AbstractState("PR", "&".join(medium.components))
    state.set_mole_fractions(list(x))
    for (first, second), value in medium.kij.items():
        state.set_binary_interaction_double(*map(medium.components.index, (first, second)), "kij", value)
    if phase is not None:
        state.specify_phase(phase)
    if inputs is not None:
        state.update(inputs, *values)
    return state


def log_fugacities(medium, P, T, x):
    """ln(f/P) on the root of least Gibbs energy, from CoolProp's equation with none of its flash."""
    found = []
    for phase in (CP.iphase_gas, CP.iphase_liquid):
        state = oracle(medium, x, CP.PT_INPUTS, P, T, phase=phase)
        found.append(np.log(x) + np.log([state.fugacity_coefficient(i) for i in range(len(x))]))
    return min(found, key=lambda logs: np.nan_to_num(np.dot(x, logs), nan=math.inf))


def least_tangent_distance(medium, P, T, x):
    """Over a grid of all three-component compositions. Below zero, the phase x is unstable."""
    own = log_fugacities(medium, P, T, x)
    grid = [np.array([i, j, 14 - i - j]) + 0.01 for i in range(15) for j in range(15 - i)]
    return min(np.dot(w, log_fugacities(medium, P, T, w) - own) for w in (w / w.sum() for w in grid))


@pytest.mark.parametrize("case", CASES)
def test_flashes_agree_with_coolprop(case):
    medium, x, states = CASES[case]
    ideal, splits = IdealGas(*medium.components), 0
    for T, P in np.array(states) * [1, BAR]:
        h = medium.h_pt(P, T, x)
        state, split = medium.bulk(P, h, x), medium.split(P, h, x)
        expected = oracle(medium, x, CP.PT_INPUTS, P, T)
        # CoolProp's cubic library has older heat capacities, so each side is taken from its own ideal gas.
        dilute = oracle(medium, x, CP.PT_INPUTS, 1e-3, T, phase=CP.iphase_gas)
        assert abs(state.T - T) < 1e-7
        assert state.density == pytest.approx(expected.rhomass(), rel=1e-7)
        assert h - ideal.h(T, x) == pytest.approx(expected.hmass() - dilute.hmass(), abs=0.05)
        assert state.s - ideal.s(1e-3, T, x) == pytest.approx(expected.smass() - dilute.smass(), abs=1e-3)
        if 0 < expected.Q() < 1:
            splits += 1
            share, y, x_liquid = expected.Q(), expected.mole_fractions_vapor(), expected.mole_fractions_liquid()
            if y[0] < x_liquid[0]:
                # At 200 bar hydrogen has more moles in a litre than the oil does, and CoolProp calls it the liquid.
                assert (medium.components[0], P) == ("Hydrogen", 200 * BAR)
                share, y, x_liquid = 1 - share, x_liquid, y
            assert split.vapor_fraction == pytest.approx(share, abs=1e-7)
            for ours, theirs in ((split.vapor, y), (split.liquid, x_liquid)):
                assert ours.x == pytest.approx(theirs, rel=1e-6)
                assert ours.h == pytest.approx(medium.h_pt(P, T, theirs), abs=0.5)
            vapor_mass = share * oracle(medium, y).molar_mass()
            assert split.vapor_mass_fraction == pytest.approx(vapor_mass / expected.molar_mass(), abs=1e-6)
        else:
            assert split.vapor_fraction in (0, 1)
    assert splits >= 3


@pytest.mark.parametrize("case", CASES)
def test_lines_agree_with_coolprop(case):
    medium, x, states = CASES[case]
    T, P = np.array(states[0]) * [1, BAR]
    # A gas of mostly hydrogen has no bubble point.
    for share in (0.9, 1.0) if "hydrogen" in case else (0.0, 0.4, 1.0):
        assert medium.T_pq(P, share, x) == pytest.approx(oracle(medium, x, CP.PQ_INPUTS, P, share).T(), abs=1e-5)
    for share in (1.0,) if "hydrogen" in case else (0.0, 1.0):
        assert medium.P_tq(T, share, x) == pytest.approx(oracle(medium, x, CP.QT_INPUTS, share, T).p(), rel=1e-6)


def test_enthalpy_and_entropy_differences_agree_with_coolprop():
    x, cold, warm = _GAS_GRID[0], (20 * BAR, 210.0), (90 * BAR, 350.0)
    h = [GAS.h_pt(*point, x) for point in (cold, warm)]
    s = [GAS.bulk(point[0], value, x).s for point, value in zip((cold, warm), h, strict=True)]
    first, second = (oracle(GAS, x, CP.PT_INPUTS, *point) for point in (cold, warm))
    assert h[1] - h[0] == pytest.approx(second.hmass() - first.hmass(), rel=2e-5)
    assert s[1] - s[0] == pytest.approx(second.smass() - first.smass(), abs=0.01)


def test_isentropic_expansion_into_two_phases():
    inlet, outlet = oracle(LIGHT, FEED, CP.PT_INPUTS, 60 * BAR, 310), oracle(LIGHT, FEED)
    h = LIGHT.h_pt(60 * BAR, 310, FEED)
    h_out = LIGHT.h_ps(10 * BAR, LIGHT.bulk(60 * BAR, h, FEED).s, FEED)
    outlet.update(CP.PT_INPUTS, 10 * BAR, LIGHT.bulk(10 * BAR, h_out, FEED).T)
    assert 0.5 < outlet.Q() < 1
    assert outlet.smass() == pytest.approx(inlet.smass(), abs=0.01)
    assert h - h_out == pytest.approx(inlet.hmass() - outlet.hmass(), rel=5e-5)


@pytest.mark.parametrize(("P", "T"), [(80, 285), (83, 290), (82, 296), (78, 300), (86, 290), (70, 305), (60, 233)])
def test_states_near_the_critical_point_are_stable(P, T):
    P *= BAR
    split = LIGHT.split(P, LIGHT.h_pt(P, T, FEED), FEED)
    if 0 < split.vapor_fraction < 1:
        vapor, liquid = (log_fugacities(LIGHT, P, T, phase.x) for phase in (split.vapor, split.liquid))
        assert vapor == pytest.approx(liquid, abs=1e-9)
        assert split.vapor.x[0] > FEED[0] + 1e-3
    assert least_tangent_distance(LIGHT, P, T, split.liquid.x) > -1e-9


def test_dew_points_where_coolprop_finds_none_or_the_retrograde_one():
    """Just inside the line the fugacities are equal, and just outside it no composition has less Gibbs energy."""
    for medium, x, P in ((RECYCLE, [0.7, 0.2, 0.1], 200 * BAR), (LIGHT, [0.8, 0.05, 0.15], 90 * BAR)):
        T = medium.T_dew(P, x)
        split = medium.split(P, medium.h_pt(P, T - 0.03, x), x)
        assert 0.99 < split.vapor_fraction < 1
        vapor, liquid = (log_fugacities(medium, P, T - 0.03, phase.x) for phase in (split.vapor, split.liquid))
        assert vapor == pytest.approx(liquid, abs=1e-9)
        assert least_tangent_distance(medium, P, T + 1, x) > -1e-9


def test_no_line_beyond_the_envelope():
    assert math.isnan(LIGHT.T_dew(100 * BAR, FEED))
    assert math.isnan(LIGHT.P_bubble(350, FEED))
    assert math.isnan(LIGHT.h_pq(10 * BAR, 1.2, FEED))
    assert math.isnan(RECYCLE.T_bubble(50 * BAR, [0.7, 0.2, 0.1]))


def test_bubble_point_of_a_liquid_that_hydrogen_leaves_on_cooling():
    P, T = 100 * BAR, 300.0
    liquid = oracle(RECYCLE, [0.7, 0.01, 0.29], CP.PT_INPUTS, P, T).mole_fractions_liquid()
    h = RECYCLE.h_pt(P, T, liquid)
    colder, on_line, warmer = (RECYCLE.vapor_fraction(P, h + change, liquid) for change in (-1e3, 0, 1e3))
    assert colder > 1e-5 > abs(on_line)
    assert warmer < -1e-5


@pytest.mark.parametrize("x", [[0.9, 0.095, 0.005], [0.5, 0.001, 0.499]])
def test_water_condenses_from_a_gas(x):
    P, T = 60 * BAR, 300.0
    h = WET.h_pt(P, T, x)
    split = WET.split(P, h, x)
    assert abs(WET.bulk(P, h, x).T - T) < 1e-7
    assert split.liquid.x[2] > 0.999
    # The water holds 1e-11 of propane, and fractions are good to 1e-16.
    vapor, liquid = (log_fugacities(WET, P, T, phase.x) for phase in (split.vapor, split.liquid))
    assert vapor == pytest.approx(liquid, abs=1e-4)
    assert not WET.has_second_liquid(P, h, x)


def test_a_second_liquid_is_detected():
    P, T, x = 20 * BAR, 290.0, [0.3, 0.65, 0.05]
    h = WET.h_pt(P, T, x)
    assert least_tangent_distance(WET, P, T, WET.split(P, h, x).vapor.x) < -1e-3
    assert WET.has_second_liquid(P, h, x)


@pytest.mark.parametrize("trace", [0.0, -1e-12, 1e-12])
@pytest.mark.parametrize("T", [180.0, 250.0, 330.0])
def test_an_absent_component_changes_nothing(trace, T):
    binary, P, x = PengRobinson("Methane", "Propane"), 30 * BAR, [0.4, trace, 0.6]
    expected, dilute = (
        oracle(binary, [0.4, 0.6], CP.PT_INPUTS, P, T),
        oracle(binary, [0.4, 0.6], CP.PT_INPUTS, 1e-3, T, phase=CP.iphase_gas),
    )
    h = LIGHT.h_pt(P, T, x)
    state, split = LIGHT.state(P, h, x), LIGHT.split(P, h, x)
    ideal = IdealGas("Methane", "Propane").s(1e-3, T, [0.4, 0.6])
    assert state.s - ideal == pytest.approx(expected.smass() - dilute.smass(), abs=1e-3)
    assert state.density == pytest.approx(expected.rhomass(), rel=1e-7)
    assert abs(split.vapor.x[1]) + abs(split.liquid.x[1]) < 1e-11
    if T == 250:
        assert state.vapor_fraction == pytest.approx(expected.Q(), abs=1e-7)
    assert all(np.isfinite(part.full()).all() for part in derivatives_of("h")([P, h, *x]))


def test_an_absent_heavy_component_leaves_the_dew_point_and_its_slopes_moderate():
    x, P = ca.SX.sym("x", 3), 2 * BAR
    T = RECYCLE.T_dew(P, x)
    value, slopes = ca.Function("dew", [x], [T, ca.gradient(T, x)])([0.1, 0.9, 1e-12])
    expected = oracle(PengRobinson("Hydrogen", "Methane"), [0.1, 0.9], CP.PQ_INPUTS, P, 1).T()
    assert float(value) == pytest.approx(expected, abs=1e-5)
    assert np.abs(slopes.full()).max() < 1e6


@pytest.mark.parametrize("impurity", [0.0, 1e-9, 1e-6])
@pytest.mark.parametrize("P", [0.01 * BAR, 10 * BAR, 42 * BAR])
def test_one_component_boils_at_one_temperature(impurity, P):
    x = [0.0, impurity, 1 - impurity]
    liquid, vapor = (oracle(PengRobinson("Propane"), [1.0], CP.PQ_INPUTS, P, share) for share in (0, 1))
    h_liquid, latent_heat = LIGHT.h_pq(P, 0, x), vapor.hmass() - liquid.hmass()
    for share in (0.0, 0.01, 0.5, 0.99, 1.0):
        state = LIGHT.state(P, h_liquid + share * latent_heat, x)
        assert abs(state.T - liquid.T()) < 5e-3
        assert state.vapor_fraction == pytest.approx(share, abs=2e-4)


def test_close_boiling_mixture():
    medium, x, P = CASES["LPG"][0], [0.0, 0.01, 0.99], 5 * BAR
    binary = PengRobinson("IsoButane", "n-Butane")
    ends = [oracle(binary, x[1:], CP.PQ_INPUTS, P, share) for share in (0, 0.3, 1)]
    assert ends[2].T() - ends[0].T() < 0.1
    h = medium.h_pq(P, 0, x) + ends[1].hmass() - ends[0].hmass()
    assert abs(medium.bulk(P, h, x).T - ends[1].T()) < 1e-5
    assert medium.split(P, h, x).vapor_fraction == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize("end", [0, 1])
def test_vapor_fraction_goes_on_smoothly(end):
    P = 30 * BAR
    h = LIGHT.h_pq(P, end, FEED)
    below, above = (LIGHT.vapor_fraction(P, h + change, FEED) - end for change in (-1, 1))
    assert above > 0
    assert above == pytest.approx(-below, rel=1e-3)


def test_vapor_fraction_rises_along_an_isobar_and_tells_dense_phases_apart():
    along = [LIGHT.vapor_fraction(30 * BAR, LIGHT.h_pt(30 * BAR, T, FEED), FEED) for T in range(80, 1300, 20)]
    assert along[0] < 0
    assert (np.diff(along) > 0).all()
    cold, hot = (LIGHT.vapor_fraction(200 * BAR, LIGHT.h_pt(200 * BAR, T, FEED), FEED) for T in (230, 400))
    assert cold < 0
    assert hot > 1


@pytest.mark.parametrize("end", [0, 1])
def test_the_corner_at_the_boundary_is_rounded_off_by_little(end):
    P = 30 * BAR
    line = oracle(LIGHT, FEED, CP.PQ_INPUTS, P, end)
    for inside in np.geomspace(3e-6, 3e-4, 9):
        exact = oracle(LIGHT, FEED, CP.PQ_INPUTS, P, abs(end - inside))
        h = LIGHT.h_pq(P, end, FEED) + exact.hmass() - line.hmass()
        split = LIGHT.split(P, h, FEED)
        assert abs(LIGHT.bulk(P, h, FEED).T - exact.T()) < 2e-3
        assert split.vapor_fraction == pytest.approx(exact.Q(), abs=1e-5)
        share = split.vapor_mass_fraction
        assert share * split.vapor.h + (1 - share) * split.liquid.h == pytest.approx(h, rel=1e-13)
        assert not LIGHT.has_second_liquid(P, h, FEED)
    h = LIGHT.h_pq(P, end, FEED)
    below, above = (derivatives_of("h")([P, h + change, *FEED])[1].full()[[0, 4], 1] for change in (-0.01, 0.01))
    assert below == pytest.approx(above, rel=0.01, abs=1e-8)


def test_a_trace_that_condenses_is_not_rounded_away():
    """Twenty parts in a million of water, far less than the share that is rounded off."""
    P, T, x = 60 * BAR, 240.0, [0.99, 0.00998, 2e-5]
    split = WET.split(P, WET.h_pt(P, T, x), x)
    vapor, liquid = (log_fugacities(WET, P, T, phase.x)[2] for phase in (split.vapor, split.liquid))
    assert (vapor, 0.99998 < split.vapor_fraction < 1) == (pytest.approx(liquid, abs=1e-6), True)


@pytest.mark.parametrize(("x", "end"), [(FEED, 0), (FEED, 1), ([0.0, 0.0, 1.0], 1)])
def test_an_absent_phase_fades_without_a_jump(x, end):
    P = 30 * BAR
    offsets = (2 * end - 1) * np.concatenate([[-0.01], np.geomspace(0.01, 3e4, 300)])
    splits = [LIGHT.split(P, h, x) for h in LIGHT.h_pq(P, end, x) + offsets]
    absent = np.array([[*phase.x, phase.h] for phase in (split.liquid if end else split.vapor for split in splits)])
    changes, spans = np.abs(np.diff(absent, axis=0)), np.ptp(absent, axis=0) + 1e-12
    assert (changes[0] < 1e-4 * spans).all()
    assert (changes < 0.1 * spans).all()
    assert absent[-1, :3] == pytest.approx(x)


def _of_enthalpy(P, h, x):
    split = LIGHT.split(P, h, x)
    return [*LIGHT.state(P, h, x), split.vapor_mass_fraction, *split.vapor.x, split.vapor.h, split.liquid.h]


_PROPERTIES = {
    "h": _of_enthalpy,
    "T": lambda P, T, x: [LIGHT.h_pt(P, T, x)],
    "s": lambda P, s, x: [LIGHT.h_ps(P, s, x)],
    "P line": lambda P, share, x: [LIGHT.T_pq(P, share, x), LIGHT.h_pq(P, share, x)],
    "T line": lambda T, share, x: [LIGHT.P_tq(T, share, x)],
}


@cache
def derivatives_of(name):
    p = ca.SX.sym("p", 5)
    values = ca.vertcat(*_PROPERTIES[name](p[0], p[1], p[2:]))
    first = ca.jacobian(values, p)
    return ca.Function("derivatives", [p], [values, first, ca.jacobian(ca.vec(first), p)])


def assert_derivatives(function, point, step=1e-6):
    point = np.array(point)
    values, first, second = (part.full() for part in function(point))
    assert np.isfinite(values).all()
    for k, change in enumerate(np.diag(step * point)):
        up, down = ([part.full() for part in function(point + sign * change)] for sign in (1, -1))
        # Each entry is for a relative change of the arguments, and is judged against the largest of its output.
        slopes, curvatures = first * point, second[:, k].reshape(5, -1).T * point * point[k]
        floor = 1e-8 * np.abs(values) + 1e-12
        misfit = (up[0] - down[0]) / (2 * step) - slopes[:, k : k + 1]
        assert (np.abs(misfit) <= 1e-5 * np.abs(slopes).max(axis=1, keepdims=True) + floor).all()
        misfit = (up[1] - down[1]) * point / (2 * step) - curvatures
        assert (np.abs(misfit) <= 1e-4 * np.abs(curvatures).max(axis=1, keepdims=True) + 10 * floor).all()


@pytest.mark.parametrize("given", ["h", "T", "s"])
@pytest.mark.parametrize(("P", "T"), [(30, 150), (30, 240), (30, 350), (80, 285), (200, 300)])
def test_flash_derivatives_match_central_differences(given, P, T):
    h = LIGHT.h_pt(P * BAR, T, FEED)
    value = {"h": h, "T": T, "s": LIGHT.bulk(P * BAR, h, FEED).s}[given]
    assert_derivatives(derivatives_of(given), [P * BAR, value, *FEED])


def test_derivatives_of_lines_and_of_a_fading_phase_match_central_differences():
    assert_derivatives(derivatives_of("P line"), [30 * BAR, 0.7, *FEED])
    assert_derivatives(derivatives_of("T line"), [240, 0.2, *FEED])
    P = 30 * BAR
    h = LIGHT.h_pq(P, 0, FEED) - 200
    assert FEED[0] + 0.05 < LIGHT.split(P, h, FEED).vapor.x[0]
    assert_derivatives(derivatives_of("h"), [P, h, *FEED], step=1e-8)


def test_slope_in_an_absent_component_is_that_of_adding_it():
    P, function = 30 * BAR, derivatives_of("T")
    value, slopes, _ = function([P, 250, 0.4, 0.0, 0.6])
    for amount in (1e-6, -1e-6):
        assert float(function([P, 250, 0.4, amount, 0.6])[0] - value) / amount == pytest.approx(float(slopes[3]), 1e-4)


def test_failure_is_a_quiet_nan(capfd):
    for P, h in ((-1.0, -3e6), (0.0, -3e6), (BAR, 1e9), (BAR, -1e9), (math.nan, -3e6), (BAR, math.inf)):
        assert np.isnan([*LIGHT.state(P, h, FEED), LIGHT.split(P, h, FEED).vapor.h]).all()
    assert np.isnan([LIGHT.h_pt(BAR, -5, FEED), LIGHT.h_pt(BAR, 300, [math.nan, 1, 1]), LIGHT.T_dew(-1, FEED)]).all()
    assert capfd.readouterr() == ("", "")


def test_identity_includes_the_binary_parameters():
    first = PengRobinson("CH4", "CO2", kij={("CH4", "CO2"): 0.1})
    same = PengRobinson("CH4", "CO2", kij={("CarbonDioxide", "Methane"): 0.1})
    assert len({first, same, pickle.loads(pickle.dumps(first))}) == 1
    assert first != PengRobinson("CH4", "CO2") == PengRobinson("CH4", "CO2", kij={("CH4", "CO2"): 0})
    assert first.name != PengRobinson("CH4", "CO2").name
    assert LIGHT.molar_mass(FEED) == pytest.approx(oracle(LIGHT, FEED).molar_mass())


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: PengRobinson(), "at least one component"),
        (lambda: PengRobinson("CH4", "Methane"), "both Methane"),
        (lambda: PengRobinson("CH4", "Air"), '"Air" is a blend'),
        (lambda: PengRobinson("CH4", "Etane"), 'Did you mean "Ethane"'),
        (lambda: PengRobinson("CH4", "CO2", kij=0.1), "pairs of components"),
        (lambda: PengRobinson("CH4", "CO2", kij={"CH4-CO2": 0.1}), "the key 'CH4-CO2'"),
        (lambda: PengRobinson("CH4", "CO2", kij={("CH4", "N2"): 0.1}), 'kij names "N2"'),
        (lambda: PengRobinson("CH4", "CO2", kij={("CH4", "CH4"): 0.1}), "with itself"),
        (lambda: PengRobinson("CH4", "CO2", kij={("CH4", "CO2"): math.nan}), "between -1 and 1"),
        (lambda: PengRobinson("CH4", "CO2", kij={("CH4", "CO2"): 0.1, ("CO2", "CH4"): 0.2}), "given twice"),
        (lambda: LIGHT.h_pt(BAR, 300, [0.5, 0.5]), "needs 3 mole fractions"),
        (lambda: LIGHT.h_pt(BAR, 300, {"Methane": 1.0}), "go in a list"),
        (lambda: LIGHT.h_pt(BAR, 300, [0.6, 0.6, -0.2]), "Propane is -0.2"),
        (lambda: LIGHT.h_pt(BAR, 300, [0, 0, 0]), "all zero"),
    ],
)
def test_bad_input_is_named(mistake, message):
    with pytest.raises(ModelError, match=message):
        mistake()
