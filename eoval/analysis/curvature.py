"""Whether a linearised sigma still holds a few sigmas away, as it does not for a ratio with an uncertain denominator.

Each uncertain result is computed again at 3.5 sigmas on either side, along its own sensitivity. Its sigma is widened
until both values lie within five sigmas. A ratio whose denominator passes through zero on the way has no sigma at all.
"""

from collections.abc import Iterator

import numpy as np

from eoval.arrays import Floats, Mask
from eoval.solver.tolerances import TOL
from eoval.statistics.linearisation import Linearisation
from eoval.structure.formula import Formula
from eoval.structure.peeling import Split


def variable_widening(linearisation: Linearisation, split: Split, x: Floats, sigmas: Floats, withheld: Mask) -> Floats:
    """By variable, the factor for its sigma; infinite if it should have no value."""
    is_open = linearisation.snapshot.is_unknown & (sigmas > 0)
    probed, factors = np.flatnonzero(is_open & (sigmas > TOL.uncertain * np.abs(x))), np.ones(len(x))
    for first in range(min(len(probed), TOL.probes)):
        own = probed[first :: TOL.probes]
        gains = linearisation.gains(own, 1 / sigmas[own])
        for there, is_void, has_pole in () if gains is None else _probes(linearisation, split, x, gains, withheld):
            found = np.where(is_void, TOL.void, np.abs(there - x) / (TOL.covered * sigmas))
            factors[own] = np.maximum(factors, np.where(has_pole, np.inf, found))[own]
    return factors


def formula_widening(
    linearisation: Linearisation, split: Split, x: Floats, formula: Formula, gains: Floats, withheld: Mask
) -> float:
    """The same for an expression with these gains."""
    (value, gradient), factor = formula(x), 1.0
    sigma = np.sqrt(linearisation.covariance(gains, gains))
    for there, is_void, _ in _probes(linearisation, split, x, gains / sigma, withheld):
        (found, slopes), move = formula(there), (there - x)[formula.columns]
        before, after = np.nansum(gradient * move), np.nansum(slopes * move)
        # Only beyond a pole does a value fall back while its slope keeps its sign.
        if before * (found - value) < 0 < before * after:
            return np.inf
        has_value = np.isfinite(found) and not is_void[formula.columns].any()
        factor = max(factor, abs(found - value) / (TOL.covered * sigma) if has_value else TOL.void)
    return float(factor)


def _probes(
    linearisation: Linearisation, split: Split, x: Floats, gains: Floats, withheld: Mask
) -> Iterator[tuple[Floats, Mask, Mask]]:
    """On either side: the point, the outputs that have no value there, and those that have passed a pole."""
    jacobian = linearisation.classification.jacobian
    block, targets = jacobian.block, split.targets_of(jacobian.block)
    # What has no value only absorbs a reading, and may be of any size.
    move = TOL.probed * linearisation.shifts(linearisation.snapshot.correlations.times(gains)) * ~withheld
    ratios = np.flatnonzero((block.columns == targets[block.owners]) & ~split.system.is_curved[block.entries])
    for side in (move, -move):
        residuals, slopes = block(x + side)
        # An output's slope in its own equation is its denominator.
        denominators = np.ones(len(residuals))
        denominators[block.owners[ratios]] = slopes[ratios] / jacobian.values[ratios]
        residuals = np.where(jacobian.idle, 0.0, (residuals - block.times(jacobian.values, side)) / denominators)
        is_void, has_pole = np.zeros((2, len(x)), dtype=bool)
        is_void[targets[~np.isfinite(residuals) & (targets >= 0)]] = True
        has_pole[targets[(denominators < 0) & ~jacobian.idle]] = True
        residuals[~np.isfinite(residuals)] = 0.0
        missed = linearisation.step(np.zeros(len(gains)), np.zeros(len(x)), residuals)[0]
        yield x + side + missed, split.downstream(is_void), has_pole
