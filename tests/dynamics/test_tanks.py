"""Tanks, the means of periods with artificial flows, the Kalman filter, and what all the methods share."""

import shlex

import numpy as np
import pandas as pd
import pytest
import tanks as benchmark
from pytest import approx
from simulated import tanks
from simulated.readings import case
from support import model_of

import eoval
from eoval import Tag
from eoval.cli import main
from eoval.thermo import Liquid
from eoval.unit_models import Components, Flowsheet, Tank, TankGroup

METHODS = {
    "integral": {"method": "integral", "degree": 3, "batch": 40},
    "wavelets": {"method": "wavelets", "level": 3, "batch": 40, "window": 9},
    "kalman": {"method": "kalman", "batch": 40},
}
every_method = pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)


def one_tank(**options):
    plant = Flowsheet("one_tank")
    plant.add(Tank("tank", *plant.streams(Components(), "f1", "f2"), **options))
    return plant


def meters(*names):
    known = {"F1": ("f1.mass_flow", 0.04), "F2": ("f2.mass_flow", 0.08), "W": ("tank.mass", 3.2)}
    return [Tag(name, known[name][0], None, known[name][1] if name in names else "OFF") for name in known]


def ramp(seconds):
    """Exact for all the methods: the flows are straight lines."""
    columns = {"F1": 5 + 0.002 * seconds, "F2": 4.5 - 0.001 * seconds, "W": 900 + 0.5 * seconds + 0.0015 * seconds**2}
    return tanks.frame(seconds, columns)


def run(model, tags, readings, **options):
    return eoval.validate_series(model, tags, readings.reset_index(), progress=False, **options)


def test_bagajewicz_and_jiangs_table_3():
    tags = [
        Tag("f1", "f1.mass_flow", 4.6679, 0.04 / 51**0.5),
        Tag("f2", "f2.mass_flow", 4.6595, 0.08 / 51**0.5),
        Tag("fv", "tank.mass.rate", -0.0571, 3.2 * 2**0.5 / 50**0.5),
    ]
    result = eoval.validate(one_tank(), tags)
    assert [round(result[tag.name].value, 4) for tag in tags] == [4.6679, 4.6595, 0.0084]


def test_a_tank_fills_while_its_outlet_is_closed():
    tags = [Tag("in", "f1.mass_flow", 2.0, 0.1), Tag("gain", "tank.mass.rate", 2.2, 0.1)]
    assert eoval.validate(one_tank(), tags, off=["f2"])["in"].value == approx(2.1)


def test_a_tank_mixes_what_enters_with_what_it_holds():
    plant = Flowsheet()
    plant.add(Tank("tank", *plant.streams(Components("salt", "water"), "a", "b")))
    given = {"a.mass_flow": 2, "a.w[salt]": 0.3, "b.w[salt]": 0.1, "tank.mass": 100, "b.mass_flow": 1.5}
    tags = [Tag(name, name, value, "CST") for name, value in given.items()]
    result = eoval.validate(plant, [*tags, *(Tag(n, n, None, 1.0) for n in ("tank.mass.rate", "tank.w[salt].rate"))])
    assert (result["tank.mass.rate"].value, result["tank.w[salt].rate"].value) == approx((0.5, 2 * 0.2 / 100))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda a: Tank("t", None, []), "at least one inlet or outlet"),
        (lambda a: Tank("t", a, None, area=2), "needs a density too"),
        (lambda a: Tank("t", a, None, density="heavy"), "density as a number"),
        (lambda a: TankGroup("t", a, None, tanks="T1"), "distinct names"),
    ],
)
def test_wrong_tanks_are_refused(build, message):
    with pytest.raises(eoval.ModelError, match=message):
        build(Flowsheet().stream(Components(), "a"))


@pytest.mark.parametrize("systematic", [False, True])
def test_averages_are_the_papers_eq_7(systematic):
    truth = ramp(60.0 * np.arange(61))
    readings = truth.assign(W=truth["W"] + np.linspace(0, 90, 61))
    series = run(one_tank(), meters("F1", "F2", "W"), readings, method="averages", period="1h", systematic=systematic)
    last, shrink = (60, 1) if systematic else (59, 60)
    y = [*readings[["F1", "F2"]][:60].mean(), (readings["W"].iloc[last] - readings["W"].iloc[0]) / (60 * last)]
    R, D = np.diag([0.04**2 / shrink, 0.08**2 / shrink, 2 * (3.2 / 60 / last) ** 2]), np.array([[1.0, -1, -1]])
    P = np.eye(3) - R @ D.T @ D / (D @ R @ D.T)
    found = pd.concat([series[name][:1] for name in ("F1", "F2", "W.rate")])
    assert found["value"].to_numpy() == approx(P @ y, rel=1e-9)
    assert found["sigma"].to_numpy() == approx(np.diag(P @ R) ** 0.5, rel=1e-9)


def test_averages_follow_a_level_through_the_users_own_equations():
    model = eoval.Model()
    feed, level, area = model.variable("feed", "m3/s"), model.variable("level", "m"), model.variable("area", "m2")
    volume, rate = model.holdup("volume", "m3")
    model.equation("balance", rate, feed)
    model.equation("shape", volume, area * level)
    tags = [Tag("LI", "level", None, 1.0, "cm"), Tag("A", "area", 4.0, "CST"), Tag("FI", "feed", None, "OFF")]
    series = run(model, tags, tanks.frame(np.array([0.0, 3600]), {"LI": [100, 190]}), method="averages", period="1h")
    assert tuple(series["FI"].iloc[0][["value", "sigma"]]) == approx((4 * 0.9 / 3600, 4 * 0.01 * 2**0.5 / 3600))


def test_a_hold_up_without_a_meter_is_not_taken_as_steady():
    series = run(one_tank(), meters("F1", "F2"), ramp(np.arange(60.0)), method="averages", period="1min")
    assert series["tank.mass.rate"]["value"].iloc[0] == approx(0.5 + 0.003 * 29.5)
    assert series.verdicts == {"untested": 1}


def test_a_level_that_misses_the_end_of_a_period_gives_no_artificial_flow():
    readings = ramp(np.arange(120.0))
    readings.loc[readings.index[40:60], "W"] = np.nan
    series = run(
        one_tank(),
        meters("F1", "F2", "W"),
        readings[:59].combine_first(readings[61:]),
        method="averages",
        period="1min",
    )
    assert list(series["W.rate"]["status"]) == ["observable", "redundant"]
    assert "do not reach from start to end" in series.warnings[-1]


def test_averages_take_a_nonlinear_model():
    plant = Flowsheet()
    a, b = plant.streams(Liquid("oil", cp=2000.0, density=800.0), "a", "b")
    plant.add(Tank("tank", a.fix(P=1e5), b.fix(P=1e5), density=800, area=2))
    tags = [
        Tag("F", "a.mass_flow", None, 0.1),
        Tag("L", "tank.level", None, 0.01),
        Tag("out", "b.mass_flow", None, "OFF"),
    ]
    readings = tanks.frame(np.array([0.0, 3600]), {"F": [2, np.nan], "L": [1, 1.9], "T": [300, np.nan]})
    series = run(plant, [*tags, Tag("T", "a.T", None, 1.0)], readings, method="averages", period="1h")
    assert list(series["out"]["value"]) == approx([2 - 1600 * 0.9 / 3600])


def test_the_kalman_filter_is_the_textbooks():
    """With a drift, the state is the mass and the two flows, which walk at random."""
    seconds = np.cumsum(np.random.default_rng(0).uniform(5, 15, 30)).round(3)
    readings = tanks.noisy(ramp(seconds), meters("F1", "F2", "W"), np.random.default_rng(1))
    series = run(one_tank(), meters("F1", "F2", "W"), readings, method="kalman", drift=0.5)
    R = np.diag([0.04, 0.08, 3.2]) ** 2
    x, P = readings.iloc[0].to_numpy(), R
    for y, step in zip(readings.to_numpy()[1:], np.diff(seconds), strict=True):
        A, G = np.array([[1, 0, 0], [0, 1, 0], [step, -step, 1]]), np.array([[1, 0], [0, 1], [step / 2, -step / 2]])
        x, P = A @ x, A @ P @ A.T + G @ R[:2, :2] @ G.T * 0.5**2 * step / np.median(np.diff(seconds))
        objective, K = (y - x) @ np.linalg.solve(P + R, y - x), P @ np.linalg.inv(P + R)
        x, P = x + K @ (y - x), P - K @ P
    last = series.values.groupby("tag").last().loc[["F1", "F2", "W"]]
    assert last["value"].to_numpy() == approx(x, rel=1e-9)
    assert last["sigma"].to_numpy() == approx(np.diag(P) ** 0.5, rel=1e-9)
    assert (last["objective"].iloc[0], last["redundancy"].iloc[0]) == approx((objective, 3))


@every_method
def test_exact_readings_at_uneven_times_with_gaps_come_back(options):
    truth = ramp(np.cumsum(np.random.default_rng(0).uniform(5, 15, 50)).round(3))
    readings = truth.copy()
    readings.iloc[[7, 20, 21], 2] = readings.iloc[30:32, 0] = np.nan
    series = run(one_tank(), meters("F1", "F2", "W"), readings, **options)
    errors, sigmas = tanks.scores(series, truth)
    assert (errors / sigmas).abs().max().max() < 1e-6
    assert errors["W"].notna().all() and errors["F1"].isna().sum() <= 2 * (options["method"] == "kalman")
    assert list(series["W"]["status"][6:8]) == ["redundant", "observable"]


@every_method
def test_the_level_gives_an_unmeasured_flow(options):
    truth = ramp(10.0 * np.arange(40))
    found = run(one_tank(), meters("F1", "W"), truth[["F1", "W"]], **options)["F2"]
    if options["method"] == "kalman":
        # The trapezoidal rule gives the sum of two successive flows, and never either.
        assert set(found["status"]) == {"unobservable"}
    else:
        assert found["value"].to_numpy() == approx(truth["F2"].to_numpy())


@every_method
def test_an_unmeasured_hold_up_has_a_rate_but_no_value(options):
    truth = ramp(10.0 * np.arange(40))
    series = run(one_tank(), meters("F1", "F2"), truth[["F1", "F2"]], **options)
    assert set(series["W"]["status"]) == {"unobservable"} and series["W"]["value"].isna().all()
    assert series["tank.mass.rate"]["value"].to_numpy() == approx((truth["F1"] - truth["F2"]).to_numpy())


@every_method
def test_nothing_is_carried_across_a_break_or_a_switch(options):
    truth = ramp(np.concatenate([np.arange(15.0), 500 + np.arange(25.0)])).assign(open=[1] * 30 + [0] * 10)
    truth.iloc[15:, 2] += 300
    since = np.arange(10.0)
    truth.iloc[30:, 1], truth.iloc[30:, 2] = 0.0, 2000 + truth["F1"].iloc[30] * since + 0.001 * since**2
    series = run(
        one_tank(), [*meters("F1", "F2", "W"), Tag("open", "f2.open", None, "CST")], truth, frozen="off", **options
    )
    assert tanks.scores(series, truth)[0].abs().max().max() < 1e-7
    assert list(series["F2"]["status"][29:31]) == ["redundant", "constant"]
    assert set(series.verdicts) <= {"passed", "untested"}


@every_method
def test_a_kpi_and_a_tags_own_unit_get_their_sigmas(options):
    model = one_tank(density=800, area=2)
    model.kpi("square", model["f1.mass_flow"] ** 2)
    tags = [*meters("F1", "F2"), Tag("L", "tank.level", None, 0.2, "cm")]
    truth = ramp(10.0 * np.arange(40))
    series = run(model, tags, truth.assign(L=truth["W"] / 16).drop(columns="W"), **options)
    assert series["W"]["value"].to_numpy() == approx(truth["W"].to_numpy())
    assert series["W"]["sigma"].to_numpy() == approx(16 * series["L"]["sigma"].to_numpy())
    assert series["square"]["sigma"].to_numpy() == approx((2 * truth["F1"] * series["F1"]["sigma"]).to_numpy())


@every_method
def test_a_run_that_is_extended_equals_one_made_at_once(options, tmp_path):
    tags = meters("F1", "F2", "W")
    readings = tanks.noisy(ramp(10.0 * np.arange(90)), tags, np.random.default_rng(0))
    run(one_tank(), tags, readings[:51], out=tmp_path / "out.parquet", **options)
    extended = run(one_tank(), tags, readings, out=tmp_path / "out.parquet", **options)
    assert extended.computed == 50
    pd.testing.assert_frame_equal(extended.values, run(one_tank(), tags, readings, **options).values)


@every_method
@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_record_too_short_to_smooth_still_has_results(options, count):
    truth = ramp(10.0 * np.arange(count))
    errors, _ = tanks.scores(run(one_tank(), meters("F1", "F2", "W"), truth, **options), truth)
    assert errors.notna().all().all() and errors.abs().max().max() < 0.02


@every_method
@pytest.mark.parametrize("equation", ["a = b * b", "a = fmax(b, 3)"])
def test_a_nonlinear_model_is_refused(options, equation):
    with pytest.raises(eoval.ModelError, match="needs linear balances, but e1 is not"):
        run(model_of("a b", equation), [Tag("F1", "a", None, 1.0)], ramp(np.arange(9.0)), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "integrall"}, 'Did you mean "integral"'),
        ({"degree": 3}, r"degree \(--degree\) is no option of the method steady_state"),
        ({"method": "averages"}, "needs a period"),
        ({"method": "integral", "degree": 2.5}, "whole number"),
        ({"method": "integral", "degree": 8, "batch": 5}, "from 10 to"),
        ({"method": "integral", "hold": "1h"}, "cannot be used with hold"),
        ({"method": "integral", "correlations": {("F1", "F2"): 0.3}}, "cannot be used with correlations"),
        ({"method": "kalman", "eliminate": True}, "names no gross errors"),
        ({"method": "kalman", "drift": -1}, "above zero"),
        ({"method": "wavelets"}, "needs either time_constant"),
        ({"method": "wavelets", "level": 9}, "Give a longer batch"),
        ({"method": "wavelets", "level": 2, "wavelet": "bior2.2"}, "Give an orthogonal one"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(eoval.InputError, match=message):
        run(one_tank(), meters("F1", "F2", "W"), ramp(np.arange(9.0)), **options)


def test_the_intervals_hold_the_truth_on_the_network():
    errors, coverages = benchmark.compare(runs=1, hours=4)
    assert coverages == approx(dict.fromkeys(coverages, 0.95), abs=0.04)
    assert (errors["averages"] / errors["raw"]).mean() < 0.8


@pytest.mark.parametrize("name", ["tank_network", "four_tanks", "refinery"])
def test_a_copied_case_runs_by_the_command_that_is_offered(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["example", name, "--copy", "mine"]) == 0
    assert main(shlex.split(capsys.readouterr().out.partition("Next: eoval ")[2])) == 0
    series = eoval.read_series("mine/results.csv")
    expected = {"tank_network": set(), "four_tanks": {"f1", "tank3.leak"}, "refinery": {"heavy_naphtha"}}[name]
    assert set(series.snapshots["eliminated"]) - {""} == expected
    assert len(series.tags) >= len(case(name)[1]) and set(series.verdicts) == {"passed"}


def test_a_batch_is_done_again_without_the_samples_that_were_taken_back(tmp_path):
    tags, options = meters("F1", "F2", "W"), METHODS["integral"]
    readings = tanks.noisy(ramp(10.0 * np.arange(40)), tags, np.random.default_rng(0))
    run(one_tank(), tags, readings, out=tmp_path / "out.csv", **options)
    cut = run(one_tank(), tags, readings[:30], out=tmp_path / "out.csv", overwrite=True, **options)
    pd.testing.assert_frame_equal(cut.values, run(one_tank(), tags, readings[:30], **options).values)


def test_a_name_like_a_rate_is_not_taken_for_one_in_another_unit():
    model = one_tank(density=800, area=2)
    model.kpi("tank.level.rate", model["tank.mass.rate"] / 1600, "m/h")
    tags, truth = [*meters("F1", "F2"), Tag("L", "tank.level", None, 0.002)], ramp(10.0 * np.arange(12))
    with pytest.raises(eoval.ModelError, match='rate" is in m/h'):
        run(model, tags, truth.assign(L=truth["W"] / 1600).drop(columns="W"), method="averages", period="1min")


def test_a_percentage_of_a_fallback_temperature_refers_to_kelvin():
    model = eoval.Model()
    model.variable("t", "degC"), model.variable("f")
    tags = [Tag("T", "t", None, "1%", fallback=20), Tag("F", "f", None, 1)]
    series = run(model, tags, tanks.frame(np.arange(4.0), {"F": np.ones(4)}), method="averages", period="1min")
    assert list(series["T"].sigma) == approx([2.9315])
