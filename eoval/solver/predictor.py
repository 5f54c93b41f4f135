"""Gauss-Newton steps from a start that is already near the optimum, where IPOPT's overhead would be most of the work.

They are the steps of the linearisation that gives the statistics. A maximum or a saddle repels them, so where they
shrink quickly they have found the minimum. Where they do not, they are dropped.
"""

from typing import Any

import casadi as ca
import numpy as np

from eoval.arrays import Floats, Mask

# Each step must be shorter than this share of the one before.
_CONTRACTION = 0.4
# In sigmas, or hundredths of an unmeasured value.
_NEGLIGIBLE = 1e-9


class Predictor:
    def __init__(self, x: ca.SX, p: ca.SX, f: ca.SX, g: ca.SX) -> None:
        """For the least `f` of `x` with `g` at zero, where `f` is quadratic and `p` are parameters."""
        is_open = ca.SX.sym("open", x.numel() + g.numel())
        (hessian, gradient), jacobian = ca.hessian(f, x), ca.jacobian(g, x)
        matrix = ca.blockcat(hessian, jacobian.T, jacobian, ca.SX(g.numel(), g.numel()))
        # A variable that is held, or a row that is not enforced, gets a row of the identity. Its own may be NaN.
        rows, columns = matrix.sparsity().get_triplet()
        kept = ca.if_else(is_open[rows] * is_open[columns], ca.vec(matrix.nz[:]), 0)
        matrix = ca.SX(matrix.sparsity(), kept) + ca.diag(1 - is_open)
        right = ca.densify(ca.if_else(is_open, -ca.vertcat(gradient, g), 0))
        inputs = [ca.MX.sym("input", part.numel()) for part in (x, p, is_open)]
        system = ca.Function("system", [x, p, is_open], [matrix, right]).call(inputs)
        self._function = ca.Function("step", inputs, [ca.solve(system[0], system[1], "qr", {"eps": 0})[: x.numel()]])
        self._buffer: Any
        self._buffer, self._call = self._function.buffer()
        self._x, self._p, self._is_open, self._step = (np.zeros(part.numel()) for part in (x, p, is_open, x))
        for position, array in enumerate((self._x, self._p, self._is_open)):
            self._buffer.set_arg(position, array.data)
        self._buffer.set_res(0, self._step.data)

    def __call__(self, parameters: Floats, moves: Mask, enforced: Mask) -> Floats | None:
        """The optimum near zero, or None if the steps do not close in on one."""
        self._x[:], self._p[:], self._is_open[:] = 0.0, parameters, np.concatenate([moves, enforced])
        last = np.inf
        while True:
            self._call()
            length = np.abs(self._step).max()
            if self._buffer.ret() or not length < _CONTRACTION * last:
                return None
            self._x += self._step
            # The next step would shrink as this one did.
            if length * (length / last if np.isfinite(last) else 1.0) <= _NEGLIGIBLE:
                return np.where(moves, self._x, 0.0)
            last = length
