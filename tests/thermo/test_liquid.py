"""Incompressible liquids against closed forms and thermodynamic identities."""

import math
import pickle

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import quad

from eoval.errors import ModelError
from eoval.thermo import Liquid

OIL = Liquid("oil", cp=(800, 2.5, 1e-3), density=(1200, -0.5, -4e-4), T_min=280, T_max=670)


def cp(T):
    return 800 + 2.5 * T + 1e-3 * T**2


def test_constant_properties():
    brine = Liquid("brine", 3500, 1150)
    h = 3500 * 50 + 9e5 / 1150
    assert brine.h_pt(101325 + 9e5, 323.15) == pytest.approx(h)
    state = brine.state(101325 + 9e5, h)
    assert state[:3] == pytest.approx((323.15, 1150, 3500 * math.log(323.15 / 273.15)))
    assert np.isnan(state[3:]).all()


def test_polynomials_are_in_kelvin_with_the_constant_first():
    h = OIL.h_pt(101325, 600.0)
    assert h == pytest.approx(quad(cp, 273.15, 600)[0])
    expected = (600, 1200 - 0.5 * 600 - 4e-4 * 600**2, quad(lambda T: cp(T) / T, 273.15, 600)[0])
    assert OIL.state(101325, h)[:3] == pytest.approx(expected)


def test_dh_is_t_ds_plus_v_dp():
    p = ca.SX.sym("p", 2)
    state = OIL.state(p[0], p[1])
    found = ca.Function("f", [p], [ca.gradient(state.s, p) * state.T, state.density])([5e6, 6e5])
    assert found[0].full().ravel() == pytest.approx([-1 / float(found[1]), 1], rel=1e-12)


def test_isentropic_pump_work():
    h = OIL.h_pt(2e5, 550.0)
    inlet = OIL.state(2e5, h)
    assert OIL.h_ps(12e5, inlet.s) - h == pytest.approx(10e5 / inlet.density, rel=1e-3)


def test_extrapolates_a_little_and_then_gives_nan():
    for T in (260.0, 720.0):
        assert pytest.approx(T) == OIL.state(1e5, OIL.h_pt(1e5, T)).T
    assert np.isnan([OIL.h_pt(1e5, 2000.0), OIL.state(1e5, 1e8).T, OIL.h_ps(1e5, -1e5)]).all()


def test_equality():
    assert len({OIL, pickle.loads(pickle.dumps(OIL))}) == 1
    assert Liquid("oil", 2000, 900) == Liquid("oil", [2000.0], np.array([900.0])) != Liquid("oil", 2100, 900)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cp": -5}, 'cp of Liquid "oil" is -5'),
        ({"density": (900, -2)}, "is -500 at 700 K"),
        ({"cp": "2000"}, "number or a list of coefficients"),
        ({"cp": []}, "number or a list of coefficients"),
        ({"density": math.nan}, "number or a list of coefficients"),
        ({"T_min": 800}, "T_min < T_max"),
        ({"name": 2000}, "needs a name"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ModelError, match=message):
        Liquid(**{"name": "oil", "cp": 2000, "density": 900} | change)
