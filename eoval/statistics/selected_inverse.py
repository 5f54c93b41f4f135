"""The diagonal of the inverse of a sparse matrix, from its LU factors, without forming the inverse.

This is the recurrence of Takahashi, and of Erisman and Tinney, on blocks of columns: the inverse on a block's
front follows from the factors and from the front of its parent. It costs about as much as the factorisation.
"""

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.sparse.linalg import SuperLU

from eoval.arrays import Floats, Ints

_WIDTH = 48


def inverse_diagonal(factors: "SuperLU[np.float64]") -> Floats:
    size = factors.shape[0]
    lower, upper = factors.L, factors.U.tocsr()
    # Entry (i, i) of the inverse is entry (perm_c[i], perm_r[i]) of the inverse of LU.
    rows, columns = factors.perm_c, factors.perm_r
    homes = np.minimum(rows, columns) // _WIDTH
    starts = range(0, size, _WIDTH)
    order = np.argsort(homes, kind="stable")
    wanted = np.split(order, np.searchsorted(homes[order], np.arange(1, len(starts))))

    fronts: list[Ints] = []
    inherited: list[list[Ints]] = [[] for _ in starts]
    for block, start in enumerate(starts):
        stop = min(start + _WIDTH, size)
        own = [factor.indices[factor.indptr[start] : factor.indptr[stop]] for factor in (lower, upper)]
        front = np.unique(np.concatenate([*own, rows[wanted[block]], columns[wanted[block]], *inherited[block]]))
        fronts.append(front)
        if len(front) > stop - start:
            inherited[front[stop - start] // _WIDTH].append(front[stop - start :])

    diagonal = np.empty(size)
    children = [len(parts) for parts in inherited]
    inverses: dict[int, Floats] = {}
    place = np.empty(size, dtype=np.intp)
    for block in reversed(range(len(starts))):
        start, front = starts[block], fronts[block]
        width = min(_WIDTH, size - start)
        place[front] = np.arange(len(front))
        left, top = np.zeros((len(front), width)), np.zeros((width, len(front)))
        for factor, panel in ((lower, left), (upper, top.T)):
            pointer = factor.indptr[start : start + width + 1]
            span = slice(pointer[0], pointer[-1])
            panel[place[factor.indices[span]], np.repeat(np.arange(width), np.diff(pointer))] = factor.data[span]
        left_inverse, top_inverse = dtrtri(left[:width], lower=1)[0], dtrtri(top[:, :width])[0]
        inverse = np.empty((len(front), len(front)))
        if len(front) > width:
            parent = front[width] // _WIDTH
            shared = np.searchsorted(fronts[parent], front[width:])
            rest = inverse[width:, width:] = inverses[parent].take(shared, 0).take(shared, 1)
            children[parent] -= 1
            if not children[parent]:
                del inverses[parent]
            inverse[width:, :width] = -(rest @ left[width:]) @ left_inverse
            inverse[:width, width:] = -top_inverse @ (top[:, width:] @ rest)
            left_inverse = left_inverse - top[:, width:] @ inverse[width:, :width]
        inverse[:width, :width] = top_inverse @ left_inverse
        if children[block]:
            inverses[block] = inverse
        diagonal[wanted[block]] = inverse[place[rows[wanted[block]]], place[columns[wanted[block]]]]
    return diagonal
