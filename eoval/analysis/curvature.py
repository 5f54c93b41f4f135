"""Whether a linearised sigma still holds two sigmas away, as it does not for a ratio whose denominator may be zero.

The equations are evaluated there, along the result's own sensitivity. What they then miss would move the result by a
share of those two sigmas: its curvature. For a ratio, that is twice the relative sigma of the denominator.
"""

import numpy as np

from eoval.arrays import Floats, Mask
from eoval.statistics.linearisation import Linearisation
from eoval.structure.formula import Formula
from eoval.structure.peeling import Split

# A result that is known better than this share of its value is taken to be straight.
UNCERTAIN = 0.05
# In a large model, results that lie far apart share a probe.
_PROBES = 12
# From this curvature on, a ratio's denominator is within four sigmas of zero, and no interval will do.
_BROKEN = 0.5


def variable_widening(linearisation: Linearisation, split: Split, x: Floats, sigmas: Floats, withheld: Mask) -> Floats:
    """By variable, the factor for its sigma; infinite if it should have no value."""
    snapshot, block = linearisation.snapshot, linearisation.snapshot.block
    is_open = snapshot.is_unknown & (sigmas > 0)
    probed = np.flatnonzero(is_open & (sigmas > UNCERTAIN * np.abs(x)))
    curvatures, targets = np.zeros(len(x)), split.targets_of(block)
    for first in range(min(len(probed), _PROBES)):
        own = probed[first::_PROBES]
        gains = linearisation.gains(own, 1 / sigmas[own])
        for _, missed, is_void in () if gains is None else _probes(linearisation, x, gains, withheld):
            curvatures = np.fmax(curvatures, np.where(is_open, np.abs(missed) / (2 * sigmas), 0.0))
            curvatures[np.intersect1d(targets[is_void], own)] = np.inf
    return _factors(curvatures)


def formula_widening(linearisation: Linearisation, x: Floats, formula: Formula, gains: Floats, withheld: Mask) -> float:
    """The same for an expression with these gains."""
    value, gradient = formula(x)
    sigma = np.sqrt(linearisation.covariance(gains, gains))
    gradient[linearisation.snapshot.is_fixed[formula.columns]] = 0.0
    bends = [
        formula(there)[0] - value + gradient @ (missed - (there - x))[formula.columns]
        for there, missed, _ in _probes(linearisation, x, gains / sigma, withheld)
    ]
    return float(_factors(np.nan_to_num(np.abs(bends) / (2 * sigma), nan=np.inf)).max())


def _probes(
    linearisation: Linearisation, x: Floats, gains: Floats, withheld: Mask
) -> list[tuple[Floats, Floats, Mask]]:
    """On either side: the point, the change that would mend its residuals, and the rows that have no value."""
    snapshot, jacobian = linearisation.snapshot, linearisation.classification.jacobian
    move = 2 * linearisation.shifts(snapshot.correlations.times(gains))
    # What has no value only absorbs a reading, and may be of any size.
    move[withheld] = 0.0
    found = []
    for there in (x + move, x - move):
        residuals = jacobian.block(there)[0] - jacobian.block.times(jacobian.values, there - x)
        is_void = ~np.isfinite(residuals) & ~jacobian.idle
        residuals[is_void | jacobian.idle] = 0.0
        missed = linearisation.step(np.zeros(len(gains)), np.zeros(len(x)), residuals)[0]
        found.append((there, missed, is_void))
    return found


def _factors(curvatures: Floats) -> Floats:
    """So that a ratio whose readings are 3.5 sigmas off still lies within five of its own."""
    return np.where(curvatures < _BROKEN, np.maximum(0.7 / (1 - 1.75 * np.minimum(curvatures, _BROKEN)), 1.0), np.inf)
