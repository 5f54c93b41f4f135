"""The commands that write reports and starter tables."""

import shutil
from pathlib import Path

import pytest
from support import ROOT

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
TAGS = "tag,variable,value,accuracy,unit\nFI-1,a,100,2,kg/s\nFI-2,b,216,3.6,t/h\nFI-3,c,61,1,kg/s\n"
RUN = "run model.py tags.csv"


@pytest.fixture(autouse=True)
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)
    Path("tags.csv").write_text(TAGS)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_report_repeats_a_run_without_its_model(command):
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
        ("--json a --html ./a", "--json and --html both name a"),
        ("--html absent/a.html", "cannot be written"),
    ],
)
def test_a_bad_output_loses_nothing(command, flags, message):
    status, out, err = command(f"{RUN} {flags}")
    assert (status, message in err, "FAILED" in out) == (2, True, "absent" in flags)
    assert {path.name: path.read_text("utf-8") for path in Path().iterdir() if path.is_file()} == {
        "model.py": MODEL,
        "tags.csv": TAGS,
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
    Path("model.py").write_text(MODEL.replace('"abc"', '["=1+1", "@A1", "Δ"]').replace("kg/s", "K"), encoding="utf-8")
    assert 'would not take "=1+1"' in command("tags model.py --out new.csv")[2]
    assert not Path("new.csv").exists()
    assert command("tags model.py --out new.xlsx")[0] == 0
    # These kelvins may be differences, so they stay kelvins.
    assert [(tag.variable, tag.unit) for tag in eoval.read_tags("new.xlsx")] == [
        ("=1+1", "K"),
        ("@A1", "K"),
        ("Δ", "K"),
    ]
