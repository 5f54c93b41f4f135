"""What a reader must know about a solution before trusting its numbers."""

import math

import numpy as np

from eoval.errors import listing
from eoval.results.records import Estimate
from eoval.solver.solution import Solution
from eoval.structure.instruments import Instruments


def bound_descriptions(solution: Solution) -> list[str]:
    system, found = solution.snapshot.system, []
    for column in solution.active_bounds.tolist():
        variable, value = system.variables[column], solution.x[column]
        side = ">=" if value - variable.lower <= variable.upper - value else "<="
        found.append(
            system.inequalities.get(column) or f"{variable.name} {side} {value:g} {variable.unit}".rstrip(" -")
        )
    return found


def solution_warnings(instruments: Instruments, solution: Solution, shown: list[Estimate], limit: float) -> list[str]:
    system = instruments.system
    aliases: dict[str, list[str]] = {}
    for estimate in shown:
        if estimate.name != estimate.variable:
            aliases.setdefault(estimate.variable, []).append(estimate.name)

    def called(variable: str) -> str:
        return f"{listing(aliases[variable])} ({variable})" if variable in aliases else variable

    found, explained = [], set()
    is_undefined = solution.is_undefined
    for row, target in zip(solution.split.rows, solution.split.targets, strict=True) if is_undefined.any() else ():
        if is_undefined[target]:
            equation = system.equations[row]
            inputs = [system.names[c] for c in system.columns_of[row] if c != target and is_undefined[c]]
            if inputs:
                reason = f"it is computed from {listing(inputs)}"
            else:
                reason = f'its equation "{equation.name}" has no solution at the validated values'
                reason += f"; it needs {equation.needs}" if equation.needs else ""
            found.append(f"{called(system.names[target])} is undefined: {reason}.")
            explained.add(system.names[target])
    for variable in dict.fromkeys(e.variable for e in shown if e.status == "undefined" and e.variable not in explained):
        found.append(f"{called(variable)} is undefined: it cannot be evaluated at the validated values.")

    steep = [system.names[column] for column in np.flatnonzero(solution.steep & ~np.isnan(solution.values))]
    steep += [e.variable for e in shown if math.isnan(e.sigma) and not math.isnan(e.value)]
    found += [
        f"{called(name)} has no sigma: its derivative is infinite at the validated values."
        for name in dict.fromkeys(steep)
    ]
    if bounds := bound_descriptions(solution):
        found.append(f"Bounds hold the result: {listing(bounds)}. Sigmas are given as if they did not.")
    if doubted := np.flatnonzero(instruments.is_trusted & (solution.statistics > limit)).tolist():
        found.append(f"Trusted, but failing the measurement test: {listing(instruments.names[k] for k in doubted)}.")
    return found
