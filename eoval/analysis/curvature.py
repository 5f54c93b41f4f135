"""Whether a linearised sigma still holds a few sigmas away, as it does not for a ratio with an uncertain denominator.

Each uncertain result is computed again at 3.5 sigmas on either side, along its own sensitivity. Its sigma is widened
until both values lie within five sigmas. A ratio whose denominator passes through zero on the way has no sigma at all.
"""

from collections.abc import Iterable

import numpy as np

from eoval.arrays import Floats, Mask
from eoval.solver.tolerances import TOL
from eoval.statistics.linearisation import Linearisation
from eoval.structure.formula import Formula
from eoval.structure.peeling import Split


def variable_widening(linearisation: Linearisation, split: Split, withheld: Mask, corners: dict[int, Floats]) -> Floats:
    """By variable, the factor for its sigma. `corners` gives temperatures whose stream may cross a line, with gains."""
    snapshot, x, system = linearisation.snapshot, linearisation.classification.jacobian.x, split.system
    sigmas, factors = np.where(withheld | ~snapshot.is_unknown, np.nan, linearisation.sigmas), np.ones(len(x))
    waiting = sigmas > TOL.uncertain * np.abs(x)
    waiting[split.targets[system.is_linear[split.rows]]] = False  # a sum is as straight as its terms
    sharing = -(-int(waiting.sum()) // TOL.probes)
    while len(own := np.flatnonzero(waiting)[:: TOL.probes][:sharing]):
        waiting[own] = False
        if (gains := linearisation.gains(own, 1 / sigmas[own])) is not None:
            # What has no value only absorbs a reading, and may be of any size.
            move = _move(linearisation, gains) * ~withheld
            waiting &= np.abs(move) < (1 - TOL.linear) * TOL.probed * sigmas
            for side in (move, -move):
                # The truth lies within the bounds.
                rooms = (np.clip(x + side, *snapshot.bounds) - x) / side
                share = rooms[(rooms > 0) & (linearisation.sigmas > 0) & (np.abs(side) > TOL.on_line * np.abs(x))].min(
                    initial=1.0
                )
                factors = np.fmax(
                    factors, np.where(sigmas > 0, _reach(linearisation, split, share * side, sigmas), 1.0)
                )
    for sensor, gains in corners.items():
        move, reached = (
            _move(linearisation, gains / np.sqrt(linearisation.covariance(gains, gains))) * ~withheld,
            split.downstream(np.arange(len(x)) == sensor),
        )
        for side in (move, -move):
            factors[reached] = np.fmax(factors, _reach(linearisation, split, side, sigmas, np.inf))[reached]
    return factors


def formula_widening(linearisation: Linearisation, formula: Formula, gains: Floats, x: Floats) -> float:
    """The same for an expression with these gains, as far as the curvature is its own."""
    (value, gradient), factor = formula(x), 1.0
    sigma = np.sqrt(linearisation.covariance(gains, gains))
    move = _move(linearisation, gains / sigma)
    for side in (move, -move):
        found, slopes = formula(x + side)
        before, after = (np.nansum(own * side[formula.columns]) for own in (gradient, slopes))
        # Only beyond a pole does a value fall back while its slope keeps its sign.
        if before * (found - value) < 0 < before * after:
            return np.inf
        factor = max(factor, abs(found - value) / (TOL.covered * sigma) if np.isfinite(found) else TOL.void)
    return float(factor)


def _move(linearisation: Linearisation, gains: Floats) -> Floats:
    return TOL.probed * linearisation.shifts(linearisation.snapshot.correlations.times(gains))


def _reach(linearisation: Linearisation, split: Split, move: Floats, sigmas: Floats, void: float = TOL.void) -> Floats:
    """By variable, the factor that its sigma needs for this move, with the equations mended by one Newton step."""
    jacobian = linearisation.classification.jacobian
    block, targets = jacobian.block, split.targets_of(jacobian.block)
    residuals, slopes = block(jacobian.x + move)
    # An output's slope in its own equation is its denominator.
    own = (block.columns == targets[block.owners]) & ~split.system.is_curved[block.entries]
    denominators = np.ones(len(residuals))
    denominators[block.owners[own]] = slopes[own] / jacobian.values[own]
    residuals = np.where(jacobian.idle, 0.0, (residuals - block.times(jacobian.values, move)) / denominators)
    is_void, has_pole = np.zeros((2, len(move)), dtype=bool)
    is_void[targets[~np.isfinite(residuals) & (targets >= 0)]] = True
    has_pole[targets[(denominators < 0) & ~jacobian.idle]] = True
    residuals[~np.isfinite(residuals)] = 0.0
    missed = linearisation.step(np.zeros(len(linearisation.snapshot.used)), np.zeros(len(move)), residuals)[0]
    # At a fixed pressure, a wet stream's temperature has a sigma of zero.
    factors = np.abs(move + missed) / (TOL.covered * sigmas + TOL.on_line * jacobian.magnitudes)
    factors[split.downstream(is_void)] = void
    return np.where(has_pole, np.inf, factors)
