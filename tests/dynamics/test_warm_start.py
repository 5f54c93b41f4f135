"""What the extended warm start makes of its past."""

import numpy as np
import pytest

import eoval

TIMES = np.array([0.0, 1, 2, 3, 4.5, 5.5, 6, 7])
SIGMAS = {"FEED": 0.3, "UPPER": 0.5, "LOWER": 0.2}


def cascade(meters=SIGMAS, **options):
    """Two linear tanks in a row."""
    model = eoval.Model()
    (upper, upper_rate), (lower, lower_rate) = model.holdup("upper", guess=10), model.holdup("lower", guess=20)
    model.equation("first", upper_rate, model.variable("feed") - 0.2 * upper)
    model.equation("second", lower_rate, 0.2 * upper - 0.1 * lower)
    model.kpi("stock", upper + lower)
    tags = [eoval.Tag(name, name.lower(), None, sigma) for name, sigma in meters.items()]
    return eoval.ExtendedWarmStart(model, tags, **options)


def results(method, table, times=TIMES):
    method.reset()
    return [method.run(time, dict(zip(SIGMAS, row, strict=True))) for time, row in zip(times, table, strict=True)]


def noisy():
    return np.array([2, 10, 20]) + np.random.default_rng(0).normal(size=(len(TIMES), 3)) * list(SIGMAS.values())


@pytest.mark.parametrize("options", [{"model_error": 0}, {"literal": True}])
def test_sigmas_are_what_all_the_readings_so_far_cause(options):
    """The method is linear here, so moving one reading at a time gives the exact covariance."""
    names = ["upper", "lower", "feed", "upper.rate", "stock"]
    method = cascade(window=4, correlations={("FEED", "UPPER"): 0.4}, **options)
    table = noisy()
    base = results(method, table)[-1]
    moves = []
    for nudge in np.eye(table.size).reshape(-1, *table.shape) * list(SIGMAS.values()):
        moved = results(method, table + nudge)[-1]
        moves.append([moved[name].value - base[name].value for name in names])
    errors = np.kron(np.eye(len(TIMES)), [[1, 0.4, 0], [0.4, 1, 0], [0, 0, 1]])
    covariance = np.transpose(moves) @ errors @ moves
    assert [base[name].sigma for name in names] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)
    assert base.covariance("upper", "lower") == pytest.approx(covariance[0, 1], rel=1e-4)


def test_the_literal_form_puts_the_papers_polynomial_through_the_past():
    """Eq. 5, with the hold-ups as they were reconciled."""
    found = results(cascade(window=4, literal=True), noisy())
    for name in ("upper", "lower"):
        polynomial = np.polyfit(TIMES[-4:] - TIMES[-1], [result[name].value for result in found[-4:]], 3)
        assert found[-1][f"{name}.rate"].value == pytest.approx(polynomial[-2], abs=1e-7)
    assert "t-1:upper" in found[3]
    assert "t-1:upper" not in found[4]


def test_with_a_window_of_two_it_is_a_kalman_filter():
    """Implicit Euler, with the feed's reading as the input and the model error as process noise."""
    table = noisy()
    found = results(cascade(window=2, model_error=0.01), table, np.arange(8.0))
    names = ("upper", "lower")
    x = np.array([found[1][name].value for name in names])
    p = np.array([[found[1].covariance(first, second) for first in names] for second in names])
    advance = np.linalg.inv([[1.2, 0], [-0.2, 1.1]])
    for feed, *levels in table[2:]:
        p = advance @ (p + np.diag((0.01 * x) ** 2 + [0.3**2, 0])) @ advance.T
        x = advance @ (x + np.array([feed, 0]))
        gain = p @ np.linalg.inv(p + np.diag([0.5**2, 0.2**2]))
        x, p = x + gain @ (levels - x), p - gain @ p
    assert [found[-1][name].value for name in names] == pytest.approx(x, rel=1e-7)
    assert [found[-1][name].sigma for name in names] == pytest.approx(np.sqrt(p.diagonal()), rel=1e-6)


def test_a_holdup_that_no_meter_sees_has_no_value_and_costs_the_others_nothing():
    method = cascade({"FEED": 0.3, "UPPER": 0.5}, window=3)
    for time in range(12):
        result = method.run(time, {"FEED": 2, "UPPER": 10})
    assert result["lower"].status == "unobservable"
    assert np.isnan(result["stock"].value)
    assert "t-1:upper" not in result
    assert result["upper"].sigma < 0.4


def test_a_holdup_that_takes_several_samples_to_see_is_found_again():
    """The upper tank has no meter, so only a window can tell its hold-up after an outage."""
    method, both = cascade({"FEED": 0.3, "LOWER": 0.2}, window=4), {"FEED": 2, "LOWER": 20}
    found = [method.run(time, {"FEED": 2} if time < 5 else both) for time in range(12)]
    assert found[4]["upper"].status == "unobservable"
    assert found[-1]["upper"].value == pytest.approx(10)
    assert "t-1:upper" not in found[-1]


def test_a_past_that_is_lost_is_not_made_up():
    model = eoval.Model()
    model.equation("balance", model.holdup("mass", guess=50)[1], model.variable("feed") - model.variable("drain"))
    tags = [eoval.Tag(name.upper(), name, None, 0.1) for name in ("mass", "feed", "drain")]
    method, full = eoval.ExtendedWarmStart(model, tags, window=3), {"MASS": 50, "FEED": 1, "DRAIN": 1}
    found = [method.run(time, {"FEED": 1} if time == 5 else full) for time in range(12)]
    assert [result["mass"].status == "unobservable" for result in found] == [time == 5 for time in range(12)]
    assert found[6]["mass"].sigma == pytest.approx(0.1)
    assert found[-1]["mass"].sigma < 0.09
