"""Solving the core equations for the least corrections: which rows, which bounds, and what to try next."""

from dataclasses import dataclass, replace

import numpy as np

from eoval.arrays import Floats, Ints, Mask, scatter
from eoval.solver.diagnosis import failure, require_consistent
from eoval.solver.nlp import Nlp, Outcome
from eoval.solver.restoration import evaluable, restore
from eoval.structure.classification import Classification
from eoval.structure.instruments import Instruments
from eoval.structure.peeling import peel
from eoval.structure.snapshot import Snapshot
from eoval.structure.system import Block

_KEPT = 6
_LARGE = 1000


@dataclass(frozen=True)
class Footing:
    """A point to start from, and the ranks there."""

    x: Floats
    ranks: Classification
    holds: bool = True
    # Where the equations do not hold at x, the nearest miss:
    nearest: Floats | None = None


class Optimiser:
    def __init__(self, instruments: Instruments) -> None:
        self._instruments = instruments
        self._nlps: list[Nlp] = []
        self.persists = True

    def footing(self, snapshot: Snapshot, block: Block, start: Floats, wary: bool = True) -> Footing:
        start = evaluable(snapshot, block, start)
        restored, holds = restore(snapshot, block, start)
        if not holds and _is_local(snapshot, block, restored):
            # A few flows are stuck at their bounds. The ranks are the same just beyond these.
            beyond, holds = restore(replace(snapshot, has_bounds=False), block, restored)
            if holds:
                return Footing(restored, Classification.at(snapshot, beyond, block))
        if not holds:
            # A start on a stationary point, such as a reading of zero in x * x, leaves Newton nowhere to go.
            nudge = 1e-3 * snapshot.magnitudes(start) * scatter(len(start)) * ~snapshot.is_fixed
            is_stuck = np.array_equal(restored, start)
            start = evaluable(snapshot, block, np.clip(start + nudge, *snapshot.bounds))
            if is_stuck:
                restored, holds = restore(snapshot, block, start)
        # Nothing ties the restoration to the readings. If it has wandered off, IPOPT does better from the start.
        moved = np.abs(restored - start) > np.maximum(20 * snapshot.spreads, 0.5 * np.abs(start))
        if holds and wary and (moved & snapshot.is_measured).sum() > 0.01 * snapshot.is_measured.sum():
            return Footing(start, Classification.at(snapshot, start, block), False, restored)
        x = restored if holds else start
        ranks = Classification.at(snapshot, x, block)
        if holds:
            return Footing(x, ranks)
        require_consistent(self._instruments, ranks, np.nan_to_num(block(x)[0]), x, linear_only=True)
        return Footing(x, ranks, False, restored)

    def solve(self, snapshot: Snapshot, rows: Ints, footing: Footing, expect_bounds: bool) -> tuple[Floats, Mask]:
        """The optimum, and the variables that are held at a bound there."""
        ranks = footing.ranks
        enforced = np.setdiff1d(rows, ranks.jacobian.block.rows[ranks.dependent], assume_unique=True)
        nlp = self._nlp(snapshot, rows, exact=False)
        # Without bounds IPOPT takes plain Newton steps, and an answer inside them is the answer with them.
        if len(rows) > _LARGE:
            outcome = self._few_bounds(nlp, snapshot, enforced, footing)
        else:
            outcome = (
                None if expect_bounds else self._attempt(nlp, snapshot, enforced, footing, footing.x, bounds=False)
            )
        if outcome is None or not outcome.converged or snapshot.outside(outcome.x)[nlp.columns].any():
            outcome = self._attempt(nlp, snapshot, enforced, footing, footing.x)
        if not outcome.converged and len(nlp.block.rows) > len(enforced):
            # An equation that is switched off is still evaluated, and may be what fails.
            nlp = self._nlp(snapshot, enforced, exact=True)
            outcome = self._attempt(nlp, snapshot, enforced, footing, footing.x)
        if not outcome.converged and footing.nearest is not None and self.persists:
            outcome = self._attempt(nlp, snapshot, enforced, footing, footing.nearest)
        if not outcome.converged:
            raise failure(snapshot, rows, outcome.x, outcome.status)
        lower, upper = snapshot.bounds
        x = np.where(outcome.at_bound, np.where(outcome.x - lower < upper - outcome.x, lower, upper), outcome.x)
        return np.clip(x, lower, upper), outcome.at_bound

    def _few_bounds(self, nlp: Nlp, snapshot: Snapshot, enforced: Ints, footing: Footing) -> Outcome | None:
        """Take in only the bounds within reach, since a barrier on every one slows a large problem down."""
        ranks, (lower, upper), x = footing.ranks, snapshot.bounds, footing.x
        bounded = np.minimum(x - lower, upper - x) < np.where(ranks.is_unobservable, np.inf, 5 * ranks.spreads)
        anchored, magnitudes = ranks.is_free & snapshot.is_unknown, snapshot.magnitudes(x)
        for _ in range(6):
            outcome = nlp.solve(snapshot, x, enforced, anchored, bounded, False, magnitudes)
            crossed = snapshot.outside(outcome.x)
            if not outcome.converged or (outcome.anchor_cost < 1e-2 and not crossed[nlp.columns].any()):
                break
            x, bounded = outcome.x, bounded | crossed
        return outcome

    def _attempt(
        self, nlp: Nlp, snapshot: Snapshot, enforced: Ints, footing: Footing, x: Floats, bounds: bool = True
    ) -> Outcome:
        ranks = footing.ranks
        bounded = np.full(len(x), bounds)
        if bounds and footing.holds:
            # A variable that the constants put on its bound would leave IPOPT no interior.
            bounded = (ranks.spreads > 0) | ranks.is_unobservable
        for _ in range(5):
            outcome = nlp.solve(
                snapshot, x, enforced, ranks.is_free & snapshot.is_unknown, bounded, bounds and self.persists
            )
            if not outcome.converged or outcome.anchor_cost < 1e-4:
                break
            x = outcome.x
        return outcome

    def _nlp(self, snapshot: Snapshot, rows: Ints, exact: bool) -> Nlp:
        for nlp in self._nlps:
            own = nlp.block.rows
            if np.array_equal(own, rows) or (not exact and np.isin(rows, own).all()):
                return nlp
        if not exact and len(rows) > _LARGE:
            # Setting up again for a result that crosses its bound would cost more than carrying its equation along.
            bounded = np.isfinite(snapshot.bounds[0]) | np.isfinite(snapshot.bounds[1])
            spare = np.setdiff1d(peel(snapshot, bounded).core, rows)
            if len(spare) < len(rows) / 4:
                rows = np.union1d(rows, spare)
        self._nlps = [*self._nlps[1 - _KEPT :], Nlp(snapshot, rows, self._instruments.is_meter)]
        return self._nlps[-1]


def _is_local(snapshot: Snapshot, block: Block, x: Floats) -> bool:
    """Whether no more than a few in a hundred of the equations are still far from holding."""
    residuals, jacobian = block(x)
    return bool(np.mean(~(np.abs(residuals) < 1e-4 * block.sizes(jacobian, snapshot.magnitudes(x)))) < 0.02)
