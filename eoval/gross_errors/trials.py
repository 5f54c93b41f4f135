"""Solutions of one snapshot with some faults taken out, and the slopes at which to screen it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from eoval.arrays import Floats
from eoval.errors import ModelError, SolveError
from eoval.solver.reconciler import Reconciler, State
from eoval.solver.solution import Solution
from eoval.solver.tolerances import TOL
from eoval.statistics.linearisation import Linearisation
from eoval.statistics.projection import Projection
from eoval.structure.classification import Classification, Jacobian
from eoval.structure.snapshot import Snapshot


class SolveCache:
    """Faults are numbered as in Suspects."""

    def __init__(self, reconciler: Reconciler, snapshot: Snapshot) -> None:
        self._reconciler, self._snapshot = reconciler, snapshot
        self.solutions: dict[frozenset[int], Solution] = {}

    def column(self, fault: int) -> int:
        columns = self._snapshot.columns
        return int(columns[fault]) if fault < len(columns) else self._snapshot.system.leaks[fault - len(columns)]

    def without(self, out: Sequence[int]) -> Snapshot:
        tags = len(self._snapshot.used)
        leaks = [self.column(fault) for fault in out if fault >= tags]
        return self._snapshot.without([f for f in out if f < tags]).holding(leaks, math.nan) if out else self._snapshot

    def solve(self, out: Sequence[int], near: State | None, ceiling: float | None) -> Solution:
        known = self.solutions.get(frozenset(out))
        if known is None or (ceiling is None and not known.is_sound):
            known = self.solutions[frozenset(out)] = self._reconciler.solve(self.without(out), near, ceiling)
        return known

    def attempt(self, out: Sequence[int], near: State | None, ceiling: float = TOL.wild) -> Solution | None:
        """A quick solve, or None if it finds no solution below the ceiling."""
        with suppress(SolveError, ModelError):
            return self.solve(out, near, ceiling)
        return None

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
