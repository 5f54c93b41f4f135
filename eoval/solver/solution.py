"""A reconciled point with its linearisation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eoval.arrays import Floats, Ints, Mask
from eoval.solver.start import across_boundary
from eoval.statistics.linearisation import Linearisation
from eoval.structure.classification import Classification
from eoval.structure.peeling import Split
from eoval.structure.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Solution:
    snapshot: Snapshot
    split: Split
    x: Floats
    # Without the bounds, which must not make a result look exact:
    linearisation: Linearisation
    # With the active bounds held, as the corrections are; the same object if there are none:
    tested: Linearisation
    # By tag, sigma S^-1 v, where v is the correction:
    pulls: Floats
    # By variable: its equation has no solution; its derivative is infinite; it is at a bound.
    unsolved: Mask
    steep: Mask
    at_bound: Mask
    # By variable: too uncertain to have a value, or computed from one that is. These stay near their start values.
    weak: Mask

    @property
    def classification(self) -> Classification:
        return self.linearisation.classification

    @cached_property
    def objective(self) -> float:
        return self.tested.covariance(self.pulls, self.pulls)

    @property
    def degrees_of_freedom(self) -> int:
        return self.tested.classification.redundancy

    @cached_property
    def residual(self) -> float:
        jacobian = self.classification.jacobian
        errors = np.abs(jacobian.block(self.x)[0]) / jacobian.sizes
        errors[jacobian.block.owners[self.weak[jacobian.block.columns]]] = 0.0
        return float(np.nanmax(errors[~jacobian.idle], initial=0.0))

    @cached_property
    def is_unobservable(self) -> Mask:
        return self.classification.is_unobservable | self.weak

    def classified(self, snapshot: Snapshot) -> Classification:
        """The classification at this point for other tags."""
        own = self.classification
        return own if snapshot is own.snapshot else Classification(snapshot, own.jacobian)

    def with_readings(self, snapshot: Snapshot) -> tuple[Linearisation, Floats]:
        """The linearisation at this point for other tags, and the pulls that their readings give."""
        held = snapshot.holding(self.at_bound & snapshot.is_unknown, self.x[self.at_bound & snapshot.is_unknown])
        linearisation = Linearisation(Classification(held, self.classification.jacobian))
        x = np.where(held.is_fixed, held.constants, self.x)
        residuals = np.where(self.classification.jacobian.idle, 0.0, self.classification.jacobian.block(x)[0])
        return linearisation, linearisation.step(snapshot.readings, x, residuals)[1]

    def resembles(self, other: "Solution") -> bool:
        """Whether the same things could be determined, and the same bounds hold."""
        return (
            np.array_equal(self.is_unobservable, other.is_unobservable)
            and np.array_equal(self.unsolved, other.unsolved)
            and np.array_equal(self.at_bound, other.at_bound)
        )

    def is_distorted(self, share: float = 0.25) -> bool:
        """Whether an error has dragged readings by such a share of their values that the linearisation may mislead."""
        snapshot, corrections = self.snapshot, self.corrections
        if snapshot.block.is_linear:
            return False
        is_far = (corrections > 5) & (corrections * snapshot.sigmas > share * np.abs(snapshot.readings))
        return bool(is_far.sum() > 1 or (corrections[self.at_bound[snapshot.columns]] > 5).any())

    @cached_property
    def misleads(self) -> bool:
        """Whether it is neither a start for a similar snapshot, nor a sound place to rank the faults."""
        return self.is_distorted() or self.other_branch is not None

    @cached_property
    def other_branch(self) -> Floats | None:
        """Another start, if the fit has pulled readings across a boundary, such as that between two phases."""
        doubted = np.zeros(len(self.x), dtype=bool)
        doubted[self.snapshot.columns[self.corrections > 2.5]] = True
        return across_boundary(self.snapshot, self.x, doubted & self.snapshot.is_measured)

    @cached_property
    def is_undefined(self) -> Mask:
        """Unsolved for a real reason, and not because an input has an arbitrary value."""
        undefined, unobservable = self.unsolved & ~self.weak, self.is_unobservable
        for row, target in zip(self.split.rows, self.split.targets, strict=True) if undefined.any() else ():
            if undefined[target]:
                inputs = self.snapshot.system.columns_of[row]
                undefined[target] = not (unobservable[inputs] & ~undefined[inputs]).any()
        return undefined

    @cached_property
    def values(self) -> Floats:
        return np.where(self.is_unobservable | self.snapshot.is_idle, np.nan, self.x)

    @cached_property
    def sigmas(self) -> Floats:
        return np.where(self.steep | self.weak | self.snapshot.is_idle, np.nan, self.linearisation.sigmas)

    @cached_property
    def corrections(self) -> Floats:
        """By tag, the size of the correction in sigmas."""
        snapshot = self.snapshot
        return np.where(snapshot.used, np.abs(self.x[snapshot.columns] - snapshot.readings) / snapshot.sigmas, 0.0)

    @cached_property
    def statistics(self) -> Floats:
        """By tag, the measurement test's statistic; NaN if nothing checks the tag."""
        exposures = self.tested.exposures
        return np.abs(self.pulls) / np.sqrt(np.where(exposures > 0, exposures, np.nan))

    @cached_property
    def active_bounds(self) -> Ints:
        """The variables whose bounds shape the result."""
        classification = self.classification
        if self.degrees_of_freedom == classification.redundancy:
            return np.zeros(0, dtype=np.intp)
        held = self.tested.classification
        is_needed = ~classification.is_unobservable
        doubtful = np.flatnonzero(self.at_bound & ~is_needed)
        if len(doubtful):
            # An unobservable variable rests on its bound by chance, unless it enters a balance once it is held.
            balances = held.jacobian.balances(held.snapshot, doubtful)
            is_needed[list({column for row in balances.open for column in balances.rows[row]})] = True
        return np.flatnonzero(self.at_bound & is_needed)
