"""Whether a linearised sigma still holds a few sigmas away, as it does not for a ratio with an uncertain denominator.

Each uncertain result is computed again at 3.5 sigmas on either side, along its own sensitivity. Its sigma is widened
until both values lie within five sigmas. A ratio whose denominator passes through zero on the way has no sigma at all.
"""

import numpy as np

from eoval.arrays import Floats, Mask, marked
from eoval.statistics.linearisation import Linearisation
from eoval.structure.formula import Formula
from eoval.structure.peeling import Split
from eoval.tolerances import TOL


def curved_sigmas(linearisation: Linearisation, split: Split, withheld: Mask, corners: dict[int, Floats]) -> Floats:
    """By variable, the least sigma that its curvature allows; infinite if none will do.

    `corners` holds the unmeasured temperatures whose stream may cross a phase line, each with the gains of that move.
    """
    snapshot, jacobian, system = linearisation.snapshot, linearisation.classification.jacobian, split.system
    sigmas, x = np.where(withheld | ~snapshot.is_unknown, np.nan, linearisation.sigmas), jacobian.x
    found, waiting = np.zeros(len(x)), sigmas > TOL.uncertain * jacobian.magnitudes
    waiting[split.targets[system.is_linear[split.rows]]] = False  # a sum is as straight as its terms
    sharing = -(-int(waiting.sum()) // TOL.probes)
    while len(own := np.flatnonzero(waiting)[:: TOL.probes][:sharing]):
        waiting[own] = False
        if (gains := linearisation.gains(own, 1 / sigmas[own])) is not None:
            # What has no value only absorbs a reading, and may be of any size.
            move = _move(linearisation, gains) * ~withheld
            waiting &= np.abs(move) < (1 - TOL.linear) * TOL.probed * sigmas
            moves = (linearisation.sigmas > 0) & (np.abs(move) > TOL.on_line * jacobian.magnitudes)
            for side in (move, -move):
                rooms = (np.clip(x + side, *snapshot.bounds) - x) / side  # the truth lies within the bounds
                needed = _needed(
                    linearisation,
                    split,
                    side * rooms[moves & (rooms > 0)].min(initial=1.0),
                    marked(len(x), own),
                )
                found = np.fmax(found, np.where(np.isnan(needed), TOL.void * sigmas, needed) * (sigmas > 0))
    for sensor, gains in corners.items():
        move = _move(linearisation, gains / np.sqrt(linearisation.covariance(gains, gains))) * ~withheld
        probed = np.arange(len(x)) == sensor
        needed = np.maximum(*(_needed(linearisation, split, side, probed) for side in (move, -move)))
        found = np.fmax(found, needed * split.downstream(probed))
        if not needed[sensor] <= max(TOL.unit_step * x[sensor] / TOL.covered, TOL.void * sigmas[sensor]):
            found[sensor] = np.inf
    return found


def curved_sigma(linearisation: Linearisation, formula: Formula, gains: Floats, x: Floats) -> float:
    """The same for an expression with these gains, as far as the curvature is its own."""
    value, gradient = formula(x)
    needed = sigma = np.sqrt(linearisation.covariance(gains, gains))
    move = _move(linearisation, gains / sigma)
    for side in (move, -move):
        found, slopes = formula(x + side)
        before, after = (np.nansum(own * side[formula.columns]) for own in (gradient, slopes))
        # Only beyond a pole does a value fall back while its slope keeps its sign.
        if before * (found - value) < 0 < before * after:
            return np.inf
        needed = max(needed, abs(found - value) / TOL.covered if np.isfinite(found) else TOL.void * sigma)
    return float(needed)


def _move(linearisation: Linearisation, gains: Floats) -> Floats:
    return TOL.probed * linearisation.shifts(linearisation.snapshot.correlations.times(gains))


def _needed(linearisation: Linearisation, split: Split, move: Floats, probed: Mask) -> Floats:
    """By variable, the sigma that covers this move once the equations are mended; NaN if it has no value there."""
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
    move = move + linearisation.step(np.zeros(len(linearisation.snapshot.used)), np.zeros(len(move)), residuals)[0]
    needed = np.abs(move) / TOL.covered
    is_astray = linearisation.snapshot.outside(jacobian.x + move) & (needed > linearisation.sigmas)
    if is_astray.any():  # the step has overshot, and says nothing about the other results
        needed *= split.downstream(probed)
    return np.where(has_pole, np.inf, np.where(split.downstream(is_void), np.nan, needed))
