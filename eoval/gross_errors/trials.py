"""Solutions of one snapshot with some faults taken out, and the slopes at which to screen it."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from eoval.arrays import Floats
from eoval.errors import ModelError, SolveError
from eoval.solver.reconciler import Reconciler, State
from eoval.solver.solution import Solution
from eoval.statistics.linearisation import Linearisation
from eoval.statistics.projection import Projection
from eoval.structure.classification import Classification, Jacobian
from eoval.structure.snapshot import Snapshot
from eoval.tolerances import TOL


class SolveCache:
    """Faults are numbered as in Suspects."""

    def __init__(self, reconciler: Reconciler, snapshot: Snapshot) -> None:
        self._reconciler, self._snapshot = reconciler, snapshot
        # Sound readings alone add about one each to the objective.
        self.wild = TOL.wild + TOL.plausible * len(snapshot.tags)
        self.solutions: dict[frozenset[int], Solution] = {}
        # Of each trial that still held a wild reading, by tag the correction in sigmas where it was given up:
        self._strains: dict[frozenset[int], Floats] = {}
        self._failed: set[tuple[frozenset[int], State | None, float]] = set()

    def column(self, fault: int) -> int:
        columns = self._snapshot.columns
        return int(columns[fault]) if fault < len(columns) else self._snapshot.system.leaks[fault - len(columns)]

    def without(self, out: Collection[int]) -> Snapshot:
        tags = len(self._snapshot.used)
        leaks = [self.column(fault) for fault in out if fault >= tags]
        return self._snapshot.without([f for f in out if f < tags]).holding(leaks, math.nan) if out else self._snapshot

    def solve(self, out: Collection[int], near: State | None, ceiling: float | None) -> Solution:
        known = self.solutions.get(frozenset(out))
        if known is None or (ceiling is None and not known.is_sound):
            known = self.solutions[frozenset(out)] = self._reconciler.solve(self.without(out), near, ceiling)
        return known

    def attempt(self, out: Collection[int], near: State | None, ceiling: float = 0.0) -> Solution | None:
        """A quick solve, or None if it finds no solution below the ceiling, which by default only a wild reading reaches."""
        ceiling = ceiling or self.wild
        try:
            return None if (frozenset(out), near, ceiling) in self._failed else self.solve(out, near, ceiling)
        except SolveError as error:
            self._failed.add((frozenset(out), near, ceiling))
            x, snapshot = (
                np.array([error.last_iterate.get(name, np.nan) for name in self._snapshot.system.names]),
                self.without(out),
            )
            strains = np.nan_to_num(np.abs(x[snapshot.columns] - snapshot.readings) / snapshot.sigmas) * snapshot.used
            if strains @ strains > self.wild:
                self._strains[frozenset(out)] = strains
        except ModelError:
            pass
        return None

    def strained(self, out: Collection[int]) -> list[int]:
        """The tags that a trial had to correct by far, worst first. A bound or a phase can do what no slope shows."""
        solution = self.solutions.get(frozenset(out))
        strains = (
            np.nan_to_num(solution.statistics)
            if solution and solution.is_held
            else self._strains.get(frozenset(out), np.zeros(0))
        )
        order = np.argsort(-strains, kind="stable")[
            : np.count_nonzero(strains > strains.max(initial=TOL.plausible**2) / TOL.plausible)
        ]
        return [tag for tag in order.tolist() if not self._reconciler.local.instruments.is_trusted[tag]]

    def screen(self, base: Solution | Floats) -> Projection:
        """The tests of all the readings in the slopes at a point. A wild reading is then just a large bias."""
        snapshot = self._snapshot
        if isinstance(base, Solution):
            if base.snapshot is snapshot:
                return Projection(base.tested, base.pulls)
            jacobian, held = base.classification.jacobian, base.at_bound & snapshot.is_unknown
            held &= ~snapshot.system.is_ranged
            snapshot = snapshot.holding(held, base.point[held])
        else:
            residuals, slopes = snapshot.block(base)
            jacobian = Jacobian.at(snapshot.block, snapshot, base, slopes)
            idle = ~np.isfinite(residuals)
            jacobian = replace(jacobian, values=np.where(idle[jacobian.block.owners], 0.0, jacobian.values), idle=idle)
        if not np.array_equal(jacobian.block.rows, snapshot.block.rows):
            snapshot = replace(base.snapshot, used=snapshot.used) if isinstance(base, Solution) else snapshot
        linearisation = Linearisation(Classification(snapshot, jacobian))
        x = np.where(snapshot.is_fixed, snapshot.constants, jacobian.x)
        residuals = np.where(jacobian.idle, 0.0, np.nan_to_num(jacobian.block(x)[0]))
        return Projection(linearisation, linearisation.step(snapshot.readings, x, residuals)[1])
