"""The weighted least squares as one sparse NLP, solved by IPOPT.

Readings, weights and scales are parameters, and constants and unused equations are set through bounds. So a new
snapshot, or a tag less, rebuilds nothing.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from eoval.arrays import Floats, Ints, Mask, largest
from eoval.solver.predictor import Predictor
from eoval.structure.derivatives import take
from eoval.structure.snapshot import Snapshot
from eoval.structure.system import LARGE

# Keeps unobservable variables near their start. It is too weak to matter when a bound pushes them.
_ANCHOR = 1e-6
# The linearisation checks each of these.
_CONVERGED = (
    "Solve_Succeeded",
    "Solved_To_Acceptable_Level",
    "Search_Direction_Becomes_Too_Small",
    "Feasible_Point_Found",
)
_HOPELESS = ("Infeasible_Problem_Detected", "Invalid_Number_Detected", "Not_Enough_Degrees_Of_Freedom")
_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.option_file_name": "",
    "ipopt.tol": 1e-9,
    "ipopt.constr_viol_tol": 1e-7,
    "ipopt.acceptable_tol": 1e-6,
    "ipopt.acceptable_constr_viol_tol": 1e-6,
    "ipopt.acceptable_iter": 3,
    "ipopt.nlp_scaling_method": "none",
    "ipopt.mu_init": 1e-3,
    "ipopt.bound_frac": 1e-4,
    "ipopt.bound_push": 1e-4,
}
# Tried in turn. The filter can circle a corner for ever, such as that of a saturation line, where a penalty cannot.
_STRATEGIES: list[dict[str, Any]] = [
    {"ipopt.max_iter": 40},
    {"ipopt.max_iter": 150, "ipopt.line_search_method": "penalty", "ipopt.resto.line_search_method": "filter"},
    {"ipopt.max_iter": 300, "ipopt.max_soc": 0, "ipopt.theta_max_fact": 1, "ipopt.watchdog_shortened_iter_trigger": 0},
]


class Method(Enum):
    NEAR = auto()  # from a similar snapshot's optimum, with no bounds
    QUICK = auto()
    PERSISTENT = auto()  # with the last strategy too


@dataclass(frozen=True)
class Outcome:
    x: Floats
    converged: bool
    status: str
    at_bound: Mask
    anchor_cost: float


class Nlp:
    """The problem for some rows and for every tag that can have a reading."""

    def __init__(self, snapshot: Snapshot, rows: Ints, meters: Mask) -> None:
        system, pairs = snapshot.system, snapshot.correlations
        self.block = system.block(rows)
        self._tags = np.flatnonzero(meters)
        self._pairs = meters[pairs.first] & meters[pairs.second]
        self.columns = np.unique(np.concatenate([self.block.columns, snapshot.columns[self._tags]]))
        count, tags = len(self.columns), len(self._tags)
        z = ca.SX.sym("z", count)
        sizes = (count, count, count, tags, tags, int(self._pairs.sum()))
        parameters = [ca.SX.sym("p", size) for size in sizes]
        origin, scale, anchor, slope, offset, weight = parameters

        residuals = ca.Function("g", [take(system.symbols, self.columns)], [take(system.residuals, rows)])
        errors = slope * take(z, np.searchsorted(self.columns, snapshot.columns[self._tags])) + offset
        first, second = (
            take(errors, np.searchsorted(self._tags, side[self._pairs])) for side in (pairs.first, pairs.second)
        )
        self._problem = {
            "x": z,
            "p": ca.vcat(parameters),
            "f": ca.densify(ca.dot(weight, first * second) + ca.dot(anchor, z * z)),
            "g": residuals.call([origin + scale * z])[0],
        }
        self._solvers: dict[int, ca.Function] = {}

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(**self._problem)

    def _solver(self, strategy: int) -> ca.Function:
        """Its last parameters are the scales of the rows."""
        if strategy not in self._solvers:
            scales = ca.SX.sym("p", len(self.block.rows))
            rows = scales * self._problem["g"]
            if len(self.block.rows) <= LARGE:
                rows = ca.densify(ca.if_else(scales, rows, 0))  # one that is not enforced may well be NaN
            scaled = self._problem | {"p": ca.vertcat(self._problem["p"], scales), "g": rows}
            self._solvers[strategy] = ca.nlpsol("reconciliation", "ipopt", scaled, _OPTIONS | _STRATEGIES[strategy])
        return self._solvers[strategy]

    def _run(self, persist: bool, **arguments: Any) -> tuple[Floats, Floats, str]:
        """The point, the multipliers of its bounds, and IPOPT's status."""
        failures = []
        for strategy in range(len(_STRATEGIES) if persist else 2):
            solver = self._solver(strategy)
            answer = solver(**arguments)
            status = solver.stats()["return_status"]
            found = answer["x"].full().ravel(), answer["lam_x"].full().ravel(), status
            if status in _CONVERGED:
                return found
            failures.append(found)
            if failures[0][2] in _HOPELESS:
                break
        return failures[0]

    def solve(
        self,
        snapshot: Snapshot,
        start: Floats,
        enforced: Ints,
        anchored: Mask,
        bounded: Mask,
        method: Method,
        magnitudes: Floats | None = None,
    ) -> Outcome:
        """Solve with only the `enforced` rows, and only the `bounded` variables' bounds."""
        block, columns, tags = self.block, self.columns, self._tags
        magnitudes = snapshot.magnitudes(start) if magnitudes is None else magnitudes
        scales = np.where(snapshot.is_measured, snapshot.spreads, 1e-2 * magnitudes)
        is_enforced = np.isin(block.rows, enforced)
        moves = snapshot.is_measured.copy()
        moves[block.columns[is_enforced[block.owners]]] = True
        moves &= ~snapshot.is_fixed

        x, at_bound = start.copy(), np.zeros(len(start), dtype=bool)
        if not moves.any():
            return Outcome(x, True, "", at_bound, 0.0)

        used, at = snapshot.used[tags], snapshot.columns[tags]
        anchors = _ANCHOR * anchored[columns]
        p = np.concatenate(
            [
                start[columns],
                scales[columns],
                anchors,
                np.where(used, scales[at] / snapshot.sigmas[tags], 0.0),
                np.where(used, (start[at] - snapshot.readings[tags]) / snapshot.sigmas[tags], 0.0),
                snapshot.correlations.inverse(snapshot.used)[self._pairs],
            ]
        )
        if method is Method.NEAR and (z := self._predictor(p, moves[columns], is_enforced)) is not None:
            x[columns] += scales[columns] * z
            return Outcome(x, True, "", at_bound, float(anchors @ z**2))

        jacobian = np.nan_to_num(block(start)[1], nan=0.0, posinf=0.0, neginf=0.0)
        row_sizes = largest(block.owners, np.abs(jacobian) * (scales * moves)[block.columns], len(block.rows))
        p = np.concatenate([p, is_enforced / np.maximum(row_sizes, 1e-5 * block.sizes(jacobian, magnitudes))])
        lower, upper = (
            np.where(moves, np.where(bounded, (bound - start) / scales, far), 0.0)[columns]
            for bound, far in zip(snapshot.bounds, (-np.inf, np.inf), strict=True)
        )
        slack = np.where(is_enforced, 0.0, np.inf)
        z, multipliers, status = self._run(
            method is Method.PERSISTENT, x0=0, p=p, lbx=lower, ubx=upper, lbg=-slack, ubg=slack
        )
        x[columns] += scales[columns] * z
        at_bound[columns] = moves[columns] & (np.abs(multipliers) > np.maximum(np.minimum(z - lower, upper - z), 1e-7))
        return Outcome(x, status in _CONVERGED, status, at_bound, float(anchors @ z**2))
