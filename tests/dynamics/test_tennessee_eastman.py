"""The Tennessee Eastman case against its published base case, and against an independent simulation."""

import numpy as np
import pytest
import tennessee_eastman as study
from simulated import tennessee_eastman as plant

import eoval
from eoval.cases.tennessee_eastman.model import build

# The outputs published with Ricker and Lee's model, to their five digits. Its gauge is 101 kPa, its kscmh 44.79 kmol/h.
PUBLISHED = {
    "reactor.P": 2705.0 + 101,
    "separator.P": 2633.7 + 101,
    "mixer.P": 3102.2 + 101,
    "reactor.level": 75.0,
    "separator.level": 50.0,
    "stripper.level": 50.0,
    "reactor_feed.flow": 42.195 * 44.79,
    **dict(
        zip((f"reactor_feed.y[{c}]" for c in "ABCDEF"), (32.189, 8.8983, 26.399, 6.9114, 18.749, 1.6569), strict=True)
    ),
    **dict(zip((f"purge.y[{c}]" for c in "ABCD"), (32.958, 13.823, 23.978, 1.2565), strict=True)),
    **dict(zip((f"purge.y[{c}]" for c in "EFGH"), (18.579, 2.2633, 4.8436, 2.2986), strict=True)),
    "product.x[G]": 53.724,
    "product.x[H]": 43.828,
    "reactor.makes[G]": 114.25,
    "reactor.makes[H]": 92.956,
    "reactor.makes[F]": 0.50669,
}


def test_the_model_reproduces_the_published_base_case():
    given = zip(plant.STATES + plant.INPUTS, [*plant.BASE_STATES, *plant.BASE_INPUTS], strict=True)
    tags = [eoval.Tag(name, name, value, "CST") for name, value in given]
    # A meter with no reading leaves its rate free.
    result = eoval.validate(build(), tags + [eoval.Tag(f"{s}.rate", f"{s}.rate", None, 1.0) for s in plant.STATES])
    assert len(plant.STATES) == 26
    assert max(abs(3600 * result[f"{state}.rate"].value) for state in plant.STATES) < 1e-8
    assert {name: result[name].value for name in PUBLISHED} == pytest.approx(PUBLISHED, rel=5e-5)
    assert result["purge_loss"].value == pytest.approx(0.54340 * 211.31, rel=5e-5)


def test_so_does_the_simulator():
    assert np.abs(plant.plant(plant.BASE_STATES, plant.BASE_INPUTS)).max() < 1e-9
    values = plant.plant(plant.BASE_STATES, plant.BASE_INPUTS, report=True)
    assert {name: values[name] for name in PUBLISHED} == pytest.approx(PUBLISHED, rel=5e-5)


@pytest.fixture(scope="module")
def run():
    """The first seven samples are those of the moving window."""
    times = 60.0 * np.arange(70)
    return study.score(study.online("extended warm start"), times, *plant.simulate(times, 0))


def test_the_moving_window_beats_the_raw_readings(run):
    assert run[4:7].error < 0.8
    assert min(run[:7].coverage) > 0.88


def test_the_extended_warm_start_beats_them_and_does_not_drift(run):
    assert not np.isnan(run.errors[7:]).any()
    assert run[7:40].error < 0.7
    assert run[40:].error < 0.7
    assert all(0.93 < share < 0.995 for share in run[7:].coverage)
    assert 0.85 < run.passed.mean() < 1
