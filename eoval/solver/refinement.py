"""From an optimum to a solution: the linearisation there, and its step, which confirms the optimum.

Priors, and the limits of a property model, only steer the search. This step is taken without them, so they have no
part in any value, sigma or test.
"""

from dataclasses import replace

import numpy as np

from eoval.arrays import Floats, Mask
from eoval.solver.diagnosis import failure, require_consistent
from eoval.solver.phases import touching
from eoval.solver.problem import Optimum, Problem
from eoval.solver.roots import compute_outputs
from eoval.solver.solution import Solution
from eoval.solver.start import fallbacks
from eoval.statistics.linearisation import Linearisation
from eoval.structure.classification import Classification, Jacobian
from eoval.structure.instruments import Instruments
from eoval.structure.peeling import Split
from eoval.structure.recent import Recent
from eoval.structure.snapshot import Snapshot
from eoval.tolerances import TOL


class Refinement:
    def __init__(self, instruments: Instruments) -> None:
        self._instruments = instruments
        self._linear: Recent[Linearisation] = Recent(16)

    def refine(self, problem: Problem, split: Split, optimum: Optimum, unsolved: Mask) -> Solution:
        """A solver's tolerance can hide a small stream beside a large one, so a few linearised steps may follow."""
        snapshot = problem.snapshot
        for _ in range(TOL.refinements):
            x, at_bound = optimum.x, optimum.at_bound
            solution = self.linear(snapshot, split, x, at_bound) if snapshot.block.is_linear else None
            is_settled = solution is not None and not snapshot.outside(solution.x).any()
            if solution is None:
                solution, is_settled = self._nonlinear(problem, split, optimum, unsolved)
            if is_settled:
                return solution
            inside = np.clip(solution.x, *snapshot.bounds)
            if (crossed := snapshot.outside(solution.x) & ~unsolved).any():
                # A solver can end a hair's breadth from a bound that it does not call active.
                first = np.where(crossed, np.abs(inside - x) / np.abs(solution.x - x), np.inf).argmin()
                x, at_bound = x.copy(), at_bound.copy()
                x[first], at_bound[first] = inside[first], True
            else:
                x = inside
                unsolved = compute_outputs(snapshot, split, x)
            optimum = replace(optimum, x=x, at_bound=at_bound)
        raise failure(snapshot, split.core, optimum.x, "")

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
        none, at_line = np.zeros(len(x), dtype=bool), np.zeros(len(snapshot.system.regimes), dtype=bool)
        return Solution(snapshot, split, x, x, x, free, tested, pulls, none, none, at_bound, at_line, none, none)

    def _linearisation(self, snapshot: Snapshot) -> Linearisation:
        def build() -> Linearisation:
            return Linearisation(Classification.at(snapshot, fallbacks(snapshot)))

        return self._linear.get(
            snapshot.key + snapshot.sigmas.tobytes() + snapshot.correlations.values.tobytes(), build
        )

    def _nonlinear(self, problem: Problem, split: Split, optimum: Optimum, unsolved: Mask) -> tuple[Solution, bool]:
        """The solution one step from the optimum, and whether that step is as it should be."""
        snapshot, x = problem.snapshot, optimum.x
        system, block = snapshot.system, snapshot.block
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
        step, pulls = free.step(snapshot.readings, x, residuals)
        has_prior = ~np.isnan(problem.centres) & ~free.classification.is_unobservable
        ill = ill_determined(free, x) | (
            has_prior & (np.abs(step) > np.minimum(system.resolution, TOL.prior) * jacobian.magnitudes)
        )
        at_range = optimum.at_bound & system.is_ranged
        at_bound, at_line = optimum.at_bound & ~at_range, optimum.at_line
        if at_line.any():
            at_line = at_line & ~touching(system, ill)
        allowed = TOL.settled * np.maximum(free.classification.spreads, 1e-4 * jacobian.magnitudes)
        if (np.abs(step) <= 1e-4 * allowed).all():  # the optimum only happens to lie on them
            at_bound, at_line = np.zeros_like(at_bound), np.zeros_like(at_line)
        is_released = has_prior.any() or at_range.any() or (optimum.at_line & ~at_line).any()
        lines, onto = system.position_rows[at_line], np.zeros(len(x))
        for _ in range(TOL.refinements):
            if at_bound.any() or at_line.any():
                tested = free.holding(at_bound, (x + onto)[at_bound], lines)
                left = np.append(residuals + block.times(jacobian.values, onto), np.zeros(len(lines)))
                step, pulls = tested.step(snapshot.readings, x + onto, left)
                step += onto
            # Without its priors, a loose variable may cross a bound that it cannot.
            crossed = is_released & snapshot.outside(x + step) & ~(system.is_ranged | split.downstream(ill) | unsolved)
            if (is_negative := system.is_faint & (x + step < 0)).any():
                crossed |= is_negative & (x + step < -TOL.plausible * free.sigmas)
            if not crossed.any():
                break
            room = np.clip(x + step, *snapshot.bounds) - x
            first = np.where(crossed, room / step, np.inf).argmin()
            at_bound, onto[first] = at_bound | (np.arange(len(x)) == first), room[first]
        if (np.abs(residuals) <= 10 * TOL.exact * jacobian.sizes).all():
            allowed[free.classification.spreads == 0] = np.inf  # the constants decide these, up to rounding
        is_settled = bool(is_released or (np.abs(step) <= allowed).all())

        beyond = system.is_ranged & snapshot.outside(x + step) & ~ill & is_settled
        if (np.abs(step) > TOL.unit_step * jacobian.magnitudes)[beyond & at_range].any():
            ill |= snapshot.is_unknown & (np.abs(step) > np.nan_to_num(free.sigmas))  # too far to trust the slopes
        withheld = split.downstream(ill | (beyond & snapshot.is_unknown & ~unsolved))
        found = x + np.where(withheld, 0.0, step)
        if is_settled:
            require_consistent(self._instruments, snapshot, free.classification, residuals, found)
            found = np.where(beyond, found, np.clip(found, *snapshot.bounds))
        masks = unsolved, split.downstream(steep) & ~unsolved, at_bound, at_line, withheld, beyond
        gain = problem.objective(x) - tested.covariance(pulls, pulls) if has_prior.any() and not at_range.any() else 0.0
        return Solution(snapshot, split, found, x, x + step, free, tested, pulls, *masks, max(gain, 0.0)), is_settled


def ill_determined(linearisation: Linearisation, x: Floats) -> Mask:
    """The unmeasured variables that the readings determine, but more loosely than their resolution."""
    snapshot, ranks = linearisation.snapshot, linearisation.classification
    limits = np.where(snapshot.is_unknown, snapshot.system.resolution * np.abs(x), np.inf)
    loose: Mask = (ranks.spreads > limits) & ~ranks.is_unobservable
    return loose & (linearisation.sigmas > limits) if loose.any() else loose
