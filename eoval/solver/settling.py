"""From a point to a solution: the linearisation there, and its step, which confirms or finds the optimum."""

import numpy as np

from eoval.arrays import Floats, Mask
from eoval.solver.diagnosis import failure, require_consistent
from eoval.solver.solution import Solution
from eoval.solver.start import fallbacks
from eoval.statistics.linearisation import Linearisation
from eoval.structure.classification import Classification, Jacobian
from eoval.structure.instruments import Instruments
from eoval.structure.peeling import Split
from eoval.structure.recent import Recent
from eoval.structure.snapshot import Snapshot

# At an optimum the linearised problem's step is zero. This much of it, in sigmas, is put down to tolerances.
_SETTLED = 1e-3


class Settler:
    def __init__(self, instruments: Instruments) -> None:
        self._instruments = instruments
        self._linear: Recent[Linearisation] = Recent(16)

    def linear(self, snapshot: Snapshot, split: Split, x: Floats, at_bound: Mask) -> Solution | None:
        """The exact step, for linear equations. None if they prove to have jumps.

        Of `x`, only the variables at a bound and the unobservable ones count.
        """
        block = snapshot.block
        held = snapshot.holding(at_bound, x[at_bound]) if at_bound.any() else snapshot
        free, tested = self._linearisation(snapshot), self._linearisation(held)
        # From the origin, the residuals are the equations' own constants, with no rounding from large flows.
        origin = np.where(held.is_fixed, held.constants, np.where(tested.classification.is_free, x, 0.0))
        residuals, values = block(origin)
        if not (np.isfinite(residuals).all() and np.isfinite(values).all()):
            return None
        step, pulls = tested.step(snapshot.readings, origin, residuals)
        x = origin + step
        surprise = block(x)[0] - residuals - block.times(values, step)
        if (np.abs(surprise) > 1e-9 * block.sizes(values, np.abs(x) + np.abs(origin))).any():
            return None
        require_consistent(self._instruments, held, tested.classification, residuals, x)
        x = np.where(snapshot.outside(x), x, np.clip(x, *snapshot.bounds))
        nothing = np.zeros(len(x), dtype=bool)
        return Solution(snapshot, split, x, free, tested, pulls, nothing, nothing, at_bound, nothing)

    def linear_within_bounds(self, snapshot: Snapshot, split: Split, x: Floats, at_bound: Mask) -> Solution | None:
        """From IPOPT's answer `x`, which can lie on a bound that its multipliers do not show to be active."""
        x, at_bound = x.copy(), at_bound.copy()
        while (exact := self.linear(snapshot, split, x, at_bound)) and (out := snapshot.outside(exact.x)).any():
            edge = np.clip(exact.x, *snapshot.bounds)
            first = np.where(out, np.abs(edge - x) / np.abs(exact.x - x), np.inf).argmin()
            if at_bound[first]:
                return None
            at_bound[first], x[first] = True, edge[first]
        return exact

    def _linearisation(self, snapshot: Snapshot) -> Linearisation:
        def build() -> Linearisation:
            return Linearisation(Classification.at(snapshot, fallbacks(snapshot)))

        return self._linear.get(
            snapshot.key + snapshot.sigmas.tobytes() + snapshot.correlations.values.tobytes(), build
        )

    def nonlinear(
        self, snapshot: Snapshot, split: Split, x: Floats, at_bound: Mask, unsolved: Mask, weak: Mask
    ) -> tuple[Solution, bool]:
        """The solution one step from `x`, and whether that step is negligible, as it is at an optimum."""
        block = snapshot.block
        residuals, values = block(x)
        targets = split.targets_of(block)[block.owners]
        is_infinite = ~np.isfinite(values) & ~snapshot.is_fixed[block.columns]
        if (targets[is_infinite] < 0).any():
            raise failure(snapshot, split.core, x, "Invalid_Number_Detected")
        steep = np.zeros(len(x), dtype=bool)
        steep[targets[is_infinite]] = True
        jacobian = Jacobian.at(block, snapshot, x, values).with_indicators(snapshot, split, unsolved)
        residuals = np.where(jacobian.idle, 0.0, residuals)

        tested = free = Linearisation(Classification(snapshot, jacobian))
        allowed = _SETTLED * np.maximum(free.classification.spreads, 1e-4 * jacobian.magnitudes)
        step, pulls = free.step(snapshot.readings, x, residuals)
        if at_bound.any() and (np.abs(step) <= 1e-4 * allowed).all():
            at_bound = np.zeros_like(at_bound)  # the optimum only happens to lie on them
        if at_bound.any():
            tested = free.holding(at_bound, x[at_bound])
            step, pulls = tested.step(snapshot.readings, x, residuals)
        step[weak] = 0.0
        if (np.abs(residuals) <= 1e-12 * jacobian.sizes).all():
            allowed[free.classification.spreads == 0] = np.inf  # the constants decide these, up to rounding
        is_settled = bool((np.abs(step) <= allowed).all())
        x = x + step
        if is_settled:
            require_consistent(self._instruments, snapshot, free.classification, residuals, x)
            x = np.clip(x, *snapshot.bounds)
        steep = split.downstream(steep) & ~unsolved
        return Solution(snapshot, split, x, free, tested, pulls, unsolved, steep, at_bound, weak), is_settled
