"""The page of a series, on simulated readings."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import model_of

import eoval
from eoval import Tag
from eoval.cli import main

# The value that the scale gives each cross, and where it lies between the first and the last snapshot.
CROSSES = """(svg) => {
    const ticks = [...svg.querySelectorAll('text[text-anchor=end]')];
    const [low, high] = ticks.map((t) => [t.getAttribute('y') - 4, +t.textContent]);
    const xs = svg.querySelector('.validated').getAttribute('d').match(/\\d+(?=,)/g).map(Number);
    return [...svg.querySelector('.cross').getAttribute('d').matchAll(/M([\\d.]+),([\\d.]+)/g)].map(([, x, y]) =>
        [(x - xs[0]) / (xs.at(-1) - xs[0]), low[1] + (y - low[0]) * (high[1] - low[1]) / (high[0] - low[0])]);
}"""


@pytest.fixture(scope="module")
def history():
    """Three meters on one flow of ten million, over the change to summer time. B is 20 high for ten hours."""
    times = pd.date_range("2024-03-30", periods=60, freq="h", tz="Europe/Berlin", name="time")
    frame = pd.DataFrame(1e7 + np.random.default_rng(0).normal(0, 0.5, (60, 3)), times, list("ABC"))
    frame.iloc[30:40, 1] += 20
    frame.iloc[5:9, 2] = np.nan
    return frame


def series_of(frame, **options):
    model = model_of("a b c", "a = b", "b = c")
    model.kpi("twice", 2 * model["a"])
    tags = [Tag(name, name.lower(), None, 1.0) for name in "ABC"]
    return eoval.validate_series(model, tags, frame, progress=False, **options)


def test_trends_the_map_and_the_summary_show_the_bad_meter(visit, history):
    series = series_of(history, eliminate=True)
    page = visit(series)
    assert "60 of 60 snapshots passed, 10 of them after elimination" in page.inner_text("h1")
    assert "than by chance: B." in page.inner_text("#verdict")
    assert series.about["model_hash"] in page.inner_text("#about")
    assert page.inner_text("#instruments tbody tr").split()[:4] == ["B", "60", "0", "10"]
    trend = page.locator("#trends figure[data-tag=B] svg")
    places, values = np.array(trend.evaluate(CROSSES)).T
    assert 59 * places == approx(np.arange(30, 40), abs=0.1)
    assert values == approx(history["B"].iloc[30:40].to_numpy(), abs=0.05)

    blamed, whole = (page.locator(f"#map [data-tag=B] {part}").bounding_box() for part in (".blamed", ".grid"))
    assert 60 * np.array([blamed["x"] - whole["x"], blamed["width"]]) / whole["width"] == approx([30, 10], abs=0.1)
    assert page.locator("#map [data-tag=C] .absent").count() == 1
    assert page.locator("#map [data-tag=A]").count() == 0

    trend.scroll_into_view_if_needed()
    left, right = (whole["x"] + whole["width"] * (hour + 0.5) / 60 for hour in (35, 50))
    page.mouse.move(left, y := trend.bounding_box()["y"] + 50)
    row = series["B"].iloc[35]
    told = f"2024-03-31 12:00: read {row.measured:.1f} (blamed), validated {row.value:.1f}"
    assert page.inner_text("#trends figure[data-tag=B] output").startswith(told.replace(".0 ", " ").removesuffix(".0"))
    page.mouse.down()
    page.mouse.move(right, y)
    page.mouse.up()
    assert 15 * np.array(trend.evaluate(CROSSES))[:, 0] == approx(np.arange(5), abs=0.1)
    page.click("#whole")
    assert len(trend.evaluate(CROSSES)) == 10

    (hidden,) = set("AC") - set(page.locator("#trends figcaption b").all_text_contents())
    page.click(f"#instruments button[value={hidden}]")
    assert sorted(page.locator("#trends figcaption b").all_text_contents()) == ["A", "B", "C", "twice"]


def test_one_untested_snapshot_has_a_page(visit, history):
    page = visit(series_of(history.iloc[:1].assign(B=np.nan, C=np.nan)))
    assert "Not tested" in page.inner_text("h1")
    assert "no values" in page.text_content("#test svg")


def test_names_stay_text(visit, awkward):
    plant, tags = awkward
    times = pd.date_range("2024-01-01", periods=3, freq="h", name="time")
    frame = pd.DataFrame({tag.name: tag.value + np.array([0, 0.1, 9]) for tag in tags}, times)
    page = visit(eoval.validate_series(plant, tags, frame, progress=False))
    assert set(page.locator("#trends option").all_text_contents()) > {tag.name for tag in tags}
    page.select_option("#trends select", tags[0].name)
    assert tags[0].name in page.locator("#trends figcaption b").all_text_contents()
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_the_command_writes_the_page_that_the_file_gives_again(tmp_path, monkeypatch, history, capsys):
    monkeypatch.chdir(tmp_path)
    script = "import eoval\ndef build():\n    m = eoval.Model()\n    m.variable('a')\n    return m\n"
    (tmp_path / "model.py").write_text(script, encoding="utf-8")
    (tmp_path / "tags.csv").write_text(
        "tag,variable,value,accuracy,unit\nA,a,,1,\nB,a,,1,\nC,a,,1,\n", encoding="utf-8"
    )
    history.to_csv("data.csv")
    command = ["series", "model.py", "tags.csv", "data.csv", "--out", "out.csv", "--html"]
    assert main([*command, "data.csv"]) == 2
    assert "must end in .html" in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()
    assert main([*command, "out.html"]) == 0
    assert (tmp_path / "out.html").read_text(encoding="utf-8") == eoval.read_series("out.csv").to_html()


def test_test_points_are_drawn_and_listed_by_their_labels(visit):
    frame = pd.DataFrame({"A": [10, 5, 8], "B": [10, 5, 28], "C": [10, 5, 8]}, ["full", "idle", "<b>half"])
    page = visit(series_of(frame, test_points=True))
    assert "2 of 3 test points passed" in page.inner_text("h1")
    assert page.locator("#test svg text[text-anchor=middle]").all_text_contents() == list(frame.index)
    assert page.locator("#points tbody th").all_inner_texts() == list(frame.index)
    page.locator("#map svg").hover()
    assert page.inner_text("#map output") == "Point idle: no suspect"
    assert "Drift" not in page.inner_text("body")
