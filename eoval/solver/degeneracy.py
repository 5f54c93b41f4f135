"""Variables that the least squares would, if left alone, take to where the model no longer means anything."""

import numpy as np

from eoval.arrays import Floats, Mask
from eoval.errors import SolveError
from eoval.solver.solution import Solution
from eoval.statistics.linearisation import Linearisation
from eoval.structure.classification import Classification
from eoval.structure.snapshot import Snapshot


def barely_determined(
    snapshot: Snapshot, x: Floats, *, ranks: Classification | None = None, linearisation: Linearisation | None = None
) -> Mask:
    """The unmeasured variables that the readings determine, but more loosely than their resolution.

    A liquid's pressure, left to absorb an error in a heat balance, would run to thousands of bar or to boiling.
    """
    limits = np.where(snapshot.is_unknown, snapshot.system.resolution * np.abs(x), np.inf)
    if not np.isfinite(limits).any():
        return np.zeros(len(x), dtype=bool)
    ranks = linearisation.classification if linearisation else ranks or Classification.at(snapshot, x)
    weak: Mask = (ranks.spreads > limits) & ~ranks.is_unobservable
    try:
        return weak & ((linearisation or Linearisation(ranks)).sigmas > limits) if weak.any() else weak
    except SolveError:
        return np.zeros_like(weak)


def collapsed_flow(solution: Solution, start: Floats) -> Mask:
    """One of a group of unmetered flows that all went to zero, where their balances hold whatever the readings."""
    snapshot, system = solution.snapshot, solution.snapshot.system
    flows = system.is_extensive & (system.lower == 0)
    is_exact = solution.classification.spreads < 1e-6 * start
    gone = np.flatnonzero(flows & snapshot.is_unknown & is_exact & (np.abs(solution.x) < 1e-9 * start))
    chosen = np.zeros(len(start), dtype=bool)
    if len(gone) > 2 and (snapshot.raw[flows] != 0).all():
        chosen[gone[start[gone].argmax()]] = True
    return chosen


def measured_zeros(solution: Solution) -> Mask:
    """The measured variables that came out as zero, where products hold whatever their other factor is."""
    snapshot = solution.snapshot
    return snapshot.is_measured & (np.abs(solution.x) < 1e-6 * snapshot.spreads)


def off_stationary_point(solution: Solution) -> Floats | None:
    """A start beside the solution, if a product or a power in it has no slope at all, as q * q has none at zero.

    The fit is then stationary, but may be at its worst.
    """
    snapshot, jacobian = solution.snapshot, solution.classification.jacobian
    block, system = jacobian.block, snapshot.system
    varies = system.varies[block.entries] & ~snapshot.is_fixed[block.columns]
    has_slope = np.abs(jacobian.values) * jacobian.magnitudes[block.columns] > 1e-7 * jacobian.sizes[block.owners]
    is_flat = solution.split.targets_of(block) < 0
    is_flat[block.owners[varies & has_slope]] = False
    columns = np.unique(block.columns[varies & is_flat[block.owners]])
    columns = columns[np.abs(solution.x[columns]) < 1e-3 * jacobian.magnitudes[columns]]
    if not len(columns):
        return None
    x = np.where(snapshot.is_measured, np.clip(snapshot.raw, *snapshot.bounds), solution.x)
    x[columns] = np.where(snapshot.bounds[1] > 0, jacobian.magnitudes, -jacobian.magnitudes)[columns]
    return np.clip(x, *snapshot.bounds)
