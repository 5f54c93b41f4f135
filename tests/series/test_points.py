"""Rows that are separate operating points.

The splitter F = T + B has three meters of sigma 1. Each takes a third of an imbalance d, and the objective is d² / 3.
"""

import re

import openpyxl
import pandas as pd
import pytest
from pytest import approx
from support import model_of, prose, tags_of

import eoval
from eoval import Tag

ROWS = {"F": [100, 53, 80], "T": [60, 30, 56], "B": [40, 20, 30]}
TEXT = "point,F,T,B\nfull,100,60,40\nhalf,53,30,20\n007,80,56,30\n"


@pytest.fixture
def points(tmp_path):
    def run(data, more=(), **options):
        if isinstance(data, str):
            (tmp_path / "data.csv").write_text(data, encoding="utf-8")
            data = tmp_path / "data.csv"
        model, tags = model_of("f t b x", "f = t + b"), [*tags_of(f=None, t=None, b=None), *more]
        return eoval.validate_series(model, tags, data, **{"test_points": True, "progress": False} | options)

    return run


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        (TEXT, ["full", "half", "007"]),
        ("F,T,B\n100,60,40\n53,30,20\n,,\n80,56,30\n", [1, 2, 3]),
        ("Rig 4\nF;T;B;Test no.\n100;60;40;9\n53,0;30;20;2\n80;56;30;9\n", [9, 2, 9]),
        ("load,F,T,B\nhigh,100,60,40\n,53,30,20\nlow,80,56,30\n", ["high", "2", "low"]),
        ("ambient,F,T,B\n20.5,100,60,40\n21.5,53,30,20\n19,80,56,30\n", [1, 2, 3]),
        ("day,F,T,B\n2024-05-02,100,60,40\n2024-05-01,53,30,20\nx,80,56,30\n", ["2024-05-02", "2024-05-01", "x"]),
        (pd.DataFrame(ROWS), [1, 2, 3]),
        (pd.DataFrame(ROWS, [7, 3, 5]), [7, 3, 5]),
        (pd.DataFrame(ROWS, list("cab")), list("cab")),
        (pd.DataFrame(ROWS | {"point": list("cab")}, [7, 3, 5]), list("cab")),
    ],
)
def test_rows_keep_their_order_and_labels(points, data, labels):
    series = points(data)
    assert (series.snapshots.index.name, list(series.snapshots.index)) == ("point", labels)
    assert list(series.snapshots.objective) == approx([0, 3, 12], abs=1e-9)
    assert list(series["F"].value) == approx([100, 52, 82])
    assert list(series["F"].index) == list(series.values.point[::3]) == labels
    assert "time" not in series.values
    assert series.warnings == []


def test_units_bad_cells_and_a_workbook(tmp_path):
    model = eoval.Model()
    model.variable("flow", "kg/s")
    book = openpyxl.Workbook()
    for row in (["Run", "F"], [None, "t/h"], [1, 36], [2, "Bad Input"], [3, 72]):
        book.active.append(row)
    book.save(tmp_path / "data.xlsx")
    series = eoval.validate_series(model, [Tag("F", "flow", None, 1)], tmp_path / "data.xlsx", test_points=True)
    assert series["F"].value.to_dict() == approx({1: 10, 2: float("nan"), 3: 20}, nan_ok=True)
    assert series["F"].note[2] == "Bad Input"


@pytest.mark.parametrize(
    "data", ["point,F,T,B\nidle,,,\nfull,100,60,40\n", pd.DataFrame({"F": [None, 1], "T": [None, 1]})]
)
def test_a_first_point_without_readings_is_kept(points, data):
    assert list(points(data).snapshots.verdict == "no data") == [True, False]


def test_nothing_is_carried_from_point_to_point(points):
    """F stands still after it has jittered, which over time is a frozen meter. The third point is out by 30."""
    flows = [100 + (k * 37 % 23) / 7 for k in range(25)] + [100.0] * 9
    data = pd.DataFrame({"F": flows, "T": [flow - 40 for flow in flows], "B": 40.0, "X": [5, *[None] * 33]})
    data.loc[2, "B"] += 30
    series = points(data, [Tag("X", "x", 1, "CST")])
    assert list(series["F"].measured) == approx(flows)
    assert list(series["X"].value[:3]) == [5, 1, 1]
    assert series.snapshots.steady.isna().all()
    assert series.summary[["drift", "drift_sigma", "last_bias"]].isna().all(axis=None)
    assert series.summary.bias["B"] == approx(30 / 34)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_files_have_labels_and_no_times_and_grow(points, tmp_path, suffix, same):
    out = tmp_path / f"out.{suffix}"
    assert points(TEXT, out=out).computed == 3
    grown = points(TEXT + "=half,50,30,20\nhalf,50,30,20\n", out=out)
    assert grown.computed == 2
    assert list(grown.snapshots.index) == ["full", "half", "007", "=half", "half"]
    same(eoval.read_series(out).values, points(tmp_path / "data.csv").values)
    read = {"csv": pd.read_csv, "parquet": pd.read_parquet}.get(suffix)
    tables = [read(path) for path in tmp_path.glob(f"out*.{suffix}")] if read else pd.read_excel(out, None).values()
    assert sum(table.columns[0] == "point" for table in tables) == 2
    assert not any("time" in name for table in tables for name in table)


@pytest.mark.parametrize("change", [("half,53", "half,54"), ("half", "part"), ("half,53,30,20\n", "")])
def test_a_changed_point_is_named(points, tmp_path, change):
    points(TEXT, out=tmp_path / "out.csv")
    with pytest.raises(eoval.InputError, match=r"point half is different.*--overwrite"):
        points(TEXT.replace(*change), out=tmp_path / "out.csv")
    series = points(TEXT.replace(*change), out=tmp_path / "out.csv", overwrite=True)
    assert series.computed == len(series) - 1


def test_points_and_times_do_not_share_an_output(tee):
    tee.run(test_points=True)
    with pytest.raises(eoval.InputError, match=r"test_points True \(now False\)\."):
        tee.run()


def test_the_reports_name_points_and_no_dates(points):
    series = points(TEXT.replace("full", "<b>") + "odd,1e70,1,1\n", [Tag("X", "x", 1, "CST"), Tag("Y", "x", 1, "CST")])
    assert "4 test points: 2 passed, 1 failed the global test" in prose(series.report())
    assert "Failed: 007." in prose(series.report())
    assert "<th><b>" not in series.to_html()
    assert not re.search("1970|Drift", series.report() + series.to_html())


@pytest.mark.parametrize(
    "option",
    [
        {"period": "1h"},
        {"hold": "1h"},
        {"frozen": {"F": "6h"}},
        {"method": "kalman"},
        {"steady_alpha": 0.05},
        {"timezone": "UTC"},
        {"time_column": "point"},
    ],
)
def test_an_option_that_needs_times_is_refused(points, option):
    with pytest.raises(eoval.InputError, match=f"no times, so {next(iter(option))} "):
        points(TEXT, **option)


@pytest.mark.parametrize("data", [TEXT, "F,T,B\n45100,45060,40\n", "point,F\n1,45000\n2,45001\n", pd.DataFrame(ROWS)])
def test_without_the_flag_the_error_names_it(points, data):
    with pytest.raises(eoval.InputError, match=r"test_points=True \(--test-points\)"):
        points(data, test_points=False)


@pytest.mark.parametrize(("data", "message"), [("a,c\n1,2\n", "none of the tags"), ("point,F\n", "no rows of data")])
def test_a_table_without_points_is_refused(points, data, message):
    with pytest.raises(eoval.InputError, match=message):
        points(data)
