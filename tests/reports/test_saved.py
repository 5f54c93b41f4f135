"""Saving a result, loading it, and telling where it came from."""

import json
import os
import subprocess
import sys

import pytest
from support import ROOT, model_of, tags_of

import eoval


def splitter():
    return model_of("a b c", "a = b + c")


def about(result):
    return json.loads(result.to_json())["about"]


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "result.json"
    path.write_text(
        eoval.validate(splitter(), tags_of(a=100, b=60, c=41)).to_json(sensitivity=["A", "B"]), encoding="utf-8"
    )
    return path


@pytest.mark.parametrize(("name", "traced"), [("gross", []), ("eliminated", ["9_T", "206.density"]), ("nuclear", [])])
def test_a_loaded_result_renders_as_the_live_one(case, tmp_path, name, traced):
    live, path = case(name), tmp_path / "result.json"
    path.write_text(live.to_json(sensitivity=traced), encoding="utf-8")
    loaded = eoval.load_result(path)
    for method in ("report", "to_json", "to_html"):
        assert getattr(loaded, method)() == getattr(live, method)(sensitivity=traced)
    live.to_xlsx(tmp_path / "live.xlsx", sensitivity=traced)
    loaded.to_xlsx(tmp_path / "loaded.xlsx")
    assert (tmp_path / "live.xlsx").read_bytes() == (tmp_path / "loaded.xlsx").read_bytes()
    assert (loaded.passed, loaded.eliminated) == (live.passed, live.eliminated)
    for other in traced:
        assert (loaded[other].sigma, loaded.sensitivity(other)) == (live[other].sigma, live.sensitivity(other))


def test_only_saved_sensitivities_can_be_chosen(saved):
    loaded = eoval.load_result(saved)
    assert [f"variance of {name}" in loaded.report(sensitivity="B") for name in "AB"] == [False, True]
    with pytest.raises(eoval.InputError, match='"C" was not saved, only that of A and B'):
        loaded.to_html(sensitivity=["C"])


@pytest.mark.parametrize(
    "numbers",
    [{"parse_float": lambda text: int(text[:-2]) if text[-2:] == ".0" else float(text)}, {"parse_int": float}],
    ids=["1.0 as 1", "1 as 1.0"],
)
def test_a_file_that_was_only_reformatted_loads(saved, numbers):
    content = json.loads(saved.read_text("utf-8"), **numbers)
    saved.write_text(json.dumps(content, sort_keys=True), encoding="utf-16")
    loaded = eoval.load_result(saved)
    assert (repr(loaded["A"].measured), repr(loaded.redundancy)) == ("100.0", "1")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "is not JSON, or is cut short"),
        (lambda text: "[" * 100_000, "is not JSON"),
        (lambda text: "[1]", "not a result of eoval"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "in format 2, and this eoval reads up to 1"),
        (lambda text: text.replace('"threshold"', '"other"'), "damaged: .*missing required field `threshold`"),
        (lambda text: text.replace('"measured": 100.0', '"measured": "100"'), r"damaged: .*tags.*\.measured"),
        (lambda text: text.replace('"passed": true', '"passed": null'), "damaged: .*passed"),
        (lambda text: text.replace('"measured": 100.0', '"measured": 101.0'), "checksum does not match"),
        (lambda text: text.replace('"checksum"', '"other"'), "checksum does not match"),
    ],
)
def test_damage_is_named(saved, damage, message):
    saved.write_text(damage(saved.read_text("utf-8")), encoding="utf-8")
    with pytest.raises(eoval.InputError, match=rf"result\.json .*{message}"):
        eoval.load_result(saved)


def test_each_hash_follows_its_own_input():
    def changed(model=None, **readings):
        other = about(eoval.validate(model or splitter(), tags_of(**{"c": 41, "b": 60, "a": 100} | readings)))
        return {key for key in base if other[key] != base[key]}

    base = about(eoval.validate(splitter(), tags_of(a=100, b=60, c=41)))
    assert changed() == set()
    assert changed(a=100.000001) == {"data_hash"}
    assert changed(a=(100, 2.0)) == {"tags_hash", "data_hash"}
    assert changed(model_of("a b c", "a = b + 1.001 * c")) == {"model_hash"}


def test_a_report_tells_of_the_model_as_it_was_solved():
    model, tags = splitter(), tags_of(a=100, b=60, c=41)
    result, expected = eoval.validate(model, tags), about(eoval.validate(model, tags))
    model.fix("c", 40)
    assert about(result) == expected != about(eoval.validate(model, tags))


def test_the_hashes_do_not_depend_on_the_process_or_on_earlier_questions(case):
    script = (
        "import eoval; r = eoval.validate(eoval.load_model('model.py'), 'tags.csv');"
        "r['206.s'], r['3.lhv'], r['E-1.lmtd']; print(r.to_json())"
    )
    options = {"cwd": ROOT / "cases" / "cogeneration", "env": os.environ | {"PYTHONHASHSEED": "7"}}
    assert json.loads(subprocess.check_output([sys.executable, "-c", script], **options))["about"] == about(
        case("clean")
    )


def test_every_report_has_the_version_options_and_hashes():
    result = eoval.validate(splitter(), tags_of(a=100, b=60, c=41), confidence=0.99, eliminate=True)
    own = about(result)
    assert (own["eoval"], own["options"]["confidence"], own["options"]["eliminate"]) == (eoval.__version__, 0.99, True)
    wanted = [f"eoval {eoval.__version__}", "confidence 0.99", own["model_hash"], own["tags_hash"], own["data_hash"]]
    assert all(part in text for part in wanted for text in (result.report(), result.to_html()))
