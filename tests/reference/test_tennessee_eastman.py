"""The reduced Tennessee Eastman model on a public run of Downs and Vogel's full simulator.

At sample 160 of d01_te.dat, the simulator takes 3 points off the percentage of A in the mixed feed.
"""

import numpy as np
import pytest
import tennessee_eastman as study
from support import shared

import eoval


def results(drifting, rows):
    readings = study.read_public(shared("tennessee_eastman", "d01_te.dat"))
    method = eoval.ExtendedWarmStart(study.case.build(drifting), study.TAGS, window=3)
    return {k: method.run(180.0 * k, readings[k]) for k in rows}


def test_the_step_fails_the_global_test_wherever_the_gas_is_analysed():
    found = results((), range(140, 178))
    assert np.mean([found[k].passed for k in range(140, 160)]) > 0.7
    assert not any(found[k].passed for k in range(166, 178, 2))


def test_a_drifting_parameter_measures_the_step():
    shares = {k: result["AC_feed.y[A]"].value for k, result in results(study.DRIFTING, range(140, 200)).items()}
    before, after = (np.mean([shares[k] for k in range(first, first + 10)]) for first in (150, 190))
    assert after - before == pytest.approx(-3, abs=0.3)
