"""Results to report on, and a browser."""

import os
import shutil
from functools import cache

import pytest
from support import ROOT

import eoval
from eoval import Tag
from eoval.unit_models import Components, Flowsheet, Splitter

CASES = {
    "clean": ("cogeneration", "tags.csv", False),
    "gross": ("cogeneration", "tags_gross_error.csv", False),
    "eliminated": ("cogeneration", "tags_gross_error.csv", True),
    "nuclear": ("nuclear_plant", "tags_gross_error.csv", True),
    "hydrogen": ("hydrogen_plant", "tags.csv", False),
}
AWKWARD = ["<script>alert(1)</script>", "=1+1", "@A1", '"><img src=x onerror=alert(1)>', "<r>a</r>", "-2+3", "{{7*7}}"]


@pytest.fixture(scope="session")
def case():
    @cache
    def solve(name):
        folder, tags, eliminate = CASES[name]
        folder = ROOT / "cases" / folder
        return eoval.validate(eoval.load_model(folder / "model.py"), folder / tags, eliminate=eliminate)

    return solve


@pytest.fixture(scope="session")
def awkward():
    """Names that a browser or a spreadsheet might run, on a flowsheet and on its tags."""
    plant = Flowsheet("</title>" + AWKWARD[0])
    inlet, *outlets = plant.streams(Components(), *AWKWARD)
    plant.add(Splitter("</svg><b>&amp;", inlet, outlets))
    plant.kpi("+loss", -inlet.mass_flow, "kg/s")
    flows = zip(AWKWARD, [61.0] + [10.0] * 6, strict=True)
    return plant, [Tag(name, f"{name}.mass_flow", flow, 1.0, description=name) for name, flow in flows]


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path).new_context(viewport={"width": 1300, "height": 900})


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's page. The test fails if the page logs, raises, opens a dialog or asks for anything."""
    page, events, path = browser.new_page(), [], tmp_path / "page.html"
    page.set_default_timeout(20_000)
    for event in ("console", "pageerror"):
        page.on(event, lambda message: events.append(str(message)))
    page.on("dialog", lambda dialog: (events.append("a dialog"), dialog.dismiss()))
    page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))

    def go(result, **options):
        result.to_html(path, **options)
        page.goto(path.as_uri())
        return page

    yield go
    page.close()
    assert events == []
