"""The integral method, against Bagajewicz and Jiang's own equations."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import block_diag
from simulated import tanks
from support import model_of

import eoval
from eoval import Tag


def run(model, tags, readings, **options):
    options = {"method": "integral", "progress": False} | options
    return eoval.validate_series(model, tags, readings.reset_index(), **options)


def tank(drain=None):
    model = eoval.Model("tank")
    f1, f2 = model.variable("f1"), model.variable("f2")
    v, rate = model.holdup("v")
    model.equation("mass", rate, f1 - f2 - model.leak("leak"))
    if drain:
        model.equation("drain", f2, drain * v)
    return model


TAGS = [Tag("f1", "f1", None, 0.04), Tag("f2", "f2", None, 0.08), Tag("v", "v", None, 3.2)]


def noisy(seconds, seed=0):
    truth = tanks.frame(
        seconds, {"f1": 4.6 + 0.001 * seconds, "f2": 4.5, "v": 99 + 0.1 * seconds + 0.0005 * seconds**2}
    )
    return tanks.noisy(truth, TAGS, np.random.default_rng(seed))


@pytest.mark.parametrize("degree", [0, 3, 8])
def test_without_hold_ups_the_mean_result_is_the_result_of_the_means(degree):
    """Their eq. 33, and eq. 17 and 18 for the steady state."""
    model, sigmas = model_of("a b c d e", "a = b + c", "c = d + e"), np.array([0.04, 0.08, 0.2, 0.16, 0.12])
    tags = [Tag(name, name, None, sigma) for name, sigma in zip("abcde", sigmas, strict=True)]
    seconds = np.arange(60.0)
    b, d, e = 2 + np.sin(seconds / 9), 1 + seconds / 50, np.exp(-seconds / 40)
    truth = tanks.frame(seconds, {"a": b + d + e, "b": b, "c": d + e, "d": d, "e": e})
    readings = tanks.noisy(truth, tags, np.random.default_rng(0))
    C, S = np.array([[1, -1, -1, 0, 0], [0, 0, 1, -1, -1]]), np.diag(sigmas**2)
    expected = (np.eye(5) - S @ C.T @ np.linalg.solve(C @ S @ C.T, C)) @ readings.mean()
    for options in ({"degree": degree, "batch": 60}, {"method": "averages", "period": "1min"}):
        series = run(model, tags, readings, **options)
        assert [series[name]["value"].mean() for name in "abcde"] == approx(expected, abs=1e-10)


def test_it_solves_their_eq_12_in_powers_of_t():
    seconds = np.append(0, np.cumsum(np.random.default_rng(2).uniform(1, 3, 50)).round(3))
    readings, degree = noisy(seconds), 3
    readings.iloc[10:19, 0] = readings.iloc[::3, 2] = np.nan
    powers = np.vander(seconds / 100, degree + 1, increasing=True)
    integrals = powers * seconds[:, None] / np.arange(1, degree + 2)
    # The unknowns are both flows' coefficients and the first hold-up.
    design = np.vstack(
        [block_diag(powers, powers, np.zeros((0, 1))), np.column_stack([integrals, -integrals, seconds**0])]
    )
    sigmas, y = np.repeat([0.04, 0.08, 3.2], 51), readings.to_numpy().T.ravel()
    read = ~np.isnan(y)
    gains = design @ np.linalg.pinv(design[read] / sigmas[read, None])
    series = run(tank(), TAGS, readings, degree=degree, batch=51)
    found = series.values.set_index("tag").loc[["f1", "f2", "v"]]
    assert found["value"].to_numpy() == approx(gains @ (y / sigmas)[read], rel=1e-9)
    assert found["sigma"].to_numpy() == approx(np.linalg.norm(gains, axis=1), rel=1e-8)


def test_a_tank_drains_by_its_own_law():
    seconds = np.arange(60.0)
    truth = tanks.frame(seconds, {"v": 500 * np.exp(-seconds / 40), "f2": 12.5 * np.exp(-seconds / 40)})
    model = tank(drain=1 / 40)
    model.fix("f1", 0.0)
    errors, _ = tanks.scores(run(model, [TAGS[2], Tag("f2", "f2", None, "OFF")], truth[["v"]], batch=60), truth)
    assert errors.abs().max().max() < 1e-3


def test_a_few_readings_count_at_their_own_times_only():
    readings = noisy(np.arange(30.0))[["f1"]]
    readings.iloc[2:, 0] = np.nan
    found = run(tank(), TAGS[:1], readings, batch=30)["f1"]
    assert list(found["status"][1:3]) == ["nonredundant", "unobservable"]
    assert found["value"].to_numpy() == approx(readings["f1"].to_numpy(), nan_ok=True)


def test_a_step_that_no_polynomial_follows_fails_the_test():
    readings = noisy(np.arange(60.0))
    readings.iloc[30:, :2] += 1.0
    series = run(tank(), TAGS, readings, degree=2, batch=60)
    assert series.verdicts == {"failed": 60}
    assert "scatter too far about their curves: f1" in series.snapshots["reason"].iloc[0]


def test_a_bias_is_estimated_and_taken_out():
    model, readings = tank(), noisy(10 * np.arange(60.0))
    tags = [*TAGS, Tag("twin", "f1", None, 0.04)]
    readings["twin"] = noisy(10 * np.arange(60.0), seed=1)["f1"] + 0.2
    series = run(model, tags, readings, degree=2, batch=60, eliminate=True)
    assert set(series["twin"]["status"]) == {"eliminated"} and series.verdicts == {"passed": 60}
    assert series.summary.loc["twin", "bias"] == approx(0.2, abs=0.02)
    assert series.summary.loc["twin", "checked"] == 1
    assert series["f1"]["value"].to_numpy() == approx(4.6 + 0.01 * np.arange(60), abs=0.04)
