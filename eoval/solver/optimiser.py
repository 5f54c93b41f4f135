"""Solving the core equations for the least corrections: which rows, which bounds, and what to try next."""

from functools import partial

import numpy as np

from eoval.arrays import Floats, Ints, Mask
from eoval.solver.diagnosis import failure
from eoval.solver.footing import Footing
from eoval.solver.nlp import Method, Nlp, Outcome
from eoval.structure.peeling import peel
from eoval.structure.snapshot import Snapshot
from eoval.structure.system import LARGE

_KEPT = 6


class Optimiser:
    def __init__(self, meters: Mask) -> None:
        self._meters = meters
        self._nlps: list[Nlp] = []

    def solve(
        self, snapshot: Snapshot, rows: Ints, footing: Footing, *, expect_bounds: bool, is_near: bool, persist: bool
    ) -> tuple[Floats, Mask]:
        """The optimum, and the variables that are held at a bound there."""
        ranks, x, (lower, upper) = footing.ranks, footing.x, snapshot.bounds
        enforced = np.setdiff1d(rows, ranks.jacobian.block.rows[ranks.dependent], assume_unique=True)
        nlp = self._nlp(snapshot, rows, exact=False)
        attempt = partial(_attempt, snapshot, enforced, ranks.is_free & snapshot.is_unknown)
        outcome = None
        if len(rows) > LARGE:
            # A barrier on every bound slows a large problem down, so only those within reach are taken in.
            in_reach = np.minimum(x - lower, upper - x) < np.where(ranks.is_unobservable, np.inf, 5 * ranks.spreads)
            outcome = attempt(nlp, x, in_reach, Method.QUICK, is_large=True)
        elif not expect_bounds:
            # Without bounds the steps are Newton's, and an answer inside them is the answer with them.
            outcome = attempt(nlp, x, np.zeros(len(x), dtype=bool), Method.NEAR if is_near else Method.QUICK)
        if outcome is None or not outcome.converged or snapshot.outside(outcome.x)[nlp.columns].any():
            method = Method.PERSISTENT if persist else Method.QUICK
            # A variable that the constants put on its bound would leave IPOPT no interior.
            bounded = (ranks.spreads > 0) | ranks.is_unobservable | (not footing.holds)
            has_spare_rows = len(nlp.block.rows) > len(enforced)
            outcome = attempt(nlp, x, bounded, Method.QUICK if has_spare_rows else method)
            if not outcome.converged and has_spare_rows:
                # An equation that is switched off is still differentiated, and may be what fails.
                nlp = self._nlp(snapshot, enforced, exact=True)
                outcome = attempt(nlp, x, bounded, method)
            if not outcome.converged and footing.nearest is not None and persist:
                outcome = attempt(nlp, footing.nearest, bounded, method)
        if not outcome.converged:
            raise failure(snapshot, rows, outcome.x, outcome.status)
        x = np.where(outcome.at_bound, np.where(outcome.x - lower < upper - outcome.x, lower, upper), outcome.x)
        return np.clip(x, lower, upper), outcome.at_bound

    def _nlp(self, snapshot: Snapshot, rows: Ints, exact: bool) -> Nlp:
        for nlp in self._nlps:
            own = nlp.block.rows
            if np.array_equal(own, rows) or (not exact and np.isin(rows, own).all()):
                return nlp
        if not exact and len(rows) > LARGE:
            # Setting up again for a result that crosses its bound would cost more than carrying its equation along.
            spare = np.setdiff1d(peel(snapshot, snapshot.is_bounded).core, rows)
            if len(spare) < len(rows) / 4:
                rows = np.union1d(rows, spare)
        self._nlps = [*self._nlps[1 - _KEPT :], Nlp(snapshot, rows, self._meters)]
        return self._nlps[-1]


def _attempt(
    snapshot: Snapshot,
    enforced: Ints,
    anchored: Mask,
    nlp: Nlp,
    x: Floats,
    bounded: Mask,
    method: Method,
    is_large: bool = False,
) -> Outcome:
    """Solve again from the answer while the anchors pull on it or, in a large problem, it crosses a bound."""
    magnitudes = snapshot.magnitudes(x) if is_large else None
    for _ in range(5 + is_large):
        outcome = nlp.solve(snapshot, x, enforced, anchored, bounded, method, magnitudes)
        crossed = snapshot.outside(outcome.x) if is_large else np.zeros_like(bounded)
        is_slack = outcome.anchor_cost < (1e-2 if is_large else 1e-4)
        if not outcome.converged or (is_slack and not crossed[nlp.columns].any()):
            break
        x, bounded = outcome.x, bounded | crossed
    return outcome
