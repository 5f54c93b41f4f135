"""The structural split into the equations that can correct readings and those that only compute results."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eoval.arrays import Ints, Mask
from eoval.structure.snapshot import Snapshot
from eoval.structure.system import Block, System


@dataclass(frozen=True, eq=False)
class Split:
    """`core` goes to the NLP. Each of `rows` then gives its one of `targets`, from those before it."""

    system: System
    core: Ints
    rows: Ints
    targets: Ints

    @cached_property
    def waves(self) -> list[tuple[Ints, Ints]]:
        """The rows and targets, in batches within which none depends on another."""
        depth: dict[int, int] = {}
        for row, target in zip(self.rows.tolist(), self.targets.tolist(), strict=True):
            depth[target] = 1 + max(depth.get(column, -1) for column in self.system.columns_of[row])
        levels = np.fromiter(depth.values(), dtype=np.intp, count=len(depth))
        order = np.argsort(levels, kind="stable")
        batches = np.split(order, np.flatnonzero(np.diff(levels[order])) + 1)
        return [(self.rows[batch], self.targets[batch]) for batch in batches if len(batch)]

    def targets_of(self, block: Block) -> Ints:
        """For each of the block's rows, its target, or -1 in the core."""
        targets = np.full(len(self.system.equations), -1)
        targets[self.rows] = self.targets
        return targets[block.rows]

    def downstream(self, seeds: Mask) -> Mask:
        """The variables in `seeds`, and the targets computed from them."""
        reached = seeds.copy()
        if reached.any():
            for row, target in zip(self.rows.tolist(), self.targets.tolist(), strict=True):
                reached[target] = reached[self.system.columns_of[row]].any()
        return reached


def peel(snapshot: Snapshot, held: Mask) -> Split:
    """Take off, again and again, each equation that has an unmeasured variable to itself.

    Such a variable can absorb any residual, so its equation cannot correct a reading. The `held` variables are
    exempt, because their bounds can.
    """
    system = snapshot.system
    remaining = np.zeros(len(system.is_linear), dtype=bool)
    remaining[: len(snapshot.active)] = snapshot.active
    counts = np.bincount(system.indices[remaining[system.owners]], minlength=system.size).tolist()
    loose, left = (snapshot.is_unknown & ~held).tolist(), remaining.tolist()
    queue = [column for column, count in enumerate(counts) if count == 1 and loose[column]]
    rows, targets = [], []
    for column in queue:
        if counts[column] != 1:
            continue
        row = next(row for row in system.rows_of[column] if left[row])
        columns = system.columns_of[row]
        own = [
            (entry, other)
            for entry, other in enumerate(columns, system.indptr[row])
            if loose[other] and counts[other] == 1
        ]
        # Of several, the easiest to solve for; the rest keep their start values and are unobservable.
        rows.append(row)
        targets.append(min(own, key=lambda pair: (system.varies[pair[0]], -pair[1]))[1])
        left[row] = False
        for other in columns:
            counts[other] -= 1
            if counts[other] == 1 and loose[other]:
                queue.append(other)
    return Split(
        system, np.flatnonzero(left), np.array(rows[::-1], dtype=np.intp), np.array(targets[::-1], dtype=np.intp)
    )
