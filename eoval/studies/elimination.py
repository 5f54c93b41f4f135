"""Serial elimination: take out the likeliest fault, solve again, and at the end question each decision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eoval.errors import SolveError
from eoval.results.records import Action, Fault, Step
from eoval.solver.reconciler import Reconciler
from eoval.solver.solution import Solution
from eoval.structure.snapshot import Snapshot
from eoval.studies.suspects import Suspects


@dataclass
class Findings:
    solution: Solution
    limit: float
    faults: list[Fault] = field(default_factory=list)
    suspects: list[tuple[str, ...]] = field(default_factory=list)
    log: list[Step] = field(default_factory=list)


class Search:
    """The state of a search for gross errors: the faults that are out, and the solution without them."""

    def __init__(self, reconciler: Reconciler, solution: Solution, confidence: float) -> None:
        self._reconciler, self._instruments, self._confidence = reconciler, reconciler.instruments, confidence
        self._snapshot, self.solution = solution.snapshot, solution
        system = self._instruments.system
        self._names = self._instruments.names + [system.names[column] for column in system.leaks]
        self._tags = len(self._instruments.names)
        self._out: list[int] = []
        self._log: list[Step] = []
        self._solutions = {frozenset[int](): solution}

    def untouched(self) -> Findings:
        """No elimination: only the likeliest fault, with those that no test tells from it."""
        suspects = self._suspects(self.solution)
        worst = suspects.worst()
        groups = [] if worst is None else [self._named(sorted([worst, *suspects.rivals(worst)]))]
        return Findings(self.solution, suspects.limit, suspects=groups)

    def remove(self, fault: int) -> bool:
        """Take a fault out, unless nothing would then check it or there is no solution without it."""
        suspects = self._suspects(self.solution)
        solution = None if math.isnan(suspects.statistics[fault]) else self._solve([*self._out, fault])
        if solution:
            self._record("removed", fault, self.solution, suspects)
            self._out.append(fault)
            self.solution = solution
        return solution is not None

    def conclude(self, keep_looking: bool) -> Findings:
        for _ in range(len(self._names) + 1):
            while keep_looking and (worst := self._suspects(self.solution).worst()) is not None and self.remove(worst):
                pass
            if not any(self._reconsider(fault) for fault in self._out):
                break
        groups: list[set[int]] = []
        faults = {}
        for fault in self._out:
            rivals = []
            if back := self._solve_with(fault):
                suspects = self._suspects(back)
                rivals = suspects.rivals(fault)
                self._record(
                    "ambiguous" if rivals else "confirmed", fault, back, suspects, rivals or suspects.close_calls(fault)
                )
            if rivals:
                group = {fault, *rivals}
                groups = [other for other in groups if not other & group] + [
                    group.union(*(g for g in groups if g & group))
                ]
            else:
                faults[fault] = self._estimate(fault)
        if groups:
            # A result must not rest on a coin toss, so these readings stay in and the test stays failed.
            self.solution = self._solve(list(faults)) or self._reconciler.solve(self._without(list(faults)))
        left = self.untouched()
        named = [self._named(sorted(group)) for group in groups]
        return Findings(self.solution, left.limit, list(faults.values()), named or left.suspects, self._log)

    def _reconsider(self, fault: int) -> bool:
        """Put a fault back if, with the others out, it is not significant or another explains more."""
        back = self._solve_with(fault)
        if back is None:
            return False
        suspects = self._suspects(back)
        worst, statistic = suspects.worst(), suspects.statistics[fault]
        if statistic > suspects.limit:
            if worst is None or worst not in suspects.close_calls(fault):
                return False
            swapped = self._solve([other for other in self._out if other != fault] + [worst])
            if worst in suspects.rivals(fault) or not swapped or swapped.objective >= self.solution.objective - 1e-6:
                return False
        elif not back.objective - self.solution.objective <= suspects.limit**2:
            return False  # the linearisation at a distorted point missed what the objective shows
        self._record("restored", fault, back, suspects)
        self._out.remove(fault)
        self.solution = back
        if statistic > suspects.limit and worst is not None:
            self.remove(worst)
        return True

    def _solve_with(self, fault: int) -> Solution | None:
        return self._solve([other for other in self._out if other != fault])

    def _solve(self, out: list[int]) -> Solution | None:
        key = frozenset(out)
        if key not in self._solutions:
            snapshot = self._without(out)
            for near in (self.solution, None):
                try:
                    self._solutions[key] = self._reconciler.solve(snapshot, near)
                    break
                except SolveError:
                    continue
        return self._solutions.get(key)

    def _without(self, out: list[int]) -> Snapshot:
        leaks = [self._instruments.system.leaks[fault - self._tags] for fault in out if fault >= self._tags]
        return self._snapshot.without([fault for fault in out if fault < self._tags]).holding(leaks, math.nan)

    def _suspects(self, solution: Solution) -> Suspects:
        return Suspects(self._instruments, solution, self._confidence)

    def _named(self, faults: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._names[fault] for fault in faults)

    def _record(
        self, action: Action, fault: int, solution: Solution, suspects: Suspects, others: Sequence[int] = ()
    ) -> None:
        statistic = float(suspects.statistics[fault])
        self._log.append(
            Step(action, self._names[fault], statistic, suspects.limit, solution.objective, self._named(others))
        )

    def _estimate(self, fault: int) -> Fault:
        instruments, solution, snapshot = self._instruments, self.solution, self._snapshot
        if fault >= self._tags:
            column = instruments.system.leaks[fault - self._tags]
            unit = instruments.system.variables[column].unit
            return Fault(
                self._names[fault], "leak", float(solution.values[column]), float(solution.sigmas[column]), unit
            )
        column, sigma = snapshot.columns[fault], snapshot.sigmas[fault]
        variance = sigma**2 + solution.sigmas[column] ** 2
        if not snapshot.correlations.is_alone[fault]:
            gains = solution.linearisation.gains([column], np.ones(1))
            variance -= 0.0 if gains is None else 2 * sigma * snapshot.correlations.times(gains)[fault]
        size, slope = snapshot.readings[fault] - solution.values[column], instruments.slopes[fault]
        return Fault(
            self._names[fault], "bias", float(size / slope), float(np.sqrt(variance) / slope), instruments.units[fault]
        )
