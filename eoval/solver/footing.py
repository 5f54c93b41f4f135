"""Where a solve starts: a point at which the equations hold, if one is near, and the ranks there."""

from dataclasses import dataclass, replace

import numpy as np

from eoval.arrays import Floats, scatter
from eoval.solver.diagnosis import require_consistent
from eoval.solver.restoration import evaluable, restore
from eoval.structure.classification import Classification
from eoval.structure.instruments import Instruments
from eoval.structure.snapshot import Snapshot
from eoval.structure.system import Block


@dataclass(frozen=True)
class Footing:
    x: Floats
    ranks: Classification
    holds: bool = True
    # Where the equations do not hold at x, the nearest miss:
    nearest: Floats | None = None


def find_footing(instruments: Instruments, snapshot: Snapshot, block: Block, start: Floats, *, wary: bool) -> Footing:
    start = evaluable(snapshot, block, start)
    restored, holds = restore(snapshot, block, start)
    if not holds and _is_local(snapshot, block, restored):
        # A few flows are stuck at their bounds. The ranks are the same just beyond these.
        beyond, holds = restore(replace(snapshot, has_bounds=False), block, restored)
        if holds:
            return Footing(restored, Classification.at(snapshot, beyond, block))
    if not holds:
        # A start on a stationary point, such as a reading of zero in x * x, leaves Newton nowhere to go.
        nudge = 1e-3 * snapshot.magnitudes(start) * scatter(len(start)) * ~snapshot.is_fixed
        is_stuck = np.array_equal(restored, start)
        start = evaluable(snapshot, block, np.clip(start + nudge, *snapshot.bounds))
        if is_stuck:
            restored, holds = restore(snapshot, block, start)
    # Nothing ties the restoration to the readings. If it has wandered off, IPOPT does better from the start.
    moved = np.abs(restored - start) > np.maximum(20 * snapshot.spreads, 0.5 * np.abs(start))
    if holds and wary and (moved & snapshot.is_measured).sum() > 0.01 * snapshot.is_measured.sum():
        return Footing(start, Classification.at(snapshot, start, block), False, restored)
    x = restored if holds else start
    ranks = Classification.at(snapshot, x, block)
    if holds:
        return Footing(x, ranks)
    require_consistent(instruments, snapshot, ranks, np.nan_to_num(block(x)[0]), x, linear_only=True)
    return Footing(x, ranks, False, restored)


def _is_local(snapshot: Snapshot, block: Block, x: Floats) -> bool:
    """Whether no more than a few in a hundred of the equations are still far from holding."""
    residuals, jacobian = block(x)
    return bool(np.mean(~(np.abs(residuals) < 1e-4 * block.sizes(jacobian, snapshot.magnitudes(x)))) < 0.02)
