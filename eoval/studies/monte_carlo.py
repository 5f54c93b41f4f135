"""A check of the linearised sigmas: validate many simulated sets of readings and look at the scatter."""

import math
from dataclasses import dataclass, replace

import numpy as np

from eoval.arrays import Floats
from eoval.errors import InputError, SolveError, did_you_mean
from eoval.results.records import Estimate
from eoval.solver.reconciler import Reconciler
from eoval.solver.solution import Solution


@dataclass(frozen=True, slots=True)
class Scatter:
    """A result's linearised `value` and `sigma`, beside what the `samples` in which it was defined show."""

    name: str
    unit: str
    value: float
    sigma: float
    mean: float
    sampled_sigma: float
    low: float
    high: float
    samples: int

    @property
    def agrees(self) -> bool:
        """Whether the sigmas differ by no more than 5 % and three times the sampling error."""
        return abs(self.sampled_sigma / self.sigma - 1) <= 0.05 + 3 / math.sqrt(2 * max(self.samples, 1))


@dataclass(frozen=True)
class MonteCarlo:
    runs: int
    failures: int
    results: dict[str, Scatter]

    def __getitem__(self, name: str) -> Scatter:
        if name not in self.results:
            raise InputError(
                f'"{name}" was not sampled: it is unknown, or it has no sigma.{did_you_mean(name, self.results)}'
            )
        return self.results[name]

    def report(self) -> str:
        from eoval.reports.monte_carlo_text import monte_carlo_report

        return monte_carlo_report(self)


def monte_carlo(
    reconciler: Reconciler, solution: Solution, estimates: list[Estimate], runs: int, seed: int
) -> MonteCarlo:
    """Take the validated values as the truth. `low` and `high` bound the middle 95 % of the samples."""
    if not isinstance(runs, int) or runs < 2 or not isinstance(seed, int) or seed < 0:
        raise InputError(
            f"Monte Carlo needs at least 2 runs and a seed that is a natural number, not {runs} and {seed}."
        )
    estimates = [estimate for estimate in estimates if estimate.sigma > 0]
    snapshot = solution.snapshot
    samples = []
    for run in range(runs):
        # A generator for each run keeps the samples the same however the runs are shared out.
        noise = snapshot.correlations.colour(np.random.default_rng([seed, run]).standard_normal(len(snapshot.used)))
        readings = np.where(snapshot.used, solution.x[snapshot.columns] + noise * snapshot.sigmas, snapshot.readings)
        try:
            samples.append(
                _values(reconciler, reconciler.solve(replace(snapshot, readings=readings), solution), estimates)
            )
        except SolveError:
            continue
    table = np.array(samples).reshape(len(samples), len(estimates))
    results = {estimate.name: _scatter(estimate, table[:, k]) for k, estimate in enumerate(estimates)}
    return MonteCarlo(runs, runs - len(samples), results)


def _values(reconciler: Reconciler, solution: Solution, estimates: list[Estimate]) -> list[float]:
    instruments, system = reconciler.instruments, solution.snapshot.system
    values = []
    for estimate in estimates:
        if estimate.variable in system.index:
            value = solution.values[system.index[estimate.variable]]
        else:
            formula, quantity = system.formula(estimate.variable), system.quantities[estimate.variable]
            value = math.nan if solution.unsolved[formula.columns].any() else formula(solution.x)[0]
            value = np.clip(value, quantity.lower, quantity.upper)
        k = instruments.index.get(estimate.name)
        values.append(value if k is None else (value - instruments.offsets[k]) / instruments.slopes[k])
    return values


def _scatter(estimate: Estimate, column: Floats) -> Scatter:
    column = column[np.isfinite(column)]
    figures = [math.nan] * 4
    if len(column) > 1:
        figures = [float(column.mean()), float(column.std(ddof=1)), *np.quantile(column, [0.025, 0.975]).tolist()]
    mean, sigma, low, high = figures
    return Scatter(estimate.name, estimate.unit, estimate.value, estimate.sigma, mean, sigma, low, high, len(column))
