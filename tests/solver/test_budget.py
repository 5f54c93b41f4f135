"""The record of attempts, a given start, the limits on a run, and Ctrl-C."""

import dataclasses
import itertools
import signal

import casadi as ca
import pytest
from pytest import approx
from simulated.readings import case
from support import model_of, tags_of

import eoval
from eoval.solver import budget


def impossible():
    return eoval.Validator(model_of("a b", "a * a + b * b = -1"), tags_of(a=1, b=2))


@pytest.fixture
def ticking(monkeypatch):
    """A clock that gains a second each time it is read."""
    monkeypatch.setattr(budget, "time", type("Clock", (), {"monotonic": itertools.count().__next__}))


def test_a_dead_flow_meter_takes_few_solves_and_each_is_recorded():
    validator = eoval.Validator(*case("nuclear_plant"))
    without = validator.run({"FI-101": None}, cold=True)
    result = validator.run({"FI-101": 0.01}, eliminate=True, cold=True)
    assert (result.eliminated, result["FI-101"].value) == (["FI-101"], approx(without["FI-101"].value))
    assert [attempt.status for attempt in result.attempts][:2] == ["abandoned", "converged"]
    assert result.objective in [approx(attempt.objective) for attempt in result.attempts]
    assert len(result.attempts) < 8


def test_a_given_start_picks_the_root_and_adds_nothing_to_the_fit(tmp_path):
    model = model_of("q dp", "dp = q * q")
    start = eoval.validate(model, tags_of(q=(-3, 0.1), dp=(9, 0.1)))
    (tmp_path / "start.json").write_text(start.to_json(), "utf-8")
    for given in (start, eoval.load_result(tmp_path / "start.json")):
        result = eoval.validate(model, tags_of(dp=(4, 0.1)), start=given)
        assert (result["q"].value, result["q"].sigma, result.redundancy) == (approx(-2), approx(0.025), 0)
        assert result.attempts[0].start == "the given start"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time_limit": 0}, "above zero"),
        ({"time_limit": "1 s"}, "number of seconds"),
        ({"start": {"a": 1}}, "takes a result"),
        ({"start": eoval.validate(model_of("x"), tags_of(x=1))}, "has no variable"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(eoval.InputError, match=cause):
        impossible().run(**options)


def test_a_run_out_of_time_returns_its_best_and_says_so_or_raises(ticking):
    validator, outcomes = eoval.Validator(*case("cogeneration")), set()
    validator.run({"3_MASSF": 0.33})
    for limit in range(1, 60, 2):
        try:
            result = validator.run({"3_MASSF": 0.33}, eliminate=True, cold=True, time_limit=limit)
        except eoval.SolveError as error:
            assert f"time limit of {limit} s" in str(error) and error.attempts[-1].status == "stopped"
            outcomes.add("raised")
            continue
        is_told = any(f"time limit of {limit} s" in warning for warning in result.warnings)
        assert is_told or (result.eliminated, result.passed) == (["3_MASSF"], True)
        outcomes.add("told" if is_told else "finished")
    assert outcomes == {"raised", "told", "finished"}


def test_the_default_budget_counts_work(monkeypatch):
    monkeypatch.setattr(budget, "TOL", dataclasses.replace(budget.TOL, iterations=5))
    with pytest.raises(eoval.SolveError, match="5 iterations") as caught:
        impossible().run()
    assert sum(attempt.iterations for attempt in caught.value.attempts) == 5


def test_a_long_search_shows_progress(ticking, capsys):
    eoval.Validator(*case("cogeneration")).run({"3_MASSF": 0.4}, eliminate=True)
    assert "Searching" in capsys.readouterr().err


def test_ctrl_c_stops_a_run_even_if_casadi_swallows_it(monkeypatch):
    call = ca.Function.__call__

    def swallowing(function, *given, **named):
        if function.name() == "reconciliation":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                pressed.append(True)
        return call(function, *given, **named)

    pressed, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(ca.Function, "__call__", swallowing)
    try:
        with pytest.raises(KeyboardInterrupt):
            impossible().run()
    finally:
        signal.signal(signal.SIGINT, before)
    assert pressed == [True]


def test_ipopt_accepts_its_options_at_a_corner(monkeypatch):
    """The optimum lies in the rounded corner, where the line search shortens step after step."""
    statuses, stats = [], ca.Function.stats
    monkeypatch.setattr(ca.Function, "stats", lambda own: statuses.append(stats(own)["return_status"]) or stats(own))
    result = eoval.validate(model_of("x y", "y = sqrt(x * x + 1e-10)"), tags_of(x=0.3, y=-1))
    assert (result["X"].value, result.objective) == (approx(0, abs=1e-4), approx(1.09, abs=1e-3))
    assert statuses and "Invalid_Option" not in statuses
