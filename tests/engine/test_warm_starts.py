"""Snapshots that follow one another: the quick steps from the last optimum, and what takes over when they fail."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from support import model_of, tags_of

import eoval
from eoval.solver.nlp import Nlp


@pytest.fixture
def ipopt_runs(monkeypatch):
    runs, run = [], Nlp._run
    monkeypatch.setattr(Nlp, "_run", lambda *given, **named: runs.append(1) or run(*given, **named))
    return runs


def on_parabola(x, y):
    """The abscissa of the point of y = x * x that is nearest to the readings."""
    candidates = np.roots([2, 0, 1 - 2 * y, -x])
    return min(candidates[np.isreal(candidates)].real, key=lambda t: (t - x) ** 2 + (t * t - y) ** 2)


def test_a_similar_snapshot_needs_no_ipopt_and_gets_the_exact_optimum(ipopt_runs):
    validator = eoval.Validator(model_of("x y", "y = x * x"), tags_of(x=10, y=101))
    validator.run()
    ipopt_runs.clear()
    result = validator.run({"X": 11.5, "Y": 120})
    t = on_parabola(11.5, 120)
    assert (result["X"].value, result["X"].sigma) == approx((t, (1 + 4 * t * t) ** -0.5), rel=1e-8)
    assert not ipopt_runs


def test_the_steps_do_not_settle_on_a_maximum():
    """The vertex was the optimum. For readings beyond the centre of curvature, it is the worst point around."""
    validator = eoval.Validator(model_of("x y", "y = x * x"), tags_of(x=0, y=-1))
    assert validator.run()["X"].value == approx(0, abs=1e-8)
    assert validator.run({"X": 0.01, "Y": 2})["X"].value == approx(on_parabola(0.01, 2))


def test_a_step_across_a_bound_is_left_to_ipopt():
    validator = eoval.Validator(model_of("a b c", "a * b = c", a={"lower": 2}), tags_of(a=3, b=4, c=12))
    validator.run()
    result = validator.run({"A": 1.5, "B": 4.2, "C": 6})
    best = minimize_scalar(lambda b: (b - 4.2) ** 2 + (2 * b - 6) ** 2, tol=1e-12).x
    assert (result["A"].value, result["B"].value) == approx((2, best), rel=1e-7)
    assert result.active_bounds == ["a >= 2"]


def test_an_equation_that_has_lost_its_meter_and_its_value_hinders_nothing(ipopt_runs):
    validator = eoval.Validator(model_of("a b c r", "a = b + c", "r = sqrt(c)"), tags_of(a=10, b=6, c=4, r=2))
    validator.run()
    ipopt_runs.clear()
    result = validator.run({"A": 5, "B": 7, "C": -1, "R": None}, cold=True)
    assert (result["C"].value, result["R"].status) == (approx(-4 / 3), "undefined")
    assert len(ipopt_runs) == 1
