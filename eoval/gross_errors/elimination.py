"""The hunt for gross errors in one snapshot, and what it finds.

The search is made in the slopes at a sound point. The model is then solved without what was found, and the search is
made again there, until the two agree. So no wild reading stays in a solve for long.
"""

import math
from collections.abc import Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from eoval.arrays import Floats
from eoval.errors import SolveError
from eoval.gross_errors.robust import outliers
from eoval.gross_errors.search import Search
from eoval.gross_errors.suspects import Suspects
from eoval.gross_errors.trials import SolveCache
from eoval.inputs.units import shown
from eoval.results.records import Fault, Step
from eoval.solver.budget import Exhausted
from eoval.solver.reconciler import Reconciler, State
from eoval.solver.solution import Solution
from eoval.solver.start import start_values
from eoval.structure.samples import Sample
from eoval.structure.snapshot import Snapshot
from eoval.tolerances import TOL


@dataclass(frozen=True)
class Memory:
    """What a snapshot leaves for the next: its state with every fault allowed for, those faults, and the misfit."""

    state: State | None = None
    out: Sequence[int] = ()
    misfit: float = math.inf


@dataclass(frozen=True)
class Findings:
    solution: Solution
    limit: float
    memory: Memory
    faults: list[Fault]
    # Each group of faults that cannot be told apart, and the others that would explain it nearly as well:
    suspects: dict[tuple[str, ...], tuple[str, ...]]
    log: list[Step]


class SerialElimination:
    def __init__(self, reconciler: Reconciler, sample: Sample, snapshot: Snapshot, confidence: float) -> None:
        self._reconciler, self._sample, self._snapshot, self._confidence = reconciler, sample, snapshot, confidence
        self._instruments, self._cache = reconciler.local.instruments, SolveCache(reconciler, snapshot)
        self._names = self._instruments.names + [snapshot.system.names[column] for column in snapshot.system.leaks]

    @np.errstate(all="ignore")
    def findings(self, eliminate: bool, estimator: str, last: Memory) -> Findings:
        """Without elimination or a robust estimator, only the likeliest fault is named."""
        cache, used, is_plain = self._cache, self._snapshot.used, not eliminate and estimator == "least_squares"
        out = [fault for fault in last.out if eliminate and (fault >= len(used) or used[fault])]
        # From a state with other meters, what is hardly determined would end elsewhere than from cold.
        near = (
            last.state
            if last.state and (last.state.snapshot.key == cache.without(out).key or not self._reconciler.reference)
            else None
        )
        if is_plain or self._snapshot.block.is_linear:
            first: Solution | None = cache.solve([], near, None)
        else:
            first = cache.attempt(out, near, cache.wild if eliminate else math.inf)
            if out and not (first and {*self._search(first, set()).conclude([], True).out} == {*out}):
                cache.solutions.clear()
                first = cache.attempt([], None)
        proposed = outliers(self._reconciler, first, estimator) if first and estimator != "least_squares" else []
        found = None
        if not (is_plain and first) or first.is_distorted:
            found = self._hunt(first, proposed, eliminate or is_plain or not first)
        if found and found[0].out:
            search, cleaned = found
            search.sort_out(partial(self._excess, cleaned), cache.strained, first_only=is_plain)
            solution = first if is_plain and first else self._with_groups(search, cleaned)
        else:
            near = State.of("the quick solution", found[1]) if found else near
            cleaned = solution = first if is_plain and first else cache.solve([], near, None)
            search = self._search(solution, set())
            if (worst := search.suspects([]).worst()) is not None and search.remove(worst):
                search.sort_out(partial(self._excess, solution), cache.strained, first_only=True)
            search.out, search.log = [], []
        solution = self._reconciler.reportable(solution)
        limit = (
            search.suspects([]).limit
            if not search.out
            else Suspects.of(self._instruments, solution, self._confidence).limit
        )
        misfit = 0.0 if cleaned.is_sound else cleaned.objective
        memory = Memory(State.of("the last snapshot", cleaned), search.out, misfit)
        faults = [self._estimate(fault, cleaned) for fault in (*self._sample.impossible, *search.certain)]
        groups = {self._named(group): self._named(close) for group, close in search.groups}
        log = [Step("removed", self._names[tag], math.nan, limit, math.nan) for tag in self._sample.impossible]
        return Findings(solution, limit, memory, faults, groups, log + ([] if is_plain else search.log))

    def _search(self, base: Solution | Floats, barred: set[int]) -> Search:
        suspects = partial(Suspects, self._instruments, confidence=self._confidence, barred=frozenset(barred))
        return Search(self._cache.screen(base), partial(suspects, is_rough=not isinstance(base, Solution)), self._names)

    def _bases(self, first: Solution | None) -> Iterator[tuple[Solution | Floats, State | None]]:
        """The points to screen at, soundest first, each with the state that solves start from."""
        reference, snapshot = self._reconciler.reference, self._snapshot
        if first and not first.is_distorted:
            yield first, State.of("the first solution", first)
        if reference and reference.suits(snapshot):
            yield reference.values(snapshot), reference
        if first := first or self._clean(set(), None):
            yield first, None
        yield start_values(snapshot), None

    def _hunt(self, first: Solution | None, proposed: list[int], keep_looking: bool) -> tuple[Search, Solution] | None:
        """The faults that explain the readings at least cost, and the solution without them.

        The slopes at the best solution so far propose what to try next, and the solves decide.
        """
        solutions, barred, search, best = self._cache.solutions, set[int](), None, None
        with suppress(Exhausted):
            for base, near in self._bases(first):
                for _ in range(TOL.rounds):
                    try:
                        search = self._search(base, barred).conclude(proposed, keep_looking)
                    except SolveError:
                        break
                    cleaned = self._clean({*search.out}, near)
                    if wrong := [fault for fault in search.out if not cleaned or self._is_absurd(cleaned, fault)]:
                        barred.add([*search.suspects([]).far_fetched({*wrong}), *wrong][0])
                        continue
                    best = self._cheapest(search)
                    if best is not None and solutions[best] is base:
                        # A bound or a phase can show a fault that the slopes do not, and clear one that they do.
                        worst = self._cache.strained(best)[:keep_looking]
                        for fault in [*worst, *(best if best != {*search.out} else ())]:
                            self._clean(best ^ {fault}, near)
                        best = self._cheapest(search)
                    if best is None or solutions[best] is base:
                        break
                    base, search = solutions[best], None
                    near = near if base.is_distorted else State.of("the last trial", base)
                if best is not None and not solutions[best].is_distorted:
                    break
        if best is None:
            return None
        if search is None or base is not solutions[best]:
            search = self._search(solutions[best], barred).conclude(proposed, keep_looking)
        return search.impose(best), solutions[best]

    def _cheapest(self, search: Search) -> frozenset[int] | None:
        """Of the trials so far, the best fit, where each fault costs as much as its test demands."""
        solutions, penalty = self._cache.solutions, search.suspects(search.out[:-1]).limit ** 2
        allowed = (out for out in solutions if not any(self._is_absurd(solutions[out], fault) for fault in out))
        return min(allowed, key=lambda out: solutions[out].objective + penalty * len(out), default=None)

    def _clean(self, out: Set[int], near: State | None) -> Solution | None:
        """The solution without these faults, and without any reading that then proves wild."""
        for _ in range(TOL.rounds):
            if (found := self._cache.attempt(out, near)) or not (worst := self._cache.strained(out)):
                return found
            out = out | {worst[0]}
        return None

    def _is_absurd(self, solution: Solution, fault: int) -> bool:
        """Whether a gauge that the balances hardly see explains them only by many times any pressure known there."""
        column, reference = self._cache.column(fault), self._reconciler.reference
        known = max(self._snapshot.raw[column], reference.x[column] if reference else 0.0)
        if not (self._snapshot.system.is_faint[column] and abs(solution.released[column]) > TOL.stride * known):
            return False
        sigma = solution.linearisation.sigmas[column]
        is_far = abs(solution.released[column]) - TOL.plausible * sigma > TOL.stride * known
        return bool(is_far and sigma > known * solution.snapshot.system.resolution[column])

    def _excess(self, base: Solution, others: list[int], fault: int, rival: int) -> float:
        """How much worse a rival really fits than a fault does, with the `others` out. NaN if there is no telling."""
        near = State.of("the solution without the suspects", base)
        with suppress(Exhausted):
            if own := self._cache.attempt([*others, fault], near, math.inf):
                trial = self._cache.attempt([*others, rival], near, own.objective + TOL.clear)
                return trial.objective - own.objective if trial and not self._is_absurd(trial, rival) else math.inf
        return math.nan

    def _with_groups(self, search: Search, cleaned: Solution) -> Solution:
        """No result may rest on a coin toss. A group's readings stay in and fail the test, or else they all go."""
        near, tags = State.of("the solution without the suspects", cleaned), len(self._snapshot.used)
        everything = [*search.certain, *(tag for group, _ in search.groups for tag in group if tag < tags)]
        try:
            return self._cache.attempt(search.certain, near, math.inf) or self._cache.solve(everything, near, None)
        except Exhausted:
            if frozenset() not in self._cache.solutions:
                raise
            search.groups, search.certain = [({fault}, set()) for fault in search.certain] + search.groups, []
            return self._cache.solutions[frozenset()]

    def _named(self, faults: set[int]) -> tuple[str, ...]:
        return tuple(self._names[fault] for fault in sorted(faults))

    def _estimate(self, fault: int, solution: Solution) -> Fault:
        instruments, snapshot, column = self._instruments, self._snapshot, self._cache.column(fault)
        value, variance = float(solution.values[column]), float(solution.sigmas[column]) ** 2
        if fault >= len(snapshot.used):
            return Fault(self._names[fault], "leak", value, variance**0.5, instruments.system.variables[column].unit)
        sigma, slope = np.nan_to_num(snapshot.sigmas[fault]), float(instruments.slopes[fault])
        if not snapshot.correlations.is_alone[fault]:
            gains = solution.linearisation.gains([column], np.ones(1))
            variance -= 0.0 if gains is None else 2 * sigma * snapshot.correlations.times(gains)[fault]
        reading = (
            snapshot.readings[fault]
            if snapshot.used[fault]
            else self._sample.read[fault] * slope + instruments.offsets[fault]
        )
        figures = float(reading - value) / slope, float(np.sqrt(variance + sigma**2)) / slope
        return Fault(self._names[fault], "bias", *figures, shown(instruments.units[fault]))
