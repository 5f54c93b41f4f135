"""Manifolds, their event log, and the refinery."""

import numpy as np
import pandas as pd
import pytest
import refinery as benchmark
from pytest import approx
from simulated import refinery, tanks
from simulated.readings import case

import eoval
from eoval import Tag
from eoval.unit_models import Components, Flowsheet, Manifold

HEADER = "time,manifold,branch,sigma\n2025-03-02 20:00,M,a,\n"


def manifold():
    plant = Flowsheet("header")
    feed, *branches = plant.streams(Components(), "x", "a", "b", "c")
    plant.add(Manifold("M", feed, branches))
    return plant


def run(tmp_path, log, readings=None, zone="", **options):
    (tmp_path / "events.csv").write_text(log, encoding="utf-8")
    readings = {"x": 120.0} | (readings or {})
    tags = [Tag(name, f"{name}.mass_flow", None, 1.0 if name in readings else "OFF") for name in "xabc"]
    data = pd.DataFrame({"time": [f"2025-03-03 00:00{zone}"]} | readings)
    options = {"method": "scheduling", "period": "1d", "events": tmp_path / "events.csv", "progress": False} | options
    return eoval.validate_series(manifold(), tags, data, **options)


def column(series, name, tags="abc"):
    return [series[tag][name].iloc[0] for tag in tags]


def test_shares_have_the_covariance_of_their_switches(tmp_path):
    """a runs until 06:00 and from 18:00, so its share has two uncertain ends."""
    log = HEADER + "2025-03-03 06:00,M,b,\n2025-03-03 14:00,M,c,1h\n2025-03-03 18:00,M,a,\n"
    series = run(tmp_path, log, event_sigma="30min")
    shares, variances = np.array([12, 8, 4]) / 24, np.array([0.25 + 0.25, 0.25 + 1, 1 + 0.25]) / 24**2
    assert column(series, "value") == approx(120 * shares)
    assert column(series, "sigma") == approx(np.sqrt(shares**2 + 120**2 * variances))
    assert series.verdicts == {"untested": 1}


def test_a_branch_that_was_never_lined_up_has_no_flow(tmp_path):
    assert column(run(tmp_path, HEADER), "value") == approx([120, 0, 0], abs=1e-9)


def test_a_switch_at_midnight_can_only_be_late_for_the_day_it_opens(tmp_path):
    series = run(tmp_path, HEADER + "2025-03-03 00:00,M,b,1h\n")
    assert series["M.share[b]"]["sigma"].iloc[0] == approx(0.5**0.5 / 24)


def test_a_meter_on_a_branch_corrects_the_log(tmp_path):
    series = run(tmp_path, HEADER + "2025-03-03 12:00,M,b,1h\n", {"a": 65.0})
    assert series["M.switch[a/b]"]["value"].iloc[0] == approx(3600 * 25 / (25 + 1 + 0.25), rel=0.01)
    assert series.snapshots["redundancy"].iloc[0] == 1


def test_a_wrong_entry_in_the_log_is_named(tmp_path):
    series = run(tmp_path, HEADER + "2025-03-03 12:00,M,b,5min\n", {"a": 80.0, "b": 40.0}, eliminate=True)
    assert series.snapshots["eliminated"].iloc[0] == "M.switch[a/b]"
    assert series["M.switch[a/b]"]["value"].iloc[0] == approx(4 * 3600)


def test_an_unknown_line_up_is_not_guessed(tmp_path):
    series = run(tmp_path, "time,manifold,branch\n2025-03-03 12:00,M,b\n")
    assert column(series, "status") == ["unobservable"] * 3
    assert "does not say how M stood" in series.warnings[0]


def test_the_log_may_be_in_another_zone_and_order(tmp_path):
    log = "Branch;Manifold;Time\nb;M;2025-03-03T05:00Z\na;M;2025-03-01T00:00Z\n"
    assert column(run(tmp_path, log, zone="+01:00", event_sigma="1min"), "value") == approx([30, 90, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("when,what\n1,2\n", "is no event log"),
        ("time,manifold,branch\n", "has no events"),
        (HEADER + "soon,M,b,1h\n", 'line 3: "soon" is no time'),
        (HEADER + "2025-03-03 12:00,m,b,1h\n", 'is no manifold. Did you mean "M"'),
        (HEADER + "2025-03-03 12:00,M,x,1h\n", "no branch of M. Name a, b or c"),
        (HEADER + "2025-03-02 20:00,M,b,1h\n", "feeds both a and b"),
        (HEADER + "2025-03-03 12:00,M,b,\n", "the time has no sigma"),
        (HEADER + "2025-03-03 12:00,M,b,5\n", 'the sigma is "5"'),
        ("time,manifold,branch\n2025-03-03T12:00Z,M,b\n", "have a time zone, but not those of the data"),
    ],
)
def test_a_wrong_log_is_refused(tmp_path, log, message):
    with pytest.raises(eoval.InputError, match=message):
        run(tmp_path, log)


def test_the_nodal_test_allows_for_the_shares():
    """The paper's eq. 9 to 11, for r = theta x - a: H = M V M' + G W G'."""
    given = {"x.mass_flow": (120.0, 1.0), "a.mass_flow": (50.0, 2.0), "M.share[a]": (1 / 3, 0.1)}
    result = eoval.validate(manifold(), [Tag(name, name, *own) for name, own in given.items()])
    (found,) = result.imbalances
    assert found.statistic == approx(10 / np.sqrt(1 / 9 + 2**2 + 120**2 * 0.1**2))


@pytest.fixture(scope="module")
def days():
    truth, readings, events = benchmark.simulate(8)
    return truth, readings, events, benchmark.validate(readings, events=events)


def test_the_refinery_has_the_papers_size():
    tags = case("refinery")[1]
    flows = [tag.accuracy.kind for tag in tags if tag.variable.endswith("mass_flow")]
    # The paper counts each group's change of stock among its 108 measured flows.
    assert (flows.count("measured") + len(refinery.GROUPS), flows.count("off")) == (108, 17)
    assert (len(refinery.UNITS), len(refinery.GROUPS), len(refinery.HEADERS | refinery.MANIFOLDS)) == (15, 12, 16)


def test_the_log_makes_the_branches_observable(days):
    truth, readings, _, series = days
    without = benchmark.validate(readings[:2], method="averages")
    assert {without[name]["status"].iloc[0] for name in benchmark.BRANCHES} == {"unobservable"}
    errors, sigmas = tanks.scores(series, truth)
    assert errors[benchmark.BRANCHES].notna().all().all() and len(errors) == 8
    assert tanks.coverage(errors, sigmas.where(sigmas > 1e-9)) == approx(0.95, abs=0.025)


def test_every_balance_closes(days):
    assert benchmark.worst_closure(days[3]) < 1e-8


def test_a_gross_error_between_two_nodes_is_found(days):
    _, readings, events, _ = days
    readings = readings[:2].assign(heavy_naphtha=1.1 * readings["heavy_naphtha"])
    readings.loc[readings.index[1], ~readings.columns.str.contains("-")] = np.nan
    assert list(benchmark.validate(readings, events=events, eliminate=True).snapshots["eliminated"]) == [
        "heavy_naphtha"
    ]
