"""The nodal test: each balance on the raw readings, against the scatter that their accuracies allow."""

import numpy as np
from scipy import sparse

from eoval.arrays import Floats
from eoval.structure.classification import Jacobian
from eoval.structure.snapshot import Snapshot


def raw_balances(snapshot: Snapshot, jacobian: Jacobian, x: Floats) -> tuple[list[list[int]], Floats, Floats]:
    """The rows summed in each balance, its imbalance and the sigma of that.

    At `x` the equations hold, with that `jacobian`. A balance that needs unmeasured variables eliminated is
    linearised there; any other is evaluated at the readings as written.
    """
    system, block = snapshot.system, jacobian.block
    echelon = jacobian.balances(snapshot, system.leaks)
    raw = np.where(snapshot.is_unknown, x, snapshot.raw)
    gaps = (raw - x).tolist()
    residuals, slopes = block(raw)
    is_direct = np.isfinite(residuals)
    is_direct[block.owners[snapshot.is_unknown[block.columns] | ~np.isfinite(slopes)]] = False

    recipes, imbalances, owners = [], [], []
    columns: list[int] = []
    values: list[float] = []
    for position in sorted(position for position in echelon.open if echelon.rows[position]):
        if is_direct[position]:
            span = slice(block.indptr[position], block.indptr[position + 1])
            terms = dict(zip(block.columns[span].tolist(), slopes[span].tolist(), strict=True))
            imbalances.append(residuals[position])
            recipes.append([position])
        else:
            terms = {column: value.real for column, value in echelon.rows[position].items()}
            imbalances.append(sum(value * gaps[column] for column, value in terms.items()))
            recipes.append([position, *(row for row in echelon.recipe({position: 1.0}) if row != position)])
        owners += [len(recipes) - 1] * len(terms)
        columns += terms
        values += terms.values()

    tags, pairs = snapshot.tags, snapshot.correlations
    tags = tags[snapshot.is_measured[snapshot.columns[tags]]]
    count, at = len(snapshot.used), snapshot.columns[tags]
    balances = sparse.csr_array((values, (owners, columns)), shape=(len(recipes), system.size))
    means = sparse.csr_array(
        (snapshot.spreads[at] ** 2 / snapshot.sigmas[tags], (at, tags)), shape=(system.size, count)
    )
    gains = balances @ means
    correlations = sparse.csr_array((pairs.values, (pairs.first, pairs.second)), shape=(count, count))
    sigmas = np.sqrt(((gains @ correlations) * gains).sum(axis=1))
    tested = np.flatnonzero(sigmas > 0)
    return [block.rows[recipes[k]].tolist() for k in tested], np.array(imbalances)[tested], sigmas[tested]
