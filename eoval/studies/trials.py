"""Solutions of one snapshot with some faults taken out, and what they say about each fault.

The linearised tests rank the faults. A large error can drag a nonlinear model so far that they mislead, so their
verdict is checked against the objective that is really reached.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from eoval.errors import ModelError, SolveError
from eoval.solver.reconciler import Reconciler
from eoval.solver.solution import Solution
from eoval.statistics.projection import Projection
from eoval.structure.snapshot import Snapshot
from eoval.studies.suspects import CLEAR, Suspects

# How many faults from each ranking are tried when the linearisation cannot be trusted.
_TRIED = 12


class Trials:
    """Faults are numbered as in Suspects."""

    def __init__(self, reconciler: Reconciler, snapshot: Snapshot, confidence: float) -> None:
        self._reconciler, self._instruments, self._snapshot = reconciler, reconciler.instruments, snapshot
        self._confidence, self._tags = confidence, len(reconciler.instruments.names)
        self._solutions: dict[frozenset[int], Solution | None] = {}

    def keep(self, out: Sequence[int], solution: Solution | None) -> None:
        self._solutions[frozenset(out)] = solution

    def solve(self, out: Sequence[int]) -> Solution | None:
        """None if there is no solution. It starts from the nearest one known."""
        key = frozenset(out)
        if key not in self._solutions:
            sound = {other: near for other, near in self._solutions.items() if near and not near.misleads}
            starts = [sound[other] for other in sorted(sound, key=lambda other: len(other ^ key))[:1]]
            self._solutions[key], snapshot = None, self.without(out)
            for start in (*starts, None):
                with suppress(SolveError, ModelError):
                    self._solutions[key] = found = self._reconciler.solve(snapshot, start, persist=False)
                    # A barely determined variable stays where it starts, which must not be at a faulty reading.
                    if not found.weak[snapshot.columns[[fault for fault in out if fault < self._tags]]].any():
                        break
        return self._solutions[key]

    def without(self, out: Sequence[int]) -> Snapshot:
        leaks = [self._leak(fault) for fault in out if fault >= self._tags]
        return self._snapshot.without([fault for fault in out if fault < self._tags]).holding(leaks, math.nan)

    def suspects(self, out: Sequence[int]) -> Suspects | None:
        solution = self.solve(out)
        return self._suspects(solution) if solution else None

    def _suspects(self, solution: Solution) -> Suspects:
        return Suspects(self._instruments, Projection(solution.tested, solution.pulls), self._confidence)

    def likeliest(self, out: Sequence[int], *, confirm: bool) -> int | None:
        """The significant fault that best explains what is left. Unless asked to `confirm`, a sound test decides."""
        solution = self.solve(out)
        if solution is not None:
            suspects = self._suspects(solution)
            worst = suspects.worst()
            if worst is None or solution.snapshot.block.is_linear:
                return worst
            if not solution.misleads:
                if not confirm and not _is_far_fetched(solution, worst):
                    return worst
                close = list(dict.fromkeys([worst, *suspects.rivals(worst), *suspects.close_calls(worst)]))[:_TRIED]
                reached = {fault: self.objective(out, fault) for fault in close}
                expected = suspects.statistics[worst] ** 2
                if abs(solution.objective - reached[worst] - expected) < expected / 4:
                    return min(reached, key=reached.__getitem__)
        objectives = {fault: self.objective(out, fault) for fault in self._candidates(out)}
        best = min(objectives, key=objectives.__getitem__, default=None)
        enough = solution.objective - CLEAR if solution else math.inf
        return best if best is not None and objectives[best] < enough else None

    def rivals(self, fault: int, others: Sequence[int], *, confirm: bool = True) -> list[int]:
        """The faults that explain as much as this one does, with the `others` out."""
        back = self.solve(others)
        if back is None or back.misleads:
            candidates = [other for other in self._candidates(others) if other != fault]
        else:
            suspects = self._suspects(back)
            candidates = suspects.rivals(fault)
            if not confirm:
                return candidates
            if not back.snapshot.block.is_linear:
                # Curvature can part the statistics of two faults that fit equally well.
                own, close = self.objective(others, fault), suspects.close_calls(fault)[:_TRIED]
                candidates += [c for c in close if c not in candidates and abs(self.objective(others, c) - own) < 0.01]
        if not candidates or (back and back.snapshot.block.is_linear and not back.at_bound.any()):
            return candidates
        # A rival may need a bias so large that no state of the plant could show it.
        enough = self.objective(others, fault) + CLEAR
        checked = [other for other in candidates[: 3 * _TRIED] if self.objective(others, other) <= enough]
        return checked + candidates[3 * _TRIED :]

    def objective(self, out: Sequence[int], fault: int) -> float:
        """With one more fault out. Infinite if that explains nothing, because no value is then found for it."""
        solution = self.solve([*out, fault])
        column = self._snapshot.columns[fault] if fault < self._tags else self._leak(fault)
        if solution is None or not solution.weak[column]:
            return math.inf if solution is None or math.isnan(solution.values[column]) else solution.objective
        # A tag that the balances hardly see explains anything, but only by a bias of many times its variable.
        before, size = self.solve(out), max(abs(solution.x[column]), abs(self._snapshot.readings[fault]))
        needed = math.sqrt(max(before.objective - solution.objective, 0.0)) if before else 0.0
        is_absurd = needed * solution.linearisation.sigmas[column] > 3 * size
        return solution.objective + 2 * CLEAR * bool(is_absurd)

    def _leak(self, fault: int) -> int:
        return self._instruments.system.leaks[fault - self._tags]

    def _candidates(self, out: Sequence[int]) -> list[int]:
        snapshot, solution = self.without(out), self.solve(out)
        is_open = snapshot.used & ~self._instruments.is_trusted
        rankings = [np.where(is_open, sizes, 0.0) for sizes in self._reconciler.raw_evidence(snapshot)]
        if solution:
            rankings += [self._suspects(solution).open, np.where(is_open, solution.corrections, 0.0)]
        firsts = [(sizes, np.argsort(-np.nan_to_num(sizes), kind="stable")[:_TRIED]) for sizes in rankings]
        return list(dict.fromkeys(fault for sizes, order in firsts for fault in order.tolist() if sizes[fault] > 2))


def _is_far_fetched(solution: Solution, fault: int) -> bool:
    """Whether it would take a bias larger than the reading itself."""
    if fault >= len(solution.pulls):
        return False
    bias = solution.pulls[fault] * solution.snapshot.sigmas[fault] / solution.tested.exposures[fault]
    return bool(abs(bias) > abs(solution.snapshot.readings[fault]))
