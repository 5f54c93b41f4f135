"""The one path from a snapshot to a solution: split, start, NLP, indicators, linearisation."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eoval.arrays import Floats, Mask, scatter
from eoval.errors import ModelError, SolveError
from eoval.solver.degeneracy import barely_determined, collapsed_flow
from eoval.solver.diagnosis import failure
from eoval.solver.optimiser import Footing, Optimiser
from eoval.solver.roots import solve_each
from eoval.solver.settling import Settler
from eoval.solver.shedding import is_fold, shed
from eoval.solver.solution import Solution
from eoval.solver.start import fallbacks, second_start, start_values
from eoval.statistics.linearisation import Linearisation
from eoval.structure.classification import Classification
from eoval.structure.instruments import Instruments
from eoval.structure.peeling import Split, peel
from eoval.structure.recent import Recent
from eoval.structure.snapshot import Snapshot


class Reconciler:
    def __init__(self, instruments: Instruments) -> None:
        self.instruments, self._system = instruments, instruments.system
        self._optimiser, self._settler = Optimiser(instruments), Settler(instruments)
        self._splits: Recent[Split] = Recent(16)

    @np.errstate(all="ignore")
    def solve(self, snapshot: Snapshot, near: Solution | None = None, *, persist: bool = True) -> Solution:
        """Reconcile a snapshot, starting from the solution of a similar one if that is given.

        A trial that leaves a wild reading in is not worth the last resorts, and need not `persist`.
        """
        self._optimiser.persists = persist
        try:
            solution = self._solve(snapshot, near)
        except SolveError:
            if near or not persist:
                raise
            other = self._from_elsewhere(snapshot, None) or self._without_failed_results(snapshot)
            if other is None:
                raise
            return other
        if snapshot.block.is_linear:
            return solution
        if persist and solution.corrections.max(initial=0.0) > 5:
            solution = self._from_elsewhere(snapshot, solution, cold=near is None) or solution
        if solution.objective > 1e-9 and is_fold(solution) and (rest := self._without_failed_results(snapshot)):
            return rest if rest.objective < solution.objective - 1e-9 else solution
        return solution

    def _solve(self, snapshot: Snapshot, near: Solution | None) -> Solution:
        held = np.zeros(self._system.size, dtype=bool)
        if snapshot.block.is_linear:
            # The linearised problem is the problem, so IPOPT is needed only to find the active bounds.
            solution = self._settler.linear(snapshot, self._split(snapshot, held), _small_values(snapshot), held)
            if solution is None:
                return self._iterate(snapshot, fallbacks(snapshot), held)
            if not snapshot.outside(solution.x).any():
                return solution
            bounded = np.isfinite(snapshot.bounds[0]) | np.isfinite(snapshot.bounds[1])
            return self._iterate(snapshot, np.clip(solution.x, *snapshot.bounds), bounded)
        if near is None:
            return self._from(snapshot, start_values(snapshot))
        x = np.clip(np.where(snapshot.is_fixed, snapshot.constants, near.x), *snapshot.bounds)
        return self._from(snapshot, x, near)

    def _from(self, snapshot: Snapshot, x: Floats, near: Solution | None = None) -> Solution:
        held = np.zeros(len(x), dtype=bool)
        is_sound = near is not None and near.snapshot.key == snapshot.key and not near.weak.any()
        steadied = None if is_sound else self._holding(snapshot, x, barely_determined(snapshot, x), weak=True)
        if steadied and steadied.corrections.max(initial=0.0) < 5:
            return steadied
        held[near.active_bounds if near else []] = True
        ranks = near.classification if near and _alike(snapshot, near.snapshot) else None
        try:
            solution = self._iterate(snapshot, x, held, ranks)
        except SolveError:
            if steadied is None:
                raise
            return steadied
        if steadied and steadied.objective < 1.1 * solution.objective + 4:
            return steadied
        usual = np.maximum(x, self._system.generic)
        flow = collapsed_flow(solution, usual)
        for factor in (1, 10, 100) if flow.any() else ():
            start = start_values(snapshot.holding(flow, factor * usual[flow]))
            if (
                found := self._holding(snapshot, start, flow, weak=False)
            ) and found.objective < solution.objective + 25:
                return found
        weak = barely_determined(snapshot, solution.x, solution.linearisation)
        return self._holding(snapshot, solution.x, weak, weak=True) or solution

    def _from_elsewhere(self, snapshot: Snapshot, best: Solution | None, cold: bool = True) -> Solution | None:
        """The best of this solution and those from other starts, since a poor fit may be only a local optimum."""
        starts = [second_start(snapshot, best.x)] if best else []
        if cold and self._system.hint_targets:
            plain, usual = start_values(snapshot, singly=True), start_values(snapshot)
            starts += [plain] if (np.abs(plain - usual) > 0.1 * snapshot.magnitudes(usual)).any() else []
        for x in starts:
            with suppress(SolveError, ModelError):
                if x is not None and (found := self._from(snapshot, x)).objective < (
                    best.objective - 1 if best else np.inf
                ):
                    best = found
        return best

    def _holding(self, snapshot: Snapshot, x: Floats, held: Mask, *, weak: bool) -> Solution | None:
        """Solve with some variables held at `x`, then let them go in the linearised problem only."""
        nothing = np.zeros(len(x), dtype=bool)
        with suppress(SolveError, ModelError):
            if held.any():
                near = self._iterate(snapshot.holding(held, x[held]), x.copy(), nothing)
                valueless = near.split.downstream(held) if weak else nothing
                return self._settle(snapshot, near.split, near.x, near.at_bound, near.unsolved, valueless)
        return None

    def _without_failed_results(self, snapshot: Snapshot) -> Solution | None:
        with suppress(SolveError, ModelError):
            start = start_values(snapshot)
            rows = Classification.at(snapshot, start).result_rows
            if len(snapshot.tags) and not self._system.is_linear[rows].all():
                active = snapshot.active.copy()
                active[rows] = False
                core = self._solve(replace(snapshot, active=active), None)
                x = np.where(core.is_unobservable, start, core.x)
                return self._iterate(shed(snapshot, rows, x, ~core.is_unobservable), x, np.zeros(len(x), dtype=bool))
        return None

    @np.errstate(all="ignore")
    def linearise(self, snapshot: Snapshot) -> Linearisation:
        """The linearisation at a point near the readings that satisfies the equations, with no reconciliation."""
        split = self._split(snapshot, np.zeros(self._system.size, dtype=bool))
        x = self._optimiser.footing(snapshot, self._system.block(split.core), start_values(snapshot), wary=False).x
        _indicators(snapshot, split, x)
        return Linearisation(Classification.at(snapshot, x))

    @np.errstate(all="ignore")
    def raw_evidence(self, snapshot: Snapshot) -> list[Floats]:
        """Rankings of the tags that need no solution: the statistics and corrections of one step from the start."""
        x, block = start_values(snapshot), snapshot.block
        residuals = block(x)[0]
        try:
            linearisation = Linearisation(Classification.at(snapshot, x))
        except SolveError:
            return []
        pulls = np.abs(linearisation.step(snapshot.readings, x, np.nan_to_num(residuals))[1])
        # A reading that an equation cannot be evaluated at is suspect whatever the statistics say.
        blocked = np.isin(snapshot.columns, block.columns[~np.isfinite(residuals)[block.owners]])
        return [pulls / np.sqrt(linearisation.exposures), pulls, np.where(blocked, np.inf, 0.0)]

    @np.errstate(all="ignore")
    def presume(self, snapshot: Snapshot, awaited: Mask) -> Snapshot:
        """With made-up readings for the `awaited` tags, which are good for a classification only."""
        if not awaited.any():
            return snapshot
        x = start_values(snapshot)
        # Irregular values, since equal temperatures or flows would hide what real readings show.
        readings = np.where(awaited, x[snapshot.columns] * (1 + 0.02 * scatter(len(awaited))), snapshot.readings)
        sigmas = np.where(awaited, 0.01 * snapshot.magnitudes(x)[snapshot.columns], snapshot.sigmas)
        return replace(snapshot, readings=readings, sigmas=sigmas, used=snapshot.used | awaited)

    def _split(self, snapshot: Snapshot, held: Mask) -> Split:
        return self._splits.get(snapshot.key + held.tobytes(), lambda: peel(snapshot, held))

    def _iterate(self, snapshot: Snapshot, x: Floats, held: Mask, ranks: Classification | None = None) -> Solution:
        """A result's bounds are taken in only once they are crossed, and ranks are taken again if they prove wrong."""
        unsettled = 0
        for _ in range(20):
            split = self._split(snapshot, held)
            footing = (
                Footing(x, ranks)
                if ranks
                else self._optimiser.footing(snapshot, self._system.block(split.core), x, wary=not unsettled)
            )
            x, at_bound = self._optimiser.solve(snapshot, split.core, footing, expect_bounds=bool(held.any()))
            unsolved = _indicators(snapshot, split, x)
            crossed = snapshot.outside(x) & ~unsolved
            if crossed.any():
                x, held, ranks = np.clip(x, *snapshot.bounds), held | crossed, None
                continue
            if snapshot.block.is_linear and (exact := self._settler.linear(snapshot, split, x, at_bound)):
                return exact
            if solution := self._settle(snapshot, split, x, at_bound, unsolved, np.zeros_like(held)):
                return solution
            ranks, unsettled = None, unsettled + 1
            if unsettled == 3:
                break
        raise failure(snapshot, split.core, x, "")

    def _settle(
        self, snapshot: Snapshot, split: Split, x: Floats, at_bound: Mask, unsolved: Mask, weak: Mask
    ) -> Solution | None:
        """IPOPT's tolerance can hide a small stream beside a large one, so a few linearised steps may follow it."""
        for _ in range(12 if weak.any() else 6):
            solution, is_settled = self._settler.nonlinear(snapshot, split, x, at_bound, unsolved, weak)
            if is_settled:
                return solution
            # IPOPT can end a hair's breadth from a bound that it does not call active.
            inside = np.clip(solution.x, *snapshot.bounds)
            reached = snapshot.outside(solution.x) & (weak.any() | (np.abs(inside - x) < 0.05 * np.abs(solution.x - x)))
            reached[split.targets] &= weak.any()
            at_bound = at_bound | reached
            x = np.where(reached, inside, x) if reached.any() else solution.x.copy()
            unsolved = _indicators(snapshot, split, x)
            if (snapshot.outside(x) & ~unsolved).any() or not np.isfinite(self._system.block(split.core)(x)[0]).all():
                break
        return None


def _indicators(snapshot: Snapshot, split: Split, x: Floats) -> Mask:
    """Compute, in place, what follows from the reconciled variables. Tell what could not be."""
    unsolved = np.zeros(len(x), dtype=bool)
    magnitudes = snapshot.magnitudes(x)
    for rows, targets in split.waves:
        unsolved[targets] = ~solve_each(snapshot, rows, targets, x, magnitudes)
    return split.downstream(unsolved)


def _small_values(snapshot: Snapshot) -> Floats:
    """Values for unobservable variables that are generic, and too small to cost the others any digits."""
    size = snapshot.spreads[snapshot.is_measured].min(initial=1.0)
    values: Floats = np.clip(size * np.abs(scatter(snapshot.system.size)), *snapshot.bounds)
    return values


def _alike(snapshot: Snapshot, other: Snapshot) -> bool:
    """Whether the same equations can be expected to be dependent. The linearisation has the last word."""
    return (
        np.array_equal(snapshot.constants, other.constants, equal_nan=True)
        and np.array_equal(snapshot.active, other.active)
        and int(np.count_nonzero(snapshot.used != other.used)) <= 1
    )
