"""Results that the slopes at the solution call well determined, and that are not."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eoval.arrays import Mask
from eoval.errors import ModelError, SolveError
from eoval.solver.degeneracy import measured_zeros
from eoval.solver.descent import Descent
from eoval.solver.solution import Solution


def withheld(descent: Descent, solution: Solution) -> Solution:
    """The solution with no values for those results."""
    lost = (_behind_zeros(descent, solution) | _beside_corners(solution)) & ~solution.is_unobservable
    return replace(solution, weak=solution.weak | lost) if lost.any() else solution


def _behind_zeros(descent: Descent, solution: Solution) -> Mask:
    """A flow of exactly zero can hide that a result, or at least its sigma, depends on an unobservable variable."""
    snapshot, zeros = solution.snapshot, measured_zeros(solution)
    if zeros.any() and solution.classification.is_unobservable[snapshot.system.curvature[1]].any():
        beside = np.where(snapshot.bounds[1] > 0, 0.1, -0.1)[snapshot.columns] * snapshot.sigmas
        readings = np.where(zeros[snapshot.columns] & snapshot.used, beside, snapshot.readings)
        with suppress(SolveError, ModelError):
            moved = descent.iterate(replace(snapshot, readings=readings), solution.x.copy())
            return moved.classification.is_unobservable
    return np.zeros_like(zeros)


def _beside_corners(solution: Solution) -> Mask:
    """A wet stream's temperature has no slope in its enthalpy, which two sigmas away may be that of a cold liquid."""
    snapshot, split, x = solution.snapshot, solution.split, solution.x
    system, lost = snapshot.system, np.zeros(len(x), dtype=bool)
    jacobian = solution.classification.jacobian
    whole, targets = jacobian.block, split.targets_of(jacobian.block)
    is_watched = (targets >= 0) & np.isfinite(system.resolution[targets]) & ~jacobian.idle
    is_flat = is_watched[whole.owners] & system.is_curved[whole.entries] & (whole.columns != targets[whole.owners])
    is_flat &= np.abs(jacobian.values) * jacobian.magnitudes[whole.columns] < 1e-9 * jacobian.sizes[whole.owners]
    if not is_flat.any():
        return lost
    sigmas, positions = np.nan_to_num(solution.sigmas), np.unique(whole.owners[is_flat])
    reach = np.zeros(len(x))
    reach[whole.columns[is_flat]] = 2 * sigmas[whole.columns[is_flat]]
    block = system.block(whole.rows[positions])
    allowed = np.maximum(2 * whole.times(np.abs(jacobian.values), sigmas), 0.01 * jacobian.sizes)[positions]
    is_near = ~(np.maximum(np.abs(block(x + reach)[0]), np.abs(block(x - reach)[0])) <= allowed)
    lost[targets[positions[is_near]]] = True
    return split.downstream(lost) & ~solution.unsolved
