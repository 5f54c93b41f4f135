"""Gauss-Newton steps from a start that is already near the optimum, where IPOPT's overhead would be most of the work.

They are the steps of the linearisation that gives the statistics. A maximum or a saddle repels them, so where they
shrink quickly they have found the minimum. Where they do not, they are dropped.
"""

import casadi as ca
import numpy as np

from eoval.arrays import Floats, Mask
from eoval.structure.buffered import Buffered
from eoval.structure.derivatives import take

# Each step must be shorter than this share of the one before.
_CONTRACTION = 0.4
# In sigmas, or hundredths of an unmeasured value. The linearisation then takes this last step.
_NEGLIGIBLE = 2e-7


class Predictor:
    def __init__(self, x: ca.SX, p: ca.SX, f: ca.SX, g: ca.SX) -> None:
        """For the least `f` of `x` with `g` at zero, where `f` is quadratic and `p` are parameters."""
        is_open, count = ca.SX.sym("open", x.numel() + g.numel()), x.numel()
        hessian, gradient = ca.hessian(f, x)
        jacobian = _masked(ca.jacobian(g, x), is_open[count:, 0], is_open[:count, 0])
        scales = 1 / ca.fmax(ca.densify(ca.sum2(ca.fabs(jacobian))), 1e-300)
        jacobian = ca.mtimes(ca.diag(scales), jacobian)
        # A variable that is held, or a row that is not enforced, gets a row of the identity.
        hessian = _masked(hessian, is_open[:count, 0], is_open[:count, 0])
        matrix = ca.blockcat(hessian, jacobian.T, jacobian, ca.SX(g.numel(), g.numel())) + ca.diag(1 - is_open)
        right = ca.densify(ca.if_else(is_open, -ca.vertcat(gradient, scales * g), 0))
        inputs = [ca.MX.sym("input", part.numel()) for part in (x, p, is_open)]
        system = ca.Function("system", [x, p, is_open], [matrix, right]).call(inputs)
        step = ca.solve(system[0], system[1], "qr", {"eps": 0})[:count]
        self._step = Buffered(ca.Function("step", inputs, [step]))

    def __call__(self, parameters: Floats, moves: Mask, enforced: Mask) -> Floats | None:
        """The optimum near zero, or None if the steps do not close in on one."""
        x, is_open, last = np.zeros(len(moves)), np.concatenate([moves, enforced]).astype(float), np.inf
        while True:
            (step,) = self._step(x, parameters, is_open)
            length = np.abs(step).max()
            if not length < _CONTRACTION * last:
                return None
            x += step
            # The next step would shrink as this one did.
            if length * (length / last if last < np.inf else 1.0) <= _NEGLIGIBLE:
                return np.where(moves, x, 0.0)
            last = length


def _masked(matrix: ca.SX, rows: ca.SX, columns: ca.SX) -> ca.SX:
    """Zero, even in place of NaN, outside the rows and columns that are marked with a one."""
    at, beside = (np.array(side, dtype=np.intp) for side in matrix.sparsity().get_triplet())
    values = ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))
    return ca.SX(matrix.sparsity(), ca.densify(ca.if_else(take(rows, at) * take(columns, beside), values, 0)))
