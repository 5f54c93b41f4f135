"""The command line: what it prints, what it writes and how it exits."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx
from support import ROOT, prose

import eoval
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
FAILING = TAGS.replace(",41,", ",61,")
RUN = "run model.py tags.csv"


def put(name, text):
    Path(name).write_text(text, encoding="utf-8")


@pytest.fixture(autouse=True)
def command(tmp_path, monkeypatch, capsys):
    """Gives a command's status, output and errors, in a folder with the model and the tags."""
    monkeypatch.chdir(tmp_path)
    put("model.py", MODEL)
    put("tags.csv", TAGS)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_run_opens_with_the_verdict_and_writes_json(command, tmp_path):
    status, out, err = command(f"{RUN} --json out.json --sensitivity FI-1")
    assert (status, err) == (0, "")
    assert out.startswith("splitter: PASSED")
    assert "Readings that make up the variance of FI-1" in out
    assert "Results that depend on the reading FI-1" in out
    saved = json.loads((tmp_path / "out.json").read_text("utf-8"))
    assert (saved["format"], saved["passed"], saved["objective"]) == (1, True, approx(1 / 6))
    assert saved["tags"]["FI-2"]["value"] == approx(3.6 * (60 - 1 / 6))
    assert sum(row["contribution"] for row in saved["sensitivity"]["FI-1"]) == approx(100)


def test_a_failed_test_exits_with_1(command):
    put("tags.csv", FAILING)
    status, out, _ = command(RUN)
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
def test_a_bad_tag_table_exits_with_2(command, old, new, message):
    put("tags.csv", TAGS.replace(old, new))
    status, out, err = command(RUN)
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
def test_a_bad_model_exits_with_2(command, model, message):
    put("model.py", model)
    status, _, err = command(RUN)
    assert status == 2
    assert message in err


def test_a_missing_file_exits_with_2(command):
    assert command("run model.py none.csv")[::2] == (2, "eoval: none.csv: there is no such file.\n")


def test_a_failed_solve_exits_with_3_and_writes_nothing(command, tmp_path):
    model = MODEL.replace("    return", '    model.equation("impossible", a * a + b * b, -1)\n    return')
    put("model.py", model)
    status, out, err = command(f"{RUN} --json out.json")
    assert (status, out) == (3, "")
    assert "impossible: off by" in err
    assert not (tmp_path / "out.json").exists()


def test_check_classifies_without_readings(command):
    tags = "tag,variable,value,accuracy,unit\nFI-1,a,,2,kg/s\n"
    put("tags.csv", tags)
    status, out, _ = command("check model.py tags.csv --spare-meters a")
    assert status == 0
    assert "b and c cannot be determined" in prose(out)
    assert "a has no meter to spare" in out


def test_example_lists_runs_and_copies(command):
    assert "cogeneration" in command("example")[1]
    assert "Objective 4.42" in command("example cogeneration")[1]
    assert command("example cogeneration --copy mine")[0] == 0
    assert command("run mine/model.py mine/tags_gross_error.csv")[0] == 1
    assert command("example cogeneration --copy mine")[0] == 2


def test_a_percentage_of_a_temperature_warns_with_the_sigma(command):
    shutil.copy(ROOT / "cases" / "cogeneration" / "model.py", "plant.py")
    tags = (ROOT / "cases" / "cogeneration" / "tags.csv").read_text("utf-8").replace("19.9075", "5%")
    put("tags.csv", tags)
    status, out, err = command("run plant.py tags.csv")
    assert (status, "Objective 4.42" in out) == (0, True)
    assert "9_T: 5% of a temperature refers to kelvin, so its sigma is 19.9 degC" in err


def test_bars_without_their_unit_are_refused_before_any_solve(command):
    shutil.copy(ROOT / "cases" / "cogeneration" / "model.py", "model.py")
    put("tags.csv", (ROOT / "cases" / "cogeneration" / "tags.csv").read_text("utf-8").replace(",bar", ","))
    status, _, err = command(RUN)
    assert status == 2
    assert "line 5: tag 201_P has no unit, and so reads 25 Pa. That is almost a vacuum. If bar was meant" in err


def test_report_repeats_a_run_without_its_model(command):
    put("tags.csv", FAILING)
    live = command(f"{RUN} --sensitivity FI-1 --json a.json --html a.html --xlsx a.xlsx")
    Path("model.py").unlink()
    assert command("report a.json --html b.html --xlsx b.xlsx") == live
    assert live[0] == 1
    assert all(Path(f"a.{end}").read_bytes() == Path(f"b.{end}").read_bytes() for end in ("html", "xlsx"))
    assert "a.json is an input" in command("report a.json --html a.json")[2]
    assert "no such file" in command("report c.json")[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--html tags.csv", "tags.csv is an input"),
        ("--json a.json --xlsx ./model.py", "model.py is an input"),
        ("--json tags.csv", "tags.csv is an input"),
        ("--json helpers.py", "a Python file"),
        ("--json a --html ./a", "--json and --html both name a"),
        ("--html absent/a.html", "cannot be written"),
    ],
)
def test_a_bad_output_loses_nothing(command, flags, message):
    put("tags.csv", FAILING)
    status, out, err = command(f"{RUN} {flags}")
    assert (status, message in err, "FAILED" in out) == (2, True, "absent" in flags)
    assert {path.name: path.read_text("utf-8") for path in Path().iterdir() if path.is_file()} == {
        "model.py": MODEL,
        "tags.csv": FAILING,
    }


@pytest.mark.parametrize("read", [str, eoval.read_tags])
def test_python_does_not_overwrite_an_input_either(read):
    result = eoval.validate(eoval.load_model("model.py"), read("tags.csv"))
    for write in (result.to_html, result.to_xlsx):
        with pytest.raises(eoval.InputError, match="a Python file"):
            write("model.py")
        with pytest.raises(eoval.InputError, match="is an input"):
            write("tags.csv")
        with pytest.raises(eoval.InputError, match="written to a path"):
            write(3)


@pytest.mark.parametrize("name", ["new.csv", "new.xlsx"])
def test_a_starter_table_runs_as_written(command, name):
    shutil.copy(ROOT / "cases" / "cogeneration" / "model.py", "model.py")
    status, out, _ = command(f"tags model.py --out {name}")
    assert status == 0
    assert {("1.T", "K"), ("E-4.U", "W/m2/K")} < {tuple(line.split()[:2]) for line in out.splitlines()}
    units = {tag.variable: tag.unit for tag in eoval.read_tags(name)}
    assert [units[own] for own in ("1.T", "1.P", "C-1.power", "E-4.area")] == ["degC", "bar", "kW", "m2"]
    assert list(units).index("E-4.duty") < list(units).index("1.h")
    assert command(f"check model.py {name}")[0] == command(f"run model.py {name}")[0] == 0


def test_a_starter_table_replaces_nothing_and_holds_no_formula(command):
    assert "tags.csv exists" in command("tags model.py --out tags.csv")[2]
    assert Path("tags.csv").read_text("utf-8") == TAGS
    put("model.py", MODEL.replace('"abc"', '["=1+1", "@A1", "Δ"]').replace("kg/s", "K"))
    assert 'would not take "=1+1"' in command("tags model.py --out new.csv")[2]
    assert not Path("new.csv").exists()
    assert command("tags model.py --out new.xlsx")[0] == 0
    # These kelvins may be differences, so they stay kelvins.
    assert [(tag.variable, tag.unit) for tag in eoval.read_tags("new.xlsx")] == [
        ("=1+1", "K"),
        ("@A1", "K"),
        ("Δ", "K"),
    ]


def test_a_crash_does_not_pass_for_a_failed_test(command, monkeypatch):
    monkeypatch.setattr(eoval.Validator, "run", lambda *_, **__: 1 / 0)
    status, _, err = command(RUN)
    assert (status, "ZeroDivisionError" in err) == (70, True)


def test_a_flag_cannot_be_abbreviated(command):
    with pytest.raises(SystemExit, match="2"):
        command(f"{RUN} --elim")


def test_a_report_that_is_open_elsewhere_is_kept(command, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    put("out.xlsx", "old")
    monkeypatch.setattr(Path, "replace", refuse)
    status, out, err = command(f"{RUN} --xlsx out.xlsx")
    assert (status, "PASSED" in out, "open in another program" in err) == (2, True, True)
    assert [path.read_text("utf-8") for path in Path().glob("*out.xlsx*")] == ["old"]


def test_the_flags_for_solving(command):
    put("model.py", MODEL.replace("a, b + c", "a * a, (b + c) ** 2"))
    assert command(f"{RUN} --json start.json")[0] == 0
    status, out, err = command(f"{RUN} --start start.json --time-limit 100 --verbose")
    assert status == 0 and "From the given start: converged" in out + err
    assert command(f"{RUN} --time-limit 1e-9")[0] == 3
    put("tags.csv", TAGS.replace(",41,1,", ",0,1%,"))
    assert command(RUN)[0] == 2
    assert "FI-3 has no valid reading" in prose(command(f"{RUN} --drop-invalid")[1])
