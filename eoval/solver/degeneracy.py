"""Variables that the least squares would, if left alone, take to where the model no longer means anything."""

import numpy as np

from eoval.arrays import Floats, Mask
from eoval.errors import SolveError
from eoval.solver.solution import Solution
from eoval.statistics.linearisation import Linearisation
from eoval.structure.classification import Classification
from eoval.structure.snapshot import Snapshot


def barely_determined(snapshot: Snapshot, x: Floats, known: Classification | Linearisation | None = None) -> Mask:
    """The unmeasured variables that the readings determine, but more loosely than their resolution.

    A liquid's pressure, left to absorb an error in a heat balance, would run to thousands of bar or to boiling.
    """
    limits = np.where(snapshot.is_unknown, snapshot.system.resolution * np.abs(x), np.inf)
    if not np.isfinite(limits).any():
        return np.zeros(len(x), dtype=bool)
    linearisation = known if isinstance(known, Linearisation) else None
    ranks = known.classification if isinstance(known, Linearisation) else known or Classification.at(snapshot, x)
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
