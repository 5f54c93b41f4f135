"""From one start to a solution: decomposition, optimum, output variables, linearisation."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from eoval.arrays import Floats, Ints, Mask, scatter
from eoval.errors import EovalError, SolveError
from eoval.inputs.model import Phase
from eoval.results.records import Attempt
from eoval.solver.budget import Budget, Exhausted
from eoval.solver.diagnosis import failure, require_consistent
from eoval.solver.feasibility import evaluable, feasible_point
from eoval.solver.gauss_newton import ABANDONED, CYCLING, GaussNewton
from eoval.solver.nlp import Nlp
from eoval.solver.phases import astray, enforced
from eoval.solver.problem import Optimum, Problem
from eoval.solver.refinement import Refinement
from eoval.solver.roots import compute_outputs
from eoval.solver.solution import Solution
from eoval.solver.start import fallbacks
from eoval.structure.classification import Classification
from eoval.structure.instruments import Instruments
from eoval.structure.peeling import Split, peel
from eoval.structure.recent import Recent
from eoval.structure.snapshot import Snapshot
from eoval.tolerances import TOL


@dataclass(frozen=True, eq=False)
class Start:
    name: str
    x: Floats
    # By regime, the phase to keep to; by variable, the centre of its prior, or NaN.
    phases: Ints
    centres: Floats


@dataclass(frozen=True, eq=False)
class LocalSolver:
    instruments: Instruments
    refinement: Refinement
    budget: Budget = field(default_factory=Budget)
    splits: Recent[Split] = field(default_factory=lambda: Recent(16))
    nlps: Recent[Nlp] = field(default_factory=lambda: Recent(4))

    def split(self, snapshot: Snapshot, held: Mask | None = None) -> Split:
        mask = np.zeros(snapshot.system.size, dtype=bool) if held is None else held
        return self.splits.get(snapshot.key + mask.tobytes(), lambda: peel(snapshot, mask))

    def solve(
        self, snapshot: Snapshot, start: Start | None, ceiling: float = math.inf, is_thorough: bool = False
    ) -> Solution:
        """By Gauss-Newton steps, which give up above the `ceiling`, or by IPOPT. Linear equations need no start."""
        began, iterations, objective, status = time.perf_counter(), self.budget.iterations, math.nan, "interrupted"
        try:
            self.budget.spend(0)
            solution = self._from(snapshot, start, ceiling, is_thorough) if start else self._linear(snapshot)
            objective, status = solution.objective, "converged"
            return solution
        except (EovalError, Exhausted) as error:
            status = "stopped" if isinstance(error, Exhausted) else ABANDONED if ABANDONED in str(error) else "failed"
            raise
        finally:
            name, iterations = (
                start.name + ", by IPOPT" * is_thorough if start else "none needed",
                self.budget.iterations - iterations,
            )
            self.budget.record(Attempt(name, status, objective, time.perf_counter() - began, iterations))

    def _linear(self, snapshot: Snapshot) -> Solution:
        """The linearised problem is the problem, so iterations are needed only to find the active bounds."""
        # Unobservable variables get values that are generic, and too small to cost the others any digits.
        size = snapshot.spreads[snapshot.is_measured].min(initial=1.0)
        x = np.clip(size * np.abs(scatter(snapshot.system.size)), *snapshot.bounds)
        solution = self.refinement.linear(snapshot, self.split(snapshot), x, np.zeros(len(x), dtype=bool))
        if solution and not snapshot.outside(solution.x).any():
            return solution
        x = np.clip(solution.x, *snapshot.bounds) if solution else fallbacks(snapshot)
        start = Start("", x, np.full(len(snapshot.system.regimes), Phase.FREE), np.full(len(x), np.nan))
        with suppress(SolveError):
            return self._from(snapshot, start, math.inf, False, snapshot.is_bounded if solution else None)
        return self._from(snapshot, start, math.inf, True, snapshot.is_bounded if solution else None)

    def _from(
        self, snapshot: Snapshot, start: Start, ceiling: float, is_thorough: bool, held: Mask | None = None
    ) -> Solution:
        """An output variable's bounds and phase limits are taken in only once they are crossed."""
        x, held = start.x, np.zeros(len(start.x), dtype=bool) if held is None else held
        while True:
            split, centres = self.split(snapshot, held), np.full(len(x), np.nan)
            columns = snapshot.system.block(split.core).columns
            centres[columns] = start.centres[columns]
            problem, optimum = self._minimum(
                Problem(snapshot, split.core, start.phases, centres), x, ceiling, is_thorough
            )
            x = optimum.x.copy()
            unsolved = compute_outputs(snapshot, split, x)
            crossed = (
                (
                    snapshot.outside(x)
                    | astray(snapshot.system, x, start.phases) & np.isin(np.arange(len(x)), split.targets)
                )
                & ~unsolved
                & ~held
            )
            if not crossed.any():
                return self.refinement.refine(problem, split, replace(optimum, x=x), unsolved)
            x, held = np.clip(x, *snapshot.bounds), held | crossed

    def _minimum(self, problem: Problem, x: Floats, ceiling: float, is_thorough: bool) -> tuple[Problem, Optimum]:
        """The problem is returned with only those priors that it cannot do without."""
        x = evaluable(problem.snapshot, problem.block, x, len(problem.core))
        for tolerance in (TOL.near, TOL.converged)[int(np.isnan(problem.centres).all()) :]:
            optimum = (
                self._by_ipopt(problem, x, False)
                if is_thorough
                else GaussNewton(problem, self.budget).solve(x, tolerance, ceiling)
            )
            if optimum.failure == CYCLING and not is_thorough:
                optimum = self._by_ipopt(problem, optimum.x, True)
            if optimum.failure:
                raise failure(problem.snapshot, problem.core, optimum.x, optimum.failure)
            if tolerance == TOL.near:
                unlimited = replace(problem, phases=np.full(len(problem.phases), Phase.FREE))
                is_needed = GaussNewton(unlimited, self.budget).reliance(x := optimum.x) > TOL.reliant
                problem = replace(problem, centres=np.where(is_needed, problem.centres, np.nan))
        return problem, optimum

    def _by_ipopt(self, problem: Problem, x: Floats, has_corner: bool) -> Optimum:
        snapshot, block = problem.snapshot, problem.snapshot.system.block(problem.core)
        x, holds = feasible_point(snapshot, block, x)
        ranks = Classification.at(snapshot, x, block)
        require_consistent(self.instruments, snapshot, ranks, np.nan_to_num(block(x)[0]), x, linear_only=not holds)
        nlp = self.nlps.get(problem.core.tobytes() + bytes(has_corner), lambda: Nlp(problem, has_corner))
        return nlp.solve(
            replace(problem, phases=enforced(snapshot, x, problem.phases)), x, ranks.dependent, self.budget
        )
