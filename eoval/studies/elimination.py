"""The hunt for gross errors in one snapshot, and what it finds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from eoval.errors import SolveError, listing
from eoval.inputs.units import shown
from eoval.results.records import Fault, Step
from eoval.solver.reconciler import Reconciler
from eoval.solver.solution import Solution
from eoval.statistics.projection import Projection
from eoval.structure.snapshot import Snapshot
from eoval.structure.system import LARGE
from eoval.studies.robust import outliers
from eoval.studies.screening import Screening
from eoval.studies.search import Search
from eoval.studies.trials import Trials


@dataclass
class Findings:
    solution: Solution
    limit: float
    faults: list[Fault] = field(default_factory=list)
    suspects: list[tuple[str, ...]] = field(default_factory=list)
    log: list[Step] = field(default_factory=list)


class Hunt:
    def __init__(
        self, reconciler: Reconciler, snapshot: Snapshot, first: Solution | SolveError, confidence: float
    ) -> None:
        """`first` is the outcome with every reading in."""
        self._reconciler, self._instruments, self._snapshot = reconciler, reconciler.instruments, snapshot
        self._first, self._confidence = first, confidence
        self._trials = Trials(reconciler, snapshot, confidence)
        self._trials.keep([], first if isinstance(first, Solution) else None)
        system = self._instruments.system
        self._names = self._instruments.names + [system.names[column] for column in system.leaks]
        self._tags = len(self._instruments.names)

    def findings(self, eliminate: bool, estimator: str) -> Findings:
        """Without elimination or a robust estimator, only the likeliest fault is named."""
        first, search = self._first, Search(self._trials, self._names)
        if not eliminate and estimator == "least_squares":
            return self._findings(search, [])
        if isinstance(first, SolveError):
            fault = self._trials.likeliest([], confirm=True)
            if fault is None or not search.remove(fault):
                raise first
        start = self._solution(search.out)
        proposed = outliers(self._reconciler, start, estimator) if estimator != "least_squares" else []
        if not search.out and self._is_screened(start) and (found := self._screen(start, proposed, eliminate)):
            return found
        for tag in proposed:
            search.remove(tag)
        return self._findings(search, search.conclude(eliminate))

    def _is_screened(self, solution: Solution) -> bool:
        """Whether suspects are tried in the linearised problem, and only the outcome is solved for."""
        return self._instruments.system.size > LARGE and not solution.is_distorted(0.9)

    def _screen(self, solution: Solution, proposed: Sequence[int], eliminate: bool) -> Findings | None:
        """Search the linearised problem, solve without what it finds, and search again there until the two agree."""
        whole, out = Projection(solution.tested, solution.pulls), set[int]()
        for _ in range(5):
            search = Search(Screening(self._instruments, whole, self._confidence), self._names)
            for tag in proposed:
                search.remove(tag)
            certain = search.conclude(eliminate)
            if {*search.out} <= out.union(*search.groups) and len(search.out) == len(out):
                return self._findings(search, certain)
            out, cleaned = {*search.out}, self._trials.solve(search.out)
            if cleaned is None:
                break
            whole = Projection(*cleaned.with_readings(self._snapshot))
        return None

    def _solution(self, out: Sequence[int]) -> Solution:
        solution = self._trials.solve(out)
        if solution is None:
            raise self._first if isinstance(self._first, SolveError) else SolveError("No solution was found.")
        return solution

    def _findings(self, search: Search, certain: list[int]) -> Findings:
        groups = [self._named(group) for group in search.groups]
        # A result must not rest on a coin toss, so a group's readings stay in and the test stays failed.
        if groups and self._trials.solve(certain) is None:
            raise SolveError(
                f"No solution was found with all the readings. There is one without {listing(groups[0], last='or')}, "
                "and no test can tell which is wrong. Check these, or mark the sound ones as trusted."
            )
        solution = self._solution(certain)
        judge: Trials | Screening = self._trials
        if self._is_screened(solution):
            judge = Screening(self._instruments, Projection(solution.tested, solution.pulls), self._confidence)
        out = certain if judge is self._trials else []
        suspects = judge.suspects(out)
        assert suspects is not None
        if not groups and suspects.worst() is not None and (worst := judge.likeliest(out, confirm=False)) is not None:
            groups = [self._named([worst, *judge.rivals(worst, out, confirm=False)])]
        faults = [self._estimate(fault, self._trials.solve(search.out) or solution) for fault in certain]
        return Findings(self._reconciler.reportable(solution), suspects.limit, faults, groups, search.log)

    def _named(self, faults: Iterable[int]) -> tuple[str, ...]:
        return tuple(self._names[fault] for fault in sorted(faults))

    def _estimate(self, fault: int, solution: Solution) -> Fault:
        instruments, snapshot = self._instruments, self._snapshot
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
            self._names[fault],
            "bias",
            float(size / slope),
            float(np.sqrt(variance) / slope),
            shown(instruments.units[fault]),
        )
