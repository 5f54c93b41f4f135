"""How long large pages take to write, open and use: 5,000 tags, and a year of hourly data. All data are simulated.

    python benchmarks/large_report.py [--keep DIR]

Needs Chromium on the path. Times in the browser run until the next frame has been painted.
"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

import eoval
from eoval.unit_models import Components, Flowsheet, Splitter

PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def header(size):
    """A main line with a take-off at each unit, and the true flows of its `size` streams."""
    plant, count = Flowsheet("header"), size // 2
    main = plant.streams(Components(), *(f"main{k}" for k in range(count + 1)))
    taken = plant.streams(Components(), *(f"take{k}" for k in range(count)))
    plant.add(*(Splitter(f"tee{k}", main[k], [main[k + 1], taken[k]]) for k in range(count)))
    flows = {s.name: 10.0 * (count + 5 - k) for k, s in enumerate(main)} | {s.name: 10.0 for s in taken}
    tags = [eoval.Tag(f"FI-{k}", f"{name}.mass_flow", None, 0.5, description=name) for k, name in enumerate(flows)]
    return plant, tags[:size], np.array(list(flows.values()))[:size]


def many_tags(rng):
    plant, tags, flows = header(5000)
    readings = flows + 0.5 * rng.standard_normal(len(flows))
    readings[1234] += 6
    return eoval.Validator(plant, tags).run({tag.name: value for tag, value in zip(tags, readings, strict=True)})


def year(rng):
    """One meter drifts from the summer on, one is biased for a month, and one is out for a fortnight."""
    plant, tags, flows = header(50)
    plant.kpi("delivered", plant["main0.mass_flow"] - plant["main25.mass_flow"], "kg/s")
    hours = np.arange(8760)
    load = 1 + 0.02 * np.sin(hours / 700) + 0.004 * np.sin(hours * 2 * np.pi / 24)
    readings = np.outer(load, flows) + 0.5 * rng.standard_normal((len(hours), len(flows)))
    readings[:, 7] += np.maximum(hours - 5000, 0) / 600
    readings[2000:2720, 18] -= 5
    readings[6000:6336, 30] = np.nan
    times = pd.date_range("2023-01-01", periods=len(hours), freq="h", name="time")
    data = pd.DataFrame(readings, times, [tag.name for tag in tags])
    return eoval.validate_series(plant, tags, data, progress=False)


def timed(page, action):
    return page.evaluate(
        f"async () => {{ const t = performance.now(); {action}; {PAINTED}; return performance.now() - t }}"
    )


def measure(browser, title, result, path, actions):
    start = time.perf_counter()
    result.to_html(path)
    print(f"{title}: written in {time.perf_counter() - start:.1f} s, {path.stat().st_size / 1e6:.1f} MB")
    rows = []
    for _ in range(5):
        page = browser.new_page(viewport={"width": 1300, "height": 900})
        page.goto(path.absolute().as_uri())
        opened = page.evaluate(f"async () => {{ {PAINTED}; return performance.now() }}")
        rows.append([opened, *(timed(page, action) for action in actions.values())])
        page.close()
    for name, times in zip(["open", *actions], zip(*rows, strict=True), strict=True):
        print(f"  {name:<16}{statistics.median(times):6.0f} ms (median of 5)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the pages in this folder")
    keep, rng = parser.parse_args().keep, np.random.default_rng(0)
    sort = "document.querySelectorAll('#tags-table th')[{}].click()".format
    search = "const box = document.querySelector('#tags-table input'); box.value = 'main12';"
    search += "box.dispatchEvent(new Event('input'))"
    table = {"sort by number": sort(8), "sort by name": sort(0), "search": search}
    charts = {"zoom": "zoom(2000, 3000)", "show all": "zoom(0, 8759)", "add a trend": "pick('FI-30')"}
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        folder, browser = keep or Path(scratch), driver.chromium.launch(executable_path=shutil.which("chromium"))
        measure(browser, "5,000 tags", many_tags(rng), folder / "tags.html", table)
        measure(browser, "8,760 hours of 50 tags", year(rng), folder / "year.html", charts)


if __name__ == "__main__":
    main()
