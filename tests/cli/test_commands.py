"""The command line: what it prints, what it writes and how it exits."""

import json
import shutil

import pytest
from pytest import approx
from support import ROOT, prose

from eoval.cli import main

MODEL = """
import eoval

def build():
    model = eoval.Model("splitter")
    a, b, c = (model.variable(name, unit="kg/s", lower=0) for name in "abc")
    model.equation("mass", a, b + c)
    return model
"""
TAGS = "tag,variable,value,accuracy,unit\nFI-1,a,100,2,kg/s\nFI-2,b,216,3.6,t/h\nFI-3,c,41,1,kg/s\n"


@pytest.fixture
def eoval(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, model=MODEL, tags=TAGS):
        (tmp_path / "model.py").write_text(model)
        (tmp_path / "tags.csv").write_text(tags)
        status = main(arguments or ["run", "model.py", "tags.csv"])
        return status, *capsys.readouterr()

    return run


def test_run_opens_with_the_verdict_and_writes_json(eoval, tmp_path):
    status, out, err = eoval("run", "model.py", "tags.csv", "--json", "out.json", "--sensitivity", "FI-1")
    assert (status, err) == (0, "")
    assert out.startswith("splitter: PASSED")
    assert "Readings that make up the variance of FI-1" in out
    assert "Results that depend on the reading FI-1" in out
    saved = json.loads((tmp_path / "out.json").read_text("utf-8"))
    assert (saved["format"], saved["passed"], saved["objective"]) == (1, True, approx(1 / 6))
    assert saved["tags"]["FI-2"]["value"] == approx(3.6 * (60 - 1 / 6))
    assert sum(row["contribution"] for row in saved["sensitivity"]["FI-1"]) == approx(100)


def test_a_failed_test_exits_with_1(eoval):
    status, out, _ = eoval(tags=TAGS.replace(",41,", ",61,"))
    assert status == 1
    assert "FAILED" in out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "FI-3,c",
            "FI-3,cc",
            'tags.csv, line 4: tag FI-3 refers to "cc", which is not in the model. Did you mean "c"?',
        ),
        ("t/h", "tonnes per fortnite", "is not a known unit"),
        ("t/h", "bar", '"bar" is a pressure, but a mass flow is needed'),
        ("FI-3", "FI-1", "line 4: tag FI-1 is a duplicate of tags.csv, line 2"),
        ("3.6", "-3.6", "tag FI-2 has a negative accuracy"),
        ("accuracy", "precision", "lacks the column accuracy"),
    ],
)
def test_a_bad_tag_table_exits_with_2(eoval, old, new, message):
    status, out, err = eoval(tags=TAGS.replace(old, new))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("def build(:", "model.py, line 1: SyntaxError"),
        ("x = 1", "must define a function build()"),
        ("def build():\n    return 1 / 0", "model.py, line 2: ZeroDivisionError"),
        ("def build():\n    pass", "must return a Model"),
    ],
)
def test_a_bad_model_exits_with_2(eoval, model, message):
    status, _, err = eoval(model=model)
    assert status == 2
    assert message in err


def test_a_missing_file_exits_with_2(eoval):
    assert eoval("run", "model.py", "none.csv")[::2] == (2, "eoval: none.csv: there is no such file.\n")


def test_a_failed_solve_exits_with_3_and_writes_nothing(eoval, tmp_path):
    model = MODEL.replace("    return", '    model.equation("impossible", a * a + b * b, -1)\n    return')
    status, out, err = eoval("run", "model.py", "tags.csv", "--json", "out.json", model=model)
    assert (status, out) == (3, "")
    assert "impossible: off by" in err
    assert not (tmp_path / "out.json").exists()


def test_an_input_is_never_overwritten(eoval, tmp_path):
    assert eoval("run", "model.py", "tags.csv", "--json", "tags.csv")[0] == 2
    assert (tmp_path / "tags.csv").read_text("utf-8") == TAGS


def test_check_classifies_without_readings(eoval):
    tags = "tag,variable,value,accuracy,unit\nFI-1,a,,2,kg/s\n"
    status, out, _ = eoval("check", "model.py", "tags.csv", "--spare-meters", "a", tags=tags)
    assert status == 0
    assert "b and c cannot be determined" in prose(out)
    assert "a has no meter to spare" in out


def test_example_lists_runs_and_copies(eoval, tmp_path):
    assert "cogeneration" in eoval("example")[1]
    assert "Objective 4.42" in eoval("example", "cogeneration")[1]
    assert eoval("example", "cogeneration", "--copy", "mine")[0] == 0
    assert eoval("run", "mine/model.py", "mine/tags_gross_error.csv")[0] == 1
    assert eoval("example", "cogeneration", "--copy", "mine")[0] == 2


def test_a_percentage_of_a_temperature_warns_with_the_sigma(eoval):
    shutil.copy(ROOT / "cases" / "cogeneration" / "model.py", "plant.py")
    tags = (ROOT / "cases" / "cogeneration" / "tags.csv").read_text("utf-8").replace("19.9075", "5%")
    status, out, err = eoval("run", "plant.py", "tags.csv", tags=tags)
    assert (status, "Objective 4.42" in out) == (0, True)
    assert "9_T: 5% of a temperature refers to kelvin, so its sigma is 19.9 degC" in err
