"""Serial elimination: take out the likeliest fault, solve again, and at the end question each decision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eoval.errors import SolveError, listing
from eoval.results.records import Action, Fault, Step
from eoval.solver.reconciler import Reconciler
from eoval.solver.solution import Solution
from eoval.structure.snapshot import Snapshot
from eoval.studies.trials import Trials


@dataclass
class Findings:
    solution: Solution
    limit: float
    faults: list[Fault] = field(default_factory=list)
    suspects: list[tuple[str, ...]] = field(default_factory=list)
    log: list[Step] = field(default_factory=list)


class Search:
    """The state of a search for gross errors: the faults that are out, and the solution without them."""

    def __init__(
        self, reconciler: Reconciler, snapshot: Snapshot, first: Solution | SolveError, confidence: float
    ) -> None:
        """If the `first` solve failed, the search begins with the reading without which it does not."""
        self._instruments, self._snapshot = reconciler.instruments, snapshot
        self._trials = Trials(reconciler, snapshot, confidence)
        system = self._instruments.system
        self._names = self._instruments.names + [system.names[column] for column in system.leaks]
        self._tags = len(self._instruments.names)
        self._out: list[int] = []
        self._log: list[Step] = []
        self._trials.keep([], first if isinstance(first, Solution) else None)
        if isinstance(first, Solution):
            self.solution = first
        elif (fault := self._trials.likeliest([], confirm=True)) is None or not self.remove(fault):
            raise first

    def untouched(self) -> Findings:
        """No further elimination: only the likeliest fault, with those that no test tells from it."""
        worst = self._trials.likeliest(self._out, confirm=False)
        groups = [] if worst is None else [self._named(sorted([worst, *self._trials.rivals(worst, self._out)]))]
        return Findings(self.solution, self._trials.suspects(self.solution).limit, suspects=groups)

    def remove(self, fault: int) -> bool:
        """Take a fault out, unless no value would then be found for it."""
        is_sound = self._trials.objective(self._out, fault) < math.inf
        if is_sound and (solution := self._trials.solve([*self._out, fault])):
            self._record("removed", fault, self._trials.solve(self._out))
            self._out.append(fault)
            self.solution = solution
        return is_sound

    def conclude(self, keep_looking: bool) -> Findings:
        for _ in range(len(self._names) + 1):
            while keep_looking and (worst := self._trials.likeliest(self._out, confirm=True)) is not None:
                if not self.remove(worst):
                    break
            if not any(self._reconsider(fault) for fault in self._out):
                break
        groups: list[set[int]] = []
        faults = {}
        for fault in self._out:
            back = self._solve_with(fault)
            if rivals := self._trials.rivals(fault, self._others(fault)):
                self._record("ambiguous", fault, back, rivals)
                group = {fault, *rivals}
                joined = [other for other in groups if other & group]
                groups = [other for other in groups if other not in joined] + [group.union(*joined)]
            else:
                self._record("confirmed", fault, back, self._trials.suspects(back).close_calls(fault) if back else [])
                faults[fault] = self._estimate(fault)
        named = [self._named(sorted(group)) for group in groups]
        if not groups:
            return replace(self.untouched(), faults=list(faults.values()), log=self._log)
        # A result must not rest on a coin toss, so these readings stay in and the test stays failed.
        solution = self._trials.solve(list(faults), self.solution)
        if solution is None:
            raise SolveError(
                f"No solution was found with all the readings. There is one without {listing(named[0], last='or')}, "
                "and no test can tell which is wrong. Check these, or mark the sound ones as trusted."
            )
        return Findings(solution, self._trials.suspects(solution).limit, list(faults.values()), named, self._log)

    def _reconsider(self, fault: int) -> bool:
        """Put a fault back if, with the others out, it is not significant or another explains more."""
        back, others = self._solve_with(fault), self._others(fault)
        if back is None:
            return False
        suspects = self._trials.suspects(back)
        # The objective, unlike the statistic, is not misled by a distorted point.
        is_needed = back.objective - self.solution.objective > suspects.limit**2
        worst = suspects.worst() if is_needed or suspects.statistics[fault] > suspects.limit else None
        if worst is not None:
            if worst not in suspects.close_calls(fault) or worst in suspects.rivals(fault):
                return False
            if self._trials.objective(others, worst) >= self.solution.objective - 1e-6:
                return False
        elif is_needed:
            return False
        self._record("restored", fault, back)
        self._out, self.solution = others, back
        if worst is not None:
            self.remove(worst)
        return True

    def _others(self, fault: int) -> list[int]:
        return [other for other in self._out if other != fault]

    def _solve_with(self, fault: int) -> Solution | None:
        return self._trials.solve(self._others(fault), self.solution)

    def _named(self, faults: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._names[fault] for fault in faults)

    def _record(self, action: Action, fault: int, solution: Solution | None, others: Sequence[int] = ()) -> None:
        statistic = limit = objective = math.nan
        if solution:
            suspects = self._trials.suspects(solution)
            statistic, limit, objective = float(suspects.statistics[fault]), suspects.limit, solution.objective
        self._log.append(Step(action, self._names[fault], statistic, limit, objective, self._named(others)))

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
