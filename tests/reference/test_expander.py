"""The measured test points in ../shared/real_data/expander. The objectives are SciPy's, from its README."""

import pytest
from support import shared

import eoval
from eoval.cli import main


def test_one_command_goes_from_the_file_to_a_page(tmp_path):
    inputs = [shared("real_data", "expander", name) for name in ("model.py", "tags.csv", "data.csv")]
    out, page = tmp_path / "points.csv", tmp_path / "points.html"
    assert main(["series", *map(str, inputs), "--test-points", "--out", str(out), "--html", str(page)]) == 0
    points = eoval.read_series(out).snapshots
    assert list(points.index) == list(range(1, 44))
    assert list(points.objective[[1, 29, 43]]) == pytest.approx([5.439, 31.688, 0.001], abs=5e-4)
    assert list(points.index[points.verdict == "failed"]) == [1, 2, *range(20, 30), *range(34, 40)]
    assert "25 of 43 test points passed" in page.read_text("utf-8")


def test_the_group_holds_no_gauge_that_would_need_a_negative_pressure():
    model, tags = (shared("real_data", "expander", name) for name in ("model.py", "tags.csv"))
    result = eoval.validate(eoval.load_model(model), tags, eliminate=True)
    (group,) = result.suspects
    assert {"flow", "power", "T_in", "T_out"} <= set(group) and "P_out" not in group
