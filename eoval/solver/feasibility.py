"""A point near the start that satisfies the equations.

Some equations are dependent only where they hold, so ranks are taken here and not at the start. Damped Newton
steps of least length get there whatever the rank.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from eoval.arrays import Floats, Mask, largest, scatter
from eoval.structure.snapshot import Snapshot
from eoval.structure.system import LARGE, Block
from eoval.tolerances import TOL


def feasible_point(snapshot: Snapshot, block: Block, start: Floats) -> tuple[Floats, bool]:
    """A point near the start at which the equations hold, or else the start itself; and which of the two it is."""
    # A start on a stationary point, such as a reading of zero in x * x, leaves Newton nowhere to go.
    nudge = TOL.jitter * snapshot.magnitudes(start) * scatter(len(start)) * ~snapshot.is_fixed
    start = evaluable(snapshot, block, np.clip(start + nudge, *snapshot.bounds))
    restored, holds = restore(snapshot, block, start)
    return restored if holds else start, holds


def evaluable(snapshot: Snapshot, block: Block, start: Floats, count: int | None = None) -> Floats:
    """The start, moved if one of the first rows has no value there: noise can put a reading under a root's zero."""

    def failing(x: Floats) -> Mask:
        residuals, jacobian = block(x)
        rows = ~np.isfinite(residuals)
        rows[block.owners[~np.isfinite(jacobian) & ~snapshot.is_fixed[block.columns]]] = True
        rows[len(rows) if count is None else count :] = False
        return rows

    best, rows = start, failing(start)
    if not rows.any():
        return start
    reach = np.where(snapshot.is_measured, snapshot.spreads, 0.1 * snapshot.magnitudes(start)) * ~snapshot.is_fixed
    for attempt in range(60):
        columns = np.unique(block.columns[rows[block.owners]])
        trial = best.copy()
        trial[columns] += 1.12**attempt * reach[columns] * scatter(len(columns), 101 * attempt)
        trial = np.clip(trial, *snapshot.bounds)
        if (left := failing(trial)).sum() < rows.sum():
            best, rows = trial, left
        if not rows.any():
            break
    return best


def restore(snapshot: Snapshot, block: Block, start: Floats) -> tuple[Floats, bool]:
    """The best point found within the bounds, and whether the block's equations hold there."""
    x, damping, stalls = start, 1e-3, 0
    moves = ~snapshot.is_fixed[block.columns]
    residuals, jacobian = block(x)
    for _ in range(100):
        jacobian = np.where(moves | np.isfinite(jacobian), jacobian, 0.0)
        magnitudes = snapshot.magnitudes(x)
        sizes = block.sizes(jacobian, magnitudes)
        errors = residuals / sizes
        worst = np.abs(errors).max(initial=0.0)
        if (
            not worst > TOL.exact
            or stalls >= 4
            or (stalls and worst <= TOL.feasible / 10)
            or not np.isfinite(jacobian).all()
        ):
            break
        # Readings give way less readily than unmeasured variables do.
        freedom = np.where(
            snapshot.is_measured, np.clip(snapshot.spreads, 1e-3 * magnitudes, 0.1 * magnitudes), magnitudes
        )
        freedom[snapshot.is_fixed] = 0.0
        shares = _throughput_shares(snapshot, block, x, residuals, jacobian)
        slopes = (jacobian - residuals[block.owners] * shares) / sizes[block.owners]
        step = _bounded_step(snapshot, block, x, errors, slopes, freedom, damping * worst)
        norm = np.linalg.norm(errors)
        for length in 0.4 ** np.arange(12):
            trial = np.clip(x + length * step, *snapshot.bounds)
            trial_residuals, trial_jacobian = block(trial)
            shrinkage = np.clip(1 + block.times(shares, trial - x), 1e-3, 1e3)
            trial_norm = np.linalg.norm(trial_residuals / sizes / shrinkage)
            if trial_norm < norm * (1 - 1e-4 * length) and np.isfinite(trial_jacobian[moves]).all():
                x, residuals, jacobian = trial, trial_residuals, trial_jacobian
                break
        else:
            trial_norm = norm
        stalls = stalls + 1 if trial_norm > 0.98 * norm else 0
        # In a large model, one stubborn corner is not worth many factorisations of the whole.
        stalls += 4 * bool(len(errors) > LARGE and trial_norm > 0.5 * norm and np.mean(np.abs(errors) > 1e-4) < 0.01)
        damping = min(damping * 10, 10.0) if length < 0.1 else max(damping / 10, 1e-5)
    return x, bool(worst <= TOL.feasible / 10)


def _throughput_shares(snapshot: Snapshot, block: Block, x: Floats, residuals: Floats, jacobian: Floats) -> Floats:
    """The relative gradient of the throughput of each nonlinear row that is proportional to its flows.

    Such a row is solved per unit of throughput. Otherwise the shortest way to satisfy it is to have no flow at all.
    """
    system = snapshot.system
    slopes = np.where(system.is_extensive[block.columns], jacobian, 0.0)
    throughput = block.times(np.abs(slopes), np.abs(x))
    is_proportional = np.abs(block.times(slopes, x) - residuals) < 1e-9 * throughput
    is_proportional &= ~system.is_linear[block.rows]
    shares: Floats = (
        np.abs(slopes) * np.sign(x[block.columns]) / np.where(is_proportional, throughput, np.inf)[block.owners]
    )
    return shares


def _bounded_step(
    snapshot: Snapshot, block: Block, x: Floats, errors: Floats, jacobian: Floats, freedom: Floats, damping: float
) -> Floats:
    """The step, with the variables that would cross a bound stopped short of it and the others making up for them."""
    lower, upper = snapshot.bounds
    forced = np.zeros(len(x))
    for _ in range(4):
        shifted = errors + block.times(jacobian, forced)
        step = forced + freedom * _least_step(block, shifted, jacobian * freedom[block.columns], damping, len(x))
        room = np.clip(x + step, lower, upper) - x
        crossing = (np.abs(step - room) > 1e-6 * freedom) & (freedom > 0)
        if not crossing.any():
            break
        forced = np.where(crossing, 0.9 * room, forced)
        freedom = np.where(crossing, 0.0, freedom)
    return step


def _least_step(block: Block, errors: Floats, jacobian: Floats, damping: float, size: int) -> Floats:
    """Levenberg and Marquardt's step, from the augmented system, which does not square the condition."""
    columns, beside = np.unique(block.columns, return_inverse=True)
    count, rows = len(columns), len(errors)
    root = max(damping, 1e-10) * max(largest(block.owners, np.abs(jacobian), rows).max(), 1e-6)
    step = np.zeros(size)
    if rows > LARGE:
        # The normal equations need no pivoting, and the next step makes up for the digits that they lose.
        matrix = sparse.csr_array((jacobian, (block.owners, beside)), shape=(rows, count))
        normal = sparse.csc_array(matrix @ matrix.T)
        normal.setdiag(normal.diagonal() * (1 + 1e-13) + root**2)
        factors = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        step[columns] = np.asarray(matrix.T @ factors.solve(-errors))
        return step
    diagonal, below = np.arange(count + rows), count + block.owners
    values = np.concatenate([np.where(diagonal < count, root, -root), jacobian, jacobian])
    positions = np.concatenate([diagonal, below, beside]), np.concatenate([diagonal, beside, below])
    step[columns] = splu(sparse.csc_array((values, positions))).solve(np.concatenate([np.zeros(count), -errors]))[
        :count
    ]
    return step
