"""The one path from a snapshot to a solution: which starts are tried, and which of their optima is kept."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eoval.arrays import Floats, Mask, scatter
from eoval.errors import ModelError, SolveError
from eoval.solver.degeneracy import measured_zeros, off_stationary_point
from eoval.solver.descent import Descent
from eoval.solver.footing import find_footing
from eoval.solver.optimiser import Optimiser
from eoval.solver.roots import compute_indicators
from eoval.solver.settling import Settler
from eoval.solver.shedding import is_fold, shed
from eoval.solver.solution import Solution
from eoval.solver.start import fallbacks, second_start, start_values
from eoval.solver.withholding import withheld
from eoval.statistics.limits import global_limit
from eoval.statistics.linearisation import Linearisation
from eoval.structure.classification import Classification
from eoval.structure.instruments import Instruments
from eoval.structure.recent import Recent
from eoval.structure.snapshot import Snapshot


class Reconciler:
    def __init__(self, instruments: Instruments) -> None:
        self.instruments = instruments
        self._descent = Descent(instruments, Optimiser(instruments.is_meter), Settler(instruments), Recent(16))

    def follow(self, snapshot: Snapshot, last: Solution | None) -> Solution:
        """From the last solution if there is one, and from cold too if that leads somewhere surprising."""
        if last is None or snapshot.block.is_linear or not _is_good_start(last, snapshot):
            return self.solve(snapshot)
        try:
            warm = self.solve(snapshot, last)
        except (SolveError, ModelError):
            return self.solve(snapshot)
        if _is_expected(warm, last):
            return warm
        try:
            cold = self.solve(snapshot)
        except SolveError:
            return warm
        return warm if warm.objective < cold.objective - 1 else cold

    @np.errstate(all="ignore")
    def solve(self, snapshot: Snapshot, near: Solution | None = None, *, persist: bool = True) -> Solution:
        """Reconcile a snapshot, starting from the solution of a similar one if that is given.

        A trial that leaves a wild reading in is not worth the last resorts, and need not `persist`.
        """
        descent = replace(self._descent, persist=persist)
        if snapshot.block.is_linear:
            return descent.linear(snapshot)
        start = _start_near(snapshot, near) if near else start_values(snapshot)
        try:
            solution = replace(descent, near=near).nonlinear(snapshot, start)
        except SolveError:
            if near or not persist:
                raise
            other = _best(descent, snapshot, None, [_plain_start(snapshot, start)])
            if other := other or _without_failed_results(descent, snapshot, start):
                return other
            raise
        if solution.objective > 1e-9:
            solution = _best(descent, snapshot, solution, [off_stationary_point(solution)], margin=1e-6) or solution
            solution = _best(replace(descent, persist=False), snapshot, solution, [solution.other_branch]) or solution
        if persist and solution.corrections.max(initial=0.0) > 5:
            # A poor fit may be only a local optimum.
            starts = [
                second_start(snapshot, solution.x),
                None if near else _plain_start(snapshot, start),
            ]
            solution = _best(descent, snapshot, solution, starts) or solution
        if solution.objective > 1e-9 and is_fold(solution):
            rest = _without_failed_results(descent, snapshot, start_values(snapshot) if near else start)
            solution = rest if rest and rest.objective < solution.objective - 1e-9 else solution
        return solution

    @np.errstate(all="ignore")
    def reportable(self, solution: Solution) -> Solution:
        """Without the values that only seem well determined. A trial need not look for these."""
        return solution if solution.snapshot.block.is_linear else withheld(self._descent, solution)

    @np.errstate(all="ignore")
    def linearise(self, snapshot: Snapshot) -> Linearisation:
        """The linearisation at a point near the readings that satisfies the equations, with no reconciliation."""
        split = self._descent.split(snapshot)
        block = snapshot.system.block(split.core)
        x = find_footing(self.instruments, snapshot, block, start_values(snapshot), wary=False).x
        compute_indicators(snapshot, split, x)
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


def _start_near(snapshot: Snapshot, near: Solution) -> Floats:
    start: Floats = np.clip(np.where(snapshot.is_fixed, snapshot.constants, near.x), *snapshot.bounds)
    return start


def _plain_start(snapshot: Snapshot, usual: Floats) -> Floats | None:
    """Start values that lean more on the model's hints. None if they differ little from the `usual` ones."""
    if not snapshot.system.hint_targets:
        return None
    plain = start_values(snapshot, singly=True)
    return plain if (np.abs(plain - usual) > 0.1 * snapshot.magnitudes(usual)).any() else None


def _best(
    descent: Descent, snapshot: Snapshot, best: Solution | None, starts: list[Floats | None], margin: float = 1.0
) -> Solution | None:
    """The solution at hand, unless one of these starts leads to a clearly better one."""
    for x in starts:
        with suppress(SolveError, ModelError):
            found = None if x is None else descent.nonlinear(snapshot, x)
            if found and (best is None or found.objective < best.objective - margin):
                best = found
    return best


def _without_failed_results(descent: Descent, snapshot: Snapshot, start: Floats) -> Solution | None:
    """Solve the balances alone, then shed those of the other equations that have no solution."""
    if not len(snapshot.tags):
        return None
    with suppress(SolveError, ModelError):
        rows = Classification.at(snapshot, start).result_rows
        if not snapshot.system.is_linear[rows].all():
            active = snapshot.active.copy()
            active[rows] = False
            balances = replace(snapshot, active=active)
            is_linear = balances.block.is_linear
            core = descent.linear(balances) if is_linear else descent.nonlinear(balances, start_values(balances))
            x = np.where(core.is_unobservable, start, core.x)
            return descent.iterate(shed(snapshot, rows, x, ~core.is_unobservable), x)
    return None


def _is_good_start(last: Solution, snapshot: Snapshot) -> bool:
    """Not if the plant has changed, a variable has run away, or a guess must now pick the root that a meter did."""
    system, lost = snapshot.system, last.classification.is_unobservable
    if not np.array_equal(snapshot.active, last.snapshot.active):
        return False
    if (snapshot.is_unknown & ~last.snapshot.is_unknown & ~np.isnan(system.guess)).any():
        return False
    lost = lost & ~system.is_spare
    return not (lost.any() and (np.abs(last.x) > 1e4 * np.abs(fallbacks(snapshot)))[lost].any())


def _is_expected(warm: Solution, last: Solution) -> bool:
    """Whether a solution is much like the one that it started from, or differs plainly because the tags do."""
    # A flow that a balance holds at zero stays there, however its meter reads.
    zeros = measured_zeros(warm)
    if zeros.any() and (zeros & (warm.snapshot.raw != 0) & (warm.sigmas < 1e-6 * warm.snapshot.spreads)).any():
        return False
    is_good = warm.objective <= global_limit(warm.degrees_of_freedom, 0.999)
    is_bounded = warm.at_bound.any()
    is_as_before = warm.objective <= 1.5 * last.objective and not is_bounded and not warm.misleads
    if (is_good or is_as_before) and warm.resembles(last):
        return True
    return is_good and not is_bounded and not warm.unsolved.any() and warm.snapshot.key != last.snapshot.key
