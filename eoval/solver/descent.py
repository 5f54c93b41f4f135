"""From one start to a solution: split, NLP, indicators, linearisation."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from eoval.arrays import Floats, Mask, scatter
from eoval.errors import ModelError, SolveError
from eoval.solver.degeneracy import barely_determined, collapsed_flow
from eoval.solver.diagnosis import failure
from eoval.solver.footing import Footing, find_footing
from eoval.solver.optimiser import Optimiser
from eoval.solver.restoration import restore
from eoval.solver.roots import compute_indicators
from eoval.solver.settling import Settler
from eoval.solver.solution import Solution
from eoval.solver.start import fallbacks, start_values
from eoval.structure.classification import Classification
from eoval.structure.instruments import Instruments
from eoval.structure.peeling import Split, peel
from eoval.structure.recent import Recent
from eoval.structure.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Descent:
    instruments: Instruments
    optimiser: Optimiser
    settler: Settler
    splits: Recent[Split]
    # Whether the last resorts are tried, and the solution of a similar snapshot that the start comes from:
    persist: bool = True
    near: Solution | None = None

    def linear(self, snapshot: Snapshot) -> Solution:
        """The linearised problem is the problem, so IPOPT is needed only to find the active bounds."""
        nothing = _nothing(snapshot)
        solution = self.settler.linear(snapshot, self.split(snapshot), _small_values(snapshot), nothing)
        if solution is None:
            return self.iterate(snapshot, fallbacks(snapshot))
        if not snapshot.outside(solution.x).any():
            return solution
        return self.iterate(snapshot, np.clip(solution.x, *snapshot.bounds), snapshot.is_bounded)

    def nonlinear(self, snapshot: Snapshot, x: Floats) -> Solution:
        """The optimum from `x`, kept from where the model means nothing."""
        near, held = self.near, _nothing(snapshot)
        ranks = near.classification if near and _alike(snapshot, near.snapshot) else None
        steadied = None
        if not (near and near.snapshot.key == snapshot.key and not near.weak.any()):
            ranks = ranks and Classification(snapshot, ranks.jacobian)
            steadied = self._steadied(snapshot, x, barely_determined(snapshot, x, ranks=ranks))
        if steadied and steadied.corrections.max(initial=0.0) < 5:
            return steadied
        held[near.active_bounds if near else []] = True
        try:
            solution = self.iterate(snapshot, x, held, ranks)
        except SolveError:
            if steadied is None:
                raise
            return steadied
        if steadied and steadied.objective < 1.1 * solution.objective + 4:
            return steadied
        usual = np.maximum(x, snapshot.system.generic)
        flow = collapsed_flow(solution, usual)
        for factor in (1, 10, 100) if flow.any() else ():
            start = start_values(snapshot.holding(flow, factor * usual[flow]))
            found = replace(self, near=None)._holding(snapshot, start, flow, weak=False)
            if found and found.objective < solution.objective + 25:
                return found
        weak = barely_determined(snapshot, solution.x, linearisation=solution.linearisation)
        return self._holding(snapshot, solution.x, weak, weak=True) or solution

    def split(self, snapshot: Snapshot, held: Mask | None = None) -> Split:
        mask = _nothing(snapshot) if held is None else held
        return self.splits.get(snapshot.key + mask.tobytes(), lambda: peel(snapshot, mask))

    def iterate(
        self, snapshot: Snapshot, x: Floats, held: Mask | None = None, ranks: Classification | None = None
    ) -> Solution:
        """A result's bounds are taken in only once they are crossed, and ranks are taken again if they prove wrong."""
        held, unsettled = _nothing(snapshot) if held is None else held, 0
        for _ in range(20):
            split = self.split(snapshot, held)
            if ranks:
                footing = Footing(x, ranks)
            else:
                block = snapshot.system.block(split.core)
                footing = find_footing(self.instruments, snapshot, block, x, wary=not unsettled)
            is_near = self.near is not None and not unsettled
            x, at_bound = self.optimiser.solve(
                snapshot, split.core, footing, expect_bounds=bool(held.any()), is_near=is_near, persist=self.persist
            )
            unsolved = compute_indicators(snapshot, split, x)
            crossed = snapshot.outside(x) & ~unsolved
            if crossed.any():
                x, held, ranks = np.clip(x, *snapshot.bounds), held | crossed, None
                continue
            if snapshot.block.is_linear and (exact := self.settler.linear_within_bounds(snapshot, split, x, at_bound)):
                return exact
            if solution := self._settle(snapshot, split, x, at_bound, unsolved, _nothing(snapshot)):
                return solution
            ranks, unsettled = None, unsettled + 1
            if unsettled == 3:
                break
        raise failure(snapshot, split.core, x, "")

    def _steadied(self, snapshot: Snapshot, x: Floats, weak: Mask) -> Solution | None:
        """With what seems barely determined at the start held there, as far as the solution bears that out."""
        if not weak.any():
            return None
        found = self._holding(snapshot, x, weak, weak=True)
        if found is None:
            # The start values of those variables may contradict each other.
            restored, holds = restore(snapshot, snapshot.system.block(self.split(snapshot, weak).core), x)
            found = self._holding(snapshot, restored, weak, weak=True) if holds else None
        if found is None:
            return None
        if not (weak & ~barely_determined(snapshot, found.x, linearisation=found.linearisation)).any():
            return found
        # Judged before they are let go, which may carry a stream to where its temperature has no slope.
        with suppress(SolveError, ModelError):
            x = self.iterate(snapshot.holding(weak, found.x[weak]), np.where(weak, found.x, x)).x
            if (weak & ~(still := barely_determined(snapshot, x))).any():
                return self._holding(snapshot, x, weak & still, weak=True)
        return found

    def _holding(self, snapshot: Snapshot, x: Floats, held: Mask, *, weak: bool) -> Solution | None:
        """Solve with some variables held at `x`, then let them go in the linearised problem only."""
        with suppress(SolveError, ModelError):
            if held.any():
                found = self.iterate(snapshot.holding(held, x[held]), x.copy())
                valueless = found.split.downstream(held) if weak else _nothing(snapshot)
                return self._settle(snapshot, found.split, found.x, found.at_bound, found.unsolved, valueless)
        return None

    def _settle(
        self, snapshot: Snapshot, split: Split, x: Floats, at_bound: Mask, unsolved: Mask, weak: Mask
    ) -> Solution | None:
        """IPOPT's tolerance can hide a small stream beside a large one, so a few linearised steps may follow it."""
        for _ in range(12 if weak.any() else 6):
            solution, is_settled = self.settler.nonlinear(snapshot, split, x, at_bound, unsolved, weak)
            if is_settled:
                return solution
            # IPOPT can end a hair's breadth from a bound that it does not call active.
            inside = np.clip(solution.x, *snapshot.bounds)
            reached = snapshot.outside(solution.x) & (weak.any() | (np.abs(inside - x) < 0.05 * np.abs(solution.x - x)))
            reached[split.targets] &= weak.any()
            at_bound = at_bound | reached
            x = np.where(reached, inside, x) if reached.any() else solution.x.copy()
            unsolved = compute_indicators(snapshot, split, x)
            is_finite = np.isfinite(snapshot.system.block(split.core)(x)[0]).all()
            if (snapshot.outside(x) & ~unsolved).any() or not is_finite:
                break
        return None


def _nothing(snapshot: Snapshot) -> Mask:
    return np.zeros(snapshot.system.size, dtype=bool)


def _small_values(snapshot: Snapshot) -> Floats:
    """Values for unobservable variables that are generic, and too small to cost the others any digits."""
    size = snapshot.spreads[snapshot.is_measured].min(initial=1.0)
    values: Floats = np.clip(size * np.abs(scatter(snapshot.system.size)), *snapshot.bounds)
    return values


def _alike(snapshot: Snapshot, other: Snapshot) -> bool:
    """Whether the equations hold at the same points, so that the other's Jacobian will do until the linearisation."""
    is_same = np.array_equal(snapshot.constants, other.constants, equal_nan=True)
    return is_same and np.array_equal(snapshot.active, other.active)
