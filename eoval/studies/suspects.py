"""The possible faults of one solution, biases and leaks alike, ranked by their likelihood ratio."""

import numpy as np

from eoval.arrays import Floats
from eoval.statistics.limits import family_limit
from eoval.statistics.projection import Projection
from eoval.structure.instruments import Instruments

# Two faults whose statistics are correlated beyond this are told apart only by clear evidence.
_TWINS = 0.999
# Twice the log of the likelihood ratio that counts as clear evidence: chi-square at 95 %, one degree of freedom.
CLEAR = 3.84


class Suspects:
    """Faults are numbered: the tags first, then the model's leaks."""

    def __init__(self, instruments: Instruments, projection: Projection, confidence: float) -> None:
        self._projection, self.objective = projection, projection.objective
        system, tested = instruments.system, projection.linearisation
        self._tags = len(instruments.names)
        self._leaks: dict[int, Floats] = {}
        of_leaks = np.full(len(system.leaks), np.nan)
        for column in tested.classification.testable_leaks:
            number, response = system.leaks.index(column), projection.response(tested.leak_direction(column))
            if response.any():
                self._leaks[self._tags + number] = response = response / np.sqrt(tested.covariance(response, response))
                # A leak only loses: evidence for a gain is none.
                of_leaks[number] = max(tested.covariance(response, projection.pulls), 0.0)
        exposures = np.where(projection.exposures > 0, projection.exposures, np.nan)
        self.statistics = np.concatenate([np.abs(projection.pulls) / np.sqrt(exposures), of_leaks])
        self.limit = family_limit(self.statistics, projection.degrees_of_freedom, confidence)
        self.open = np.nan_to_num(self.statistics)
        self.open[: self._tags][instruments.is_trusted] = 0.0

    def worst(self) -> int | None:
        """The likeliest fault that may be acted on, if it is significant."""
        return int(self.open.argmax()) if self.open.max(initial=0.0) > self.limit else None

    def rivals(self, fault: int) -> list[int]:
        """The faults that this one is not clearly likelier than, and that would leave it nothing to explain."""
        close = self.open**2 > self.statistics[fault] ** 2 - CLEAR
        close &= (self.open > 0) & (np.arange(len(close)) != fault)
        if not close.any():
            return []
        left = self.open**2 - self.statistics[fault] ** 2
        correlations = self._correlations(fault)
        tied = np.abs(left) <= 1e-6 * self.statistics[fault] ** 2
        twins = (correlations >= _TWINS) & (left < CLEAR)
        return [int(rival) for rival in np.flatnonzero(close & (twins | (tied & (correlations > 1e-3))))]

    def close_calls(self, fault: int) -> list[int]:
        """The other faults that would explain the same imbalance nearly as well, likeliest first."""
        close = (self.open**2 > self.statistics[fault] ** 2 - CLEAR) & (self.open > self.limit)
        close[fault] = False
        if close.any():
            close &= self._correlations(fault) > 0.5
        return sorted(np.flatnonzero(close).tolist(), key=lambda other: -self.open[other])

    def _correlations(self, fault: int) -> Floats:
        projection, tested = self._projection, self._projection.linearisation
        response = self._leaks.get(fault)
        if response is None:
            response = projection.response(tested.bias_direction(fault)) / np.sqrt(projection.exposures[fault])
        correlations = np.zeros(len(self.statistics))
        checked = np.flatnonzero(projection.exposures > 0)
        correlations[checked] = response[checked] / np.sqrt(projection.exposures[checked])
        for number, other in self._leaks.items():
            correlations[number] = tested.covariance(response, other)
        return np.abs(correlations)
