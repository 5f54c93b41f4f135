"""The historians' exports and OpenModelica's files in ../shared/plant_files."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import model_of, shared

import eoval

TIMES = np.array(["2024-04-12T23:00", "2024-04-13T00:00", "2024-04-13T01:00"], dtype="datetime64[us]")
READINGS = {"FI-101": [1203.5, 1210.0, 1198.2], "FI-102": [801.2, np.nan, 795.5], "FI-103": [399.3, 405.5, 405.7]}
VALIDATED = [[1202.5, 802.2, 400.3], [1210.0, 804.5, 405.5], [1199.2, 794.5, 404.7]]


@pytest.mark.parametrize("name", ["wide", "wide_german", "wide_titled_newest_first", "long_with_quality", "wincc"])
def test_every_export_gives_the_same_table(name):
    folder = shared("plant_files")
    tags = eoval.read_tags(folder / "tags.csv")
    history = eoval.read_data(folder / f"{name}.csv", tags)
    assert (history.zone, history.warnings) == (None, [])
    for tag, values in READINGS.items():
        assert_array_equal(history.traces[tag].times, TIMES)
        assert_array_equal(history.traces[tag].values, values)
    validator = eoval.Validator(eoval.load_model(folder / "splitter.py"), tags)
    for row, expected in enumerate(VALIDATED):
        result = validator.run({tag: trace.values[row] for tag, trace in history.traces.items()})
        assert_allclose([result[tag].value for tag in READINGS], expected, atol=1e-4)


def test_openmodelicas_files_give_the_correlated_vdi_example():
    problem = json.loads(shared("literature", "om_vdi2048_correlated.json").read_text("utf-8"))
    tags, correlations = (
        shared("plant_files", "openmodelica", f"NewDataReconciliationSimpleTests.VDI2048Example_Corrected_{part}.csv")
        for part in ("Inputs", "Correlation")
    )
    result = eoval.validate(model_of(problem["variables"], *problem["equations"]), tags, correlations=correlations)
    expected = problem["expected"]
    assert result.objective == pytest.approx(expected["objective"], rel=1e-6)
    for name, value in expected["values"].items():
        assert (result[name].value, result[name].sigma) == pytest.approx((value, expected["sigmas"][name]), rel=1e-6)


def test_openmodelicas_comments_are_passed_over():
    tags = eoval.read_tags(
        shared("plant_files", "openmodelica", "DataReconciliationSimpleTests.VDI2048Exple_Inputs.csv")
    )
    assert len(tags) == 10
    assert (tags[5].name, tags[5].value, tags[5].accuracy.floor) == ("mHK", 69.978, pytest.approx(0.854 / 1.96))
