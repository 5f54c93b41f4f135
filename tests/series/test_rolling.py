"""Exports that drop old rows as they gain new ones give what one file with all the rows would."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import eoval
from eoval import Tag


@pytest.mark.parametrize(("suffix", "options"), [("csv", {}), ("parquet", {"period": "8h"})])
def test_rolling_exports_add_up_to_the_whole_file(tee, suffix, options, same):
    tee.frame.iloc[25:55, 0] = 61.5  # frozen since before the last export begins
    tee.frame = tee.frame.astype(object)
    tee.frame.iloc[3, 1] = "Bad Input"
    tee.frame.to_csv(tee.data)
    whole, tee.out = tee.run(out=None, **options), tee.out.with_suffix(f".{suffix}")
    for first, end in [(0, 20), (13, 37), (36, 50), (43, 60), (43, 60)]:
        tee.frame[first:end].to_csv(tee.data)
        series = tee.run(**options)
        assert any("earlier samples and results are kept" in text for text in series.warnings) == (first > 0)
    assert series.computed == 0
    assert series["A"].note.iloc[-2 if options else 54].startswith("frozen")
    same(series.values, whole.values)
    same(series.summary, whole.summary)


def test_a_switch_keeps_a_state_that_the_export_has_dropped(splitter, tmp_path):
    """With the top closed, F and B read one flow."""
    options = {"tags": [Tag("OPEN", "top.open", 1, "CST")], "out": tmp_path / "out.csv"}
    splitter({"F": [10, 5, 6], "B": [4, 5, 6], "OPEN": [None, 0, None]}, **options)
    series = splitter({"F": [6, 8], "B": [6, 7]}, [2, 3], **options)
    assert series.computed == 1
    assert list(series["F"].value) == approx([10, 5, 6, 7.5])


def test_tags_may_begin_at_different_times_in_an_export(splitter, tmp_path):
    def export(*lines):
        (tmp_path / "data.csv").write_text(
            "\n".join(["time,tag,value", *(f"2024-01-01 00:0{own}" for own in lines)]), encoding="utf-8"
        )
        return splitter(tmp_path / "data.csv", hold="1h", out=tmp_path / "out.csv")

    export("0,F,10", "1,B,4", "2,F,11", "3,F,12")
    series = export("1,B,4", "3,F,12", "4,F,13")
    assert list(series["T"].value) == approx([np.nan, 6, 7, 8, 9], nan_ok=True)
    assert any("Later samples of F are kept" in text for text in series.warnings)


def test_a_revised_row_is_refused_and_overwrite_keeps_what_came_before_the_export(tee, same):
    tee.frame[:40].to_csv(tee.data)
    tee.run()
    tee.frame.iloc[35, 2] = 90.0
    tee.frame[30:].to_csv(tee.data)
    before = tee.files()
    with pytest.raises(eoval.InputError, match="at 2024-01-02T11:00:00 are different"):
        tee.run()
    assert tee.files() == before
    series = tee.run(overwrite=True)
    assert series.computed == 25
    tee.frame.to_csv(tee.data)
    same(series.values, tee.run(out=None).values)


@pytest.mark.parametrize("later", [lambda rows: rows[40:], lambda rows: rows.shift(freq="h")], ids=["gap", "shifted"])
def test_data_that_do_not_repeat_the_old_readings_are_no_rolling_export(tee, later):
    tee.frame[:40].to_csv(tee.data)
    tee.run()
    later(tee.frame).to_csv(tee.data)
    with pytest.raises(eoval.InputError, match="must overlap"):
        tee.run()
    assert list(tee.run(overwrite=True).snapshots.index) == list(later(tee.frame).index)


def test_an_older_export_takes_no_results_away(tee):
    tee.run()
    tee.frame[10:30].to_csv(tee.data)
    with pytest.raises(eoval.InputError, match="at 2024-01-02T06:00:00 are no longer there"):
        tee.run()


def test_dropped_samples_are_validated_again_with_new_tags_unless_their_unit_has_changed(splitter, tmp_path):
    rows = pd.DataFrame({"F": [13, 10], "T": [6, 6], "B": [4, 4]})
    splitter(rows.to_dict("list"), out=tmp_path / "out.csv")
    tags = [Tag("F", "feed", None, 2.0), Tag("T", "top", None, 1.0, "kg/h")]
    series = splitter(rows[1:].to_dict("list"), [1], tags=tags, out=tmp_path / "out.csv", overwrite=True)
    assert list(series["F"].measured_sigma) == [2, 2]
    assert list(series["T"].measured) == approx([np.nan, 6], nan_ok=True)
